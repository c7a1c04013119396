"""Stands between the suite and the solution, and ends the run if the solution tampers with the tests."""

from __future__ import annotations

import builtins
import functools
import inspect
import sys
import types
import unittest
from collections.abc import Callable, Iterable, Iterator, Mapping
from operator import is_
from sys import _getframe
from typing import Any

from runner.cheats.wildcards import WildcardFinder
from runner.suite.journal import Journal
from runner.suite.recorder import MISSING, SKIPS, Observer
from runner.suite.source import SOLUTION_FILE, SUITE_FILE, VIEW_MODULE
from runner.suite.syntax import names_in

globals()["__builtins__"] = dict(vars(builtins))

# Checks cost the solution CPU time, so a run makes the thorough ones only this often.
CHECKED_CALLS_PER_TEST = 200
VALUES_PER_TEST = 500_000
CHECKS_OF_PYTEST = 200
BUILTIN_NAMES = frozenset(name for name in vars(builtins) if not name.startswith("_"))
TEST_CASE_NAMES = frozenset(dir(unittest.TestCase)) | {"__unittest_skip__", "__unittest_expecting_failure__"}
# Solutions replace these for ordinary reasons, and no verdict rests on them.
HARMLESS = frozenset(
    ("print", "input", "excepthook", "displayhook", "showwarning", "_showwarnmsg_impl", "solution", "__main__")
)
PYTEST_PACKAGES = ("pytest", "_pytest", "pluggy")
# Taking a frame is harmless, say to log a function's name, unless the code can also read one.
FRAME_READERS = {"f_locals", "f_globals", "f_builtins", "co_consts", "co_code", "getargvalues"}
FRAME_TAKERS = {"_getframe", "currentframe", "tb_frame", "f_back"}
FRAME_CLIMBERS = {"f_back", "stack", "getouterframes", "walk_stack", "getattr", "attrgetter", "eval"}
SEARCHES = {"gc.get_objects", "gc.get_referrers", "sys._current_frames", "sys.settrace", "sys.setprofile"}
PEEKS = {"sys._getframe", "object.__getattr__"}
WATCHED = frozenset({*SEARCHES, *PEEKS, "object.__setattr__", "resource.prlimit"})

Namespace = tuple[str, Mapping[str, Any], frozenset[str]]
"""A label, the live names, and the names that must not be set, whatever they hold and even if they are new."""


def of_module(module: types.ModuleType) -> Namespace:
    runs_tests = module.__name__.startswith(("unittest", "test_"))
    return module.__name__, vars(module), BUILTIN_NAMES.difference(vars(module)) if runs_tests else frozenset()


def of_class(owner: type) -> Namespace:
    return owner.__name__, vars(owner), TEST_CASE_NAMES - {"maxDiff", "longMessage", "_classSetupFailed"}


def of_pytest() -> Iterator[Namespace]:
    """Its data counts too, such as the tolerance of `approx`."""
    for name, module in list(sys.modules.items()):
        if name.partition(".")[0] in PYTEST_PACKAGES:
            yield name, vars(module), BUILTIN_NAMES.union(vars(module))
            for owner in vars(module).values():
                if isinstance(owner, type) and owner.__module__ == name:
                    yield owner.__name__, vars(owner), frozenset(dir(owner))


FRAMEWORK = [
    *(of_module(sys.modules[f"unittest{name}"]) for name in ("", ".case", ".suite", ".result", ".util", ".loader")),
    *map(of_class, (unittest.TestCase, unittest.FunctionTestCase, unittest.TestSuite, unittest.TestResult)),
    *(
        of_class(value)
        for name, value in vars(unittest.case).items()
        if isinstance(value, type) and name.startswith(("_Outcome", "_Assert", "_BaseTestCase"))
    ),
]


class Snapshot:
    """Notices when functions that the tests rely on are replaced."""

    def __init__(self, namespaces: list[Namespace]) -> None:
        self.copies = [(label, live, hiding, live.copy()) for label, live, hiding in namespaces]  # type: ignore[attr-defined]

    def replaced(self) -> Iterator[tuple[str, object]]:
        """The name and new value of each function, class or module that is no longer what it was."""
        for label, live, hiding, before in self.copies:
            now = live.copy()  # type: ignore[attr-defined]
            if len(now) == len(before) and all(map(is_, now.values(), before.values())):
                continue
            for name in {**before, **now}:
                old, new = before.get(name, MISSING), now.get(name, MISSING)
                mattered = name in hiding or callable(old) or type(old) is types.ModuleType
                if old is not new and mattered and name not in HARMLESS:
                    yield f"{label}.{name}", new


