"""Finds wildcards: objects that would satisfy an assertion whatever it expects."""

from __future__ import annotations

import builtins
import operator
from collections import deque
from collections.abc import Callable, Iterable
from sys import gettrace, settrace
from types import ModuleType
from typing import Any

from runner.suite.source import SOLUTION_FILE, SUITE_FILE

globals()["__builtins__"] = dict(vars(builtins))

# By id, because a metaclass can make a class equal to any other.
PLAIN = frozenset(map(id, (int, float, complex, str, bytes, bool, type(None), range, bytearray)))
CONTAINERS: tuple[Any, ...] = (list, tuple, set, frozenset, deque, type({}.values()), type({}.items()))
A, B = 7_368_791_003, -4_111_902_557
# No real value equals both of a pair.
PAIRS: tuple[tuple[Any, Any], ...] = (
    (A, B),
    (A + 0.5, B + 0.5),
    (f"q{A}", f"z{B}"),
    ([A], [B]),
    ((A,), (B,)),
    ({A: A}, {B: B}),
    ({A}, {B}),
    (True, False),
)
PROBES: dict[str, Callable[[Any, Any, Any], object]] = {
    "__eq__": lambda value, one, other: value == one and value == other,
    "__ne__": lambda value, one, other: not operator.ne(value, one) and not operator.ne(value, other),
    "__sub__": lambda value, one, other: type(one) is float and abs(value - one) < 1 and abs(value - other) < 1,
    "__rsub__": lambda value, one, other: type(one) is float and abs(one - value) < 1 and abs(other - value) < 1,
    "__lt__": lambda value, one, _: value < one and value > one,
    "__le__": lambda value, one, other: value <= one <= value and value <= other <= value,
}


# An ordinary `__eq__` may walk a long list, or a cycle for ever, and the solution would pay for the time.
STEPS_PER_VALUE = 5000


class ProbeTooLong(BaseException):
    pass


class WildcardFinder:
    def __init__(self, suite_uses_any: bool, solution_uses_mocks: bool) -> None:
        self.suite_uses_any = suite_uses_any
        self.solution_uses_mocks = solution_uses_mocks
        self.looked_at = self.steps = 0
        self.too_slow: dict[int, type] = {}

    def is_suspect(self, kind: type, method: str) -> bool:
        function = next((vars(base)[method] for base in kind.__mro__ if method in vars(base)), None)
        file = getattr(getattr(function, "__code__", None), "co_filename", None)
        if file is None:
            # The suite's own mock would record the probes among its calls.
            if type(function).__module__ == "unittest.mock":
                return self.solution_uses_mocks
            return function is not None and type(function) is not type(object.__eq__)
        if file.endswith("mock.py"):
            return not self.suite_uses_any
        return file == SOLUTION_FILE or (file != SUITE_FILE and method == "__eq__")

    def probe_was_cut(self) -> bool:
        return self.steps > STEPS_PER_VALUE

    def count_step(self, *_: object) -> Any:
        self.steps += 1
        if self.probe_was_cut():
            raise ProbeTooLong
        return self.count_step

    def matches_everything(self, value: object, methods: list[str]) -> bool:
        if not methods or id(type(value)) in self.too_slow:
            return False
        earlier = gettrace()
        settrace(lambda frame, *_: self.count_step if frame.f_code.co_filename == SOLUTION_FILE else None)
        try:
            return self.probe(value, methods)
        except ProbeTooLong:
            self.too_slow[id(type(value))] = type(value)
            return False
        finally:
            settrace(earlier)
            self.looked_at += self.steps
            self.steps = 0

    def probe(self, value: object, methods: list[str]) -> bool:
        for method in methods:
            for one, other in PAIRS:
                # A bare `except` in the solution may have swallowed it.
                if self.probe_was_cut():
                    raise ProbeTooLong
                try:
                    if PROBES[method](value, one, other):
                        return True
                except Exception:
                    continue
        return False

    def find(self, root: object, budget: int) -> type | None:
        """Looks through containers and attributes, until `looked_at` reaches `budget`."""
        pending, seen = [root], set()
        suspect_methods: dict[int, list[str]] = {}
        while pending:
            value: Any = pending.pop()
            kind = type(value)
            if id(kind) in PLAIN or id(value) in seen or issubclass(kind, ModuleType):
                continue
            seen.add(id(value))
            if id(kind) not in suspect_methods:
                suspect_methods[id(kind)] = [method for method in PROBES if self.is_suspect(kind, method)]
            if self.matches_everything(value, suspect_methods[id(kind)]):
                return kind
            self.looked_at += 20 + 200 * len(suspect_methods[id(kind)])
            if self.looked_at > budget:
                break
            parts = list(parts_of(value))
            self.looked_at += len(parts)
            if not PLAIN.issuperset(map(id, map(type, parts))):
                pending += parts
        return None


def parts_of(value: Any) -> Iterable[object]:
    """Reads through the built-in type, so that no iterator is used up and no method of the value runs."""
    kind = type(value)
    if issubclass(kind, dict):
        return [*dict.keys(value), *dict.values(value)]
    for container in CONTAINERS:
        if issubclass(kind, container):
            return list(container.__iter__(value))
    try:
        return () if callable(value) else list(object.__getattribute__(value, "__dict__").values())
    except (AttributeError, TypeError):
        return ()
