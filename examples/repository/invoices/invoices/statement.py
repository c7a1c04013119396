from invoices.instalments import split


def money(cents: int) -> str:
    return f"{cents // 100}.{cents % 100:02d}"


def statement(total: int, count: int) -> list[str]:
    """A line for each instalment."""
    return [f"{number}/{count}: {money(amount)}" for number, amount in enumerate(split(total, count), 1)]