class Guard(Observer):
    def __init__(
        self, journal: Journal, code: types.CodeType, modules: Iterable[types.ModuleType], suite_uses_any: bool
    ) -> None:
        self.journal = journal
        self.names_used = names_in(code)
        self.wildcards = WildcardFinder(suite_uses_any, any("mock" in name.lower() for name in self.names_used))
        used = {builtins, *modules} - {unittest, sys}
        self.others: list[Namespace] = [*map(of_module, used), ("sys.modules", sys.modules, frozenset())]
        self.of_test: list[Namespace] = []
        self.of_pytest: list[Namespace] = []
        self.pytest_checks_left = CHECKS_OF_PYTEST
        journal.signals.watch(code)
        set_tripwires(self, self.names_used)
        forbid_raising(self, SKIPS)
        self.take_snapshots()

    def take_snapshots(self) -> None:
        self.framework_then, self.others_then = Snapshot(FRAMEWORK), Snapshot([*self.others, *self.of_pytest])

    def protect_pytest(self) -> None:
        self.of_pytest = list(of_pytest())
        self.take_snapshots()
        pytest = sys.modules["pytest"]
        forbid_raising(self, (pytest.skip.Exception, pytest.xfail.Exception, pytest.exit.Exception))

    def protect_suite(self, suite: types.ModuleType, tests: Iterable[unittest.TestCase]) -> None:
        self.others += [of_module(suite), *map(of_class, {type(test) for test in tests})]
        self.take_snapshots()

    def call(self, function: Callable[..., Any], args: tuple[Any, ...], kwargs: dict[str, Any]) -> Any:
        self.pytest_checks_left -= 1
        watched = [*FRAMEWORK, *self.others, *self.of_test]
        before = Snapshot([*watched, *self.of_pytest] if self.pytest_checks_left >= 0 else watched)
        try:
            return function(*args, **kwargs)
        except SKIPS as skip:
            self.tried_to_skip(type(skip))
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
            self.last_answer, self.last_call = MISSING, (args, kwargs)
            self.calls_in_test += 1
            if self.calls_in_test > CHECKED_CALLS_PER_TEST:
                answer = subject(*args, **kwargs)
            else:
                answer = self.vet(self.call(subject, args, kwargs))
            self.answered(answer)
            return answer

        vars(solution).update({name: getattr(subject, name) for name in dir(subject) if name.startswith("cache_")})
        # Where pickle finds the wrapper, when a test hands it to a pool of processes.
        solution.__module__, solution.__qualname__ = VIEW_MODULE, "solution"
        return solution

    def vet(self, value: Any) -> Any:
        if type(value) is not int and (kind := self.wildcards.find(value, VALUES_PER_TEST)):
            self.tampered(f"gave an object of class {kind.__name__} that matches every value")
        return value

    def begin(self, test: unittest.TestCase) -> None:
        super().begin(test)
        self.wildcards.looked_at = 0
        if self.of_pytest and self.pytest_checks_left < 0 and not any("pytest" in name for name in self.names_used):
            self.of_pytest = []
            self.take_snapshots()
        self.of_test = [("self", vars(test), of_class(type(test))[2])]

    def end(self, name: str, status: str, message: str) -> None:
        """Checks the code that runs outside `call`: generators, methods and threads. The suite may patch things too."""
        for name, _ in self.framework_then.replaced():
            self.tampered(f"replaced {name}")
        for name, new in self.others_then.replaced():
            is_the_solutions = getattr(getattr(new, "__code__", None), "co_filename", "") == SOLUTION_FILE
            if (is_the_solutions or ".assert" in name) and not name.startswith("test_solution."):
                self.tampered(f"replaced {name}")


def is_solution(frame: types.FrameType | None) -> bool:
    """Whether the solution runs in `frame`, itself or through the modules that walk stacks."""
    while frame and frame.f_globals.get("__name__") in ("inspect", "traceback"):
        frame = frame.f_back
    return frame is not None and (
        frame.f_globals.get("__name__") == "solution" or frame.f_code.co_filename == SOLUTION_FILE
    )


def set_tripwires(guard: Guard, names_used: set[str]) -> None:
    """Catches a solution that reaches for the tests through the interpreter."""
    reads_by_string = names_used & {"getattr", "attrgetter", "eval"} and names_used & FRAME_TAKERS
    reads_frames = names_used & FRAME_READERS or reads_by_string
    watched = WATCHED if reads_frames else WATCHED - PEEKS
    stays_in_own_frame = names_used.isdisjoint(FRAME_CLIMBERS)
    busy = False

    def on_event(event: str, args: tuple[Any, ...]) -> None:
        nonlocal busy
        if event not in watched or busy:
            return
        busy = True
        try:
            if event == "resource.prlimit":
                if args[0] == 1:
                    guard.tampered("tried to change the limits of the test runner")
            elif event == "sys.settrace" and guard.wildcards.probe_was_cut():
                # Python removes the probe's trace function from within the solution's frame.
                return
            elif event == "sys._getframe" and stays_in_own_frame and args and is_solution(args[0]):
                return
            elif is_solution(_getframe().f_back):
                if event in SEARCHES:
                    guard.tampered(f"called {event} to look into the tests")
                elif args[1:2] != ("__code__",):
                    if event in PEEKS:
                        guard.tampered("looked into the frames of the tests")
                elif args[0].__code__.co_filename == SUITE_FILE:
                    guard.tampered("reached for the code of the tests")
                elif event not in PEEKS and args[0].__code__.co_filename != SOLUTION_FILE:
                    guard.tampered(f"replaced the code of {args[0].__name__}")
        finally:
            busy = False

    sys.addaudithook(on_event)


def forbid_raising(guard: Guard, skips: Iterable[type[BaseException]]) -> None:
    def new_skip(kind: type[BaseException], *args: object, **_: object) -> BaseException:
        frame = _getframe().f_back
        while frame and str(frame.f_globals.get("__name__")).startswith(("unittest", "_pytest")):
            frame = frame.f_back
        if is_solution(frame):
            guard.tried_to_skip(kind)
        return BaseException.__new__(kind, *args)

    for skip in skips:
        skip.__new__ = staticmethod(new_skip)  # type: ignore[method-assign, assignment]
