import pytest
from invoices.statement import statement


def test_even_total():
    assert statement(1000, 2) == ["1/2: 5.00", "2/2: 5.00"]


def test_no_instalments():
    with pytest.raises(ValueError):
        statement(1000, 0)
