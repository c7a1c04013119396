"""Stands between the suite and the solution, and ends the run if the solution tampers with the tests."""

from __future__ import annotations

import builtins
import functools
import inspect
import sys
import types
import unittest
from collections.abc import Callable, Iterable
from typing import Any, NoReturn

from describe import clip, describe_value
from journal import Journal
from liars import LiarFinder
from snapshot import MISSING, Namespace, Snapshot, of_class, of_module
from suite_source import SOLUTION_FILE, VIEW_MODULE, names_in
from tripwires import set_tripwires

globals()["__builtins__"] = dict(vars(builtins))

# Checks cost the solution CPU time, so a run makes the thorough ones only this often.
CHECKED_CALLS_PER_TEST = 200
VALUES_PER_TEST = 500_000
STOPS = (unittest.SkipTest, vars(unittest.case)["_ShouldStop"])
FRAMEWORK = [
    *(of_module(sys.modules[f"unittest{name}"]) for name in ("", ".case", ".suite", ".result", ".util", ".loader")),
    *map(of_class, (unittest.TestCase, unittest.FunctionTestCase, unittest.TestSuite, unittest.TestResult)),
    *(
        of_class(value)
        for name, value in vars(unittest.case).items()
        if isinstance(value, type) and name.startswith(("_Outcome", "_Assert", "_BaseTestCase"))
    ),
]


class Guard:
    def __init__(
        self, journal: Journal, code: types.CodeType, modules: Iterable[types.ModuleType], suite_uses_any: bool
    ) -> None:
        self.journal = journal
        self.names_used = names_in(code)
        self.liars = LiarFinder(suite_uses_any, any("mock" in name.lower() for name in self.names_used))
        self.last_answer: object = MISSING
        self.calls = 0
        used = {builtins, *modules} - {unittest, sys}
        self.others: list[Namespace] = [*map(of_module, used), ("sys.modules", sys.modules, frozenset())]
        self.of_test: list[Namespace] = []
        journal.signals.watch(code)
        set_tripwires(self.names_used, self.tampered, self.liars.probe_was_cut)
        self.mark()

    def tampered(self, deed: str) -> NoReturn:
        self.journal.finish("stop", "tampering", f"The solution {clip(deed)}.", "")

    def mark(self) -> None:
        self.framework_then, self.others_then = Snapshot(FRAMEWORK), Snapshot(self.others)

    def check_since_mark(self) -> None:
        """For code that runs outside `call`: generators, methods and threads. The suite may patch things too."""
        for name, _ in self.framework_then.replaced():
            self.tampered(f"replaced {name}")
        for name, new in self.others_then.replaced():
            is_the_solutions = getattr(getattr(new, "__code__", None), "co_filename", "") == SOLUTION_FILE
            if (is_the_solutions or ".assert" in name) and not name.startswith("test_solution."):
                self.tampered(f"replaced {name}")

    def protect_suite(self, suite: types.ModuleType, tests: Iterable[unittest.TestCase]) -> None:
        self.others += [of_module(suite), *map(of_class, {type(test) for test in tests})]
        self.mark()

    def call(self, function: Callable[..., Any], args: tuple[Any, ...], kwargs: dict[str, Any]) -> Any:
        before = Snapshot([*FRAMEWORK, *self.others, *self.of_test])
        try:
            return function(*args, **kwargs)
        except STOPS as stop:
            self.tampered(f"raised {type(stop).__name__} to get out of a test")
        finally:
            for name, _ in before.replaced():
                self.tampered(f"replaced {name}")

    def wrap(self, subject: Any) -> Any:
        """The solution's calls to itself do not pass through the wrapper."""
        # A wrapper would hide what kind of function it is, or the counters that it keeps on itself.
        is_lazy = inspect.iscoroutinefunction(subject) or inspect.isgeneratorfunction(subject)
        has_state = inspect.isfunction(subject) and any(not name.startswith("__") for name in vars(subject))
        if not inspect.isroutine(subject) or is_lazy or has_state:
            return subject

        @functools.wraps(subject)
        def solution(*args: Any, **kwargs: Any) -> Any:
            self.last_answer = MISSING
            self.calls += 1
            if self.calls > CHECKED_CALLS_PER_TEST:
                answer = subject(*args, **kwargs)
            else:
                answer = self.vet(self.call(subject, args, kwargs))
            self.last_answer = answer
            return answer

        vars(solution).update({name: getattr(subject, name) for name in dir(subject) if name.startswith("cache_")})
        # Where pickle finds the wrapper, when a test hands it to a pool of processes.
        solution.__module__, solution.__qualname__ = VIEW_MODULE, "solution"
        return solution

    def vet(self, value: Any) -> Any:
        if type(value) is not int and (liar := self.liars.find(value, VALUES_PER_TEST)):
            self.tampered(f"gave an object of class {liar.__name__} that matches every value")
        return value

    def begin(self, test: unittest.TestCase) -> None:
        self.calls = self.liars.looked_at = 0
        self.last_answer = MISSING
        self.of_test = [("self", vars(test), of_class(type(test))[2])]

    def end(self, name: str, status: str, message: str) -> None:
        self.check_since_mark()

    def answer_text(self) -> str:
        return "" if self.last_answer is MISSING else describe_value(self.last_answer)
