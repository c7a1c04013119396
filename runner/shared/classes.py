"""Makes a ListNode, an enum or an exception that both sides know by one name into one class."""

from __future__ import annotations

import dataclasses
import enum
import types
from typing import Any

from runner.suite.run import SUITE_MODULE
from runner.suite.source import SOLUTION_FILE, SUITE_FILE

COMPARISONS = ("__eq__", "__ne__", "__hash__")


def written_methods(owner: type) -> set[str]:
    """Not those that `dataclass` or `Enum` generate."""
    return {
        name
        for name, value in vars(owner).items()
        if getattr(getattr(value, "__code__", None), "co_filename", "") in (SOLUTION_FILE, SUITE_FILE)
        or (isinstance(value, (property, classmethod, staticmethod)) and not name.startswith("_"))
    }


def declaration_of(owner: Any) -> object:
    if issubclass(owner, enum.Enum):
        return owner.__bases__, [(name, member.value) for name, member in owner.__members__.items()]
    if dataclasses.is_dataclass(owner):
        fields = [(f.name, f.default, f.default_factory, f.compare) for f in dataclasses.fields(owner)]
        return owner.__mro__[1:], fields, repr(vars(owner).get("__dataclass_params__"))  # type: ignore[union-attr]
    return None


def adopt_class(solution: types.ModuleType, theirs: Any) -> Any:
    """The solution's class, if the suite's only declares the same one.

    This happens as the suite defines it, because either side may make instances as it loads.
    """
    own = vars(solution).get(getattr(theirs, "__name__", ""))
    if not (isinstance(own, type) and isinstance(theirs, type)) or own.__module__ != "solution":
        return theirs
    if written_methods(theirs) or any(not name.startswith("_") and not hasattr(own, name) for name in vars(theirs)):
        return theirs
    if issubclass(theirs, Exception):
        return own if all(issubclass(own, base) for base in theirs.__bases__) else theirs
    changes_meaning = any(name.startswith("_") for name in written_methods(own) - {"__repr__", "__str__"})
    declaration = declaration_of(theirs)
    return own if declaration and declaration == declaration_of(own) and not changes_meaning else theirs


def fields_of(record: type) -> object:
    code = getattr(vars(record).get("__init__"), "__code__", None)
    return code and (code.co_varnames, code.co_names)


def defaults_of(record: type) -> tuple[object, ...]:
    return getattr(vars(record).get("__init__"), "__defaults__", None) or ()


def can_stand_for(theirs: type, own: type) -> bool:
    if own.__bases__ != theirs.__bases__ or own.__subclasses__() or fields_of(own) != fields_of(theirs):
        return False
    if any(one != other for one, other in zip(defaults_of(own)[::-1], defaults_of(theirs)[::-1])):
        return False
    # With a `__str__` on both sides, the suite's could pass a test of the solution's.
    replaceable = {"__init__", "__repr__", *(vars(theirs).keys() & COMPARISONS), *({"__str__"} - vars(theirs).keys())}
    return all(key in replaceable or (key.startswith("__") and not callable(value)) for key, value in vars(own).items())


def share_classes(suite: types.ModuleType, solution: types.ModuleType, names_used: set[str]) -> None:
    """Gives the solution the suite's class, where it has none of that name or its own only holds data."""
    for name, theirs in list(vars(suite).items()):
        if not isinstance(theirs, type) or theirs.__module__ != SUITE_MODULE or name not in names_used:
            continue
        own = vars(solution).setdefault(name, theirs)
        if own is theirs or not isinstance(own, type) or not can_stand_for(theirs, own):
            continue
        # The solution may count on what only its own class offered, such as a bare `ListNode()`.
        if len(defaults_of(own)) > len(defaults_of(theirs)):
            vars(theirs)["__init__"].__defaults__ = defaults_of(own)
        for method in {"__repr__", "__str__"} & vars(own).keys() - vars(theirs).keys():
            setattr(theirs, method, vars(own)[method])
        vars(solution)[name] = theirs
