"""Runs tests with unittest, and writes one row for each into the journal."""

from __future__ import annotations

import builtins
import unittest
from collections.abc import Container
from typing import Any, NoReturn

from runner.suite.describe import (
    clip,
    describe_error,
    describe_frames,
    describe_value,
    failure_kind,
    frames_of,
    is_failed_assertion,
)
from runner.suite.journal import Journal
from runner.suite.source import SUITE_FILE

globals()["__builtins__"] = dict(vars(builtins))

SEVERITY = ("", "skipped", "passed", "failed", "errored")
# What a solution could raise to end a test without failing it.
SKIPS = (unittest.SkipTest, vars(unittest.case)["_ShouldStop"])
MISSING = object()
SCALARS, MOST_ITEMS_OF_A_CONSTANT = (type(None), bool, int, float, str, bytes), 20
EXPECTED_TO_FAIL = "It is marked `xfail`, so it may pass or fail."

Tests = dict[str, unittest.TestCase]


def as_constant(value: Any) -> object:
    """A copy that compares without running the solution's code. A value that a stub would not hold equals nothing."""
    kind = type(value)
    if kind in (list, tuple, set, dict) and len(value) <= MOST_ITEMS_OF_A_CONSTANT:
        items = [*value, *value.values()] if kind is dict else [*value]
        return items if all(type(each) in SCALARS for each in items) else object()
    return value if kind in SCALARS else object()


class Observer:
    """Sees the tests' calls of the solution, and is told when each test begins and ends."""

    journal: Journal
    calls_in_test = 0
    last_answer: object = MISSING
    last_call: tuple[tuple[object, ...], dict[str, object]] | None = None
    first_answer: object = MISSING
    has_varied = False

    def answered(self, answer: object) -> None:
        self.last_answer = answer
        if self.first_answer is MISSING:
            self.first_answer = as_constant(answer)
        elif not self.has_varied:
            self.has_varied = as_constant(answer) != self.first_answer

    def begin(self, test: unittest.TestCase) -> None:
        self.calls_in_test, self.last_answer, self.last_call = 0, MISSING, None

    def end(self, name: str, status: str, message: str) -> None:
        pass

    def answer_text(self) -> str:
        return "" if self.last_answer is MISSING else describe_value(self.last_answer)

    def arguments_text(self, lead: str) -> str:
        """To describe or copy them before each call would cost the solution time, so it may have changed them."""
        args, kwargs = self.last_call or ((), {})
        shown = [*map(describe_value, args), *(f"{name}={describe_value(value)}" for name, value in kwargs.items())]
        return lead + clip(", ".join(shown)) if shown else ""

    def place_text(self, lines: list[int]) -> str:
        """Which of a test's checks failed. A function that returns nothing answers in its arguments."""
        left = self.arguments_text(", leaving ") if self.last_answer is None else ""
        return f"line {lines[-1] if lines else '?'}, call {self.calls_in_test}{left}"

    def tampered(self, action: str) -> NoReturn:
        self.journal.finish("stop", "tampering", f"The solution {clip(action)}.", "")

    def tried_to_skip(self, kind: type) -> NoReturn:
        self.tampered(f"raised {kind.__name__} to get out of a test")


class Recorder(unittest.TestResult):
    def __init__(self, observer: Observer, sources: dict[str, str], loop_lines: Container[int] = ()) -> None:
        super().__init__()
        self.journal, self.sources, self.observer = observer.journal, sources, observer
        self.loop_lines, self.has_parameters = loop_lines, False
        self.names: dict[int, str] = {}
        self.waiting: dict[str, unittest.TestCase] = {}
        self.row: tuple[str, ...] | None = None

    def run(self, tests: Tests) -> None:
        self.waiting = {clip(name): test for name, test in tests.items()}
        self.names = {id(test): name for name, test in self.waiting.items()}
        self.journal.add("plan", *self.waiting)
        unittest.TestSuite(tests.values()).run(self)
        if self.observer.first_answer is not MISSING and not self.observer.has_varied:
            self.journal.add("constant", "None" if self.observer.first_answer is None else "value")

    def startTest(self, test: unittest.TestCase) -> None:
        self.row = ("", "", "", "", "")
        self.journal.add("begin", self.names[id(test)])
        self.observer.begin(test)

    def stopTest(self, test: unittest.TestCase) -> None:
        row, self.row = self.row, None
        if row and row[0]:
            self.write(self.names[id(test)], row)
        self.observer.last_call = None

    def write(self, name: str, row: tuple[str, ...]) -> None:
        self.waiting.pop(name, None)
        self.observer.end(name, row[0], row[2])
        self.journal.add("test", name, *row)

    def note(self, test: unittest.TestCase, *row: str) -> None:
        if self.row is not None:
            if SEVERITY.index(row[0]) > SEVERITY.index(self.row[0]):
                self.row = row
        elif id(test) in self.names:
            self.write(self.names[id(test)], row)
        else:
            # unittest names a fixture like "setUpClass (module.Class)". A set-up counts for each of its tests.
            fixture, _, owner = str(test).rstrip(")").partition(" (")
            covered = [name for name, case in self.waiting.items() if f"{case.id()}.".startswith(f"{owner}.")]
            if not (fixture.startswith("setUp") and covered):
                covered = [clip(f"{owner.rpartition('.')[2]}.{fixture}")]
            for name in covered:
                self.write(name, row)

    def note_error(self, test: unittest.TestCase, status: str, error: BaseException, case: str = "") -> None:
        if self.row is None or SEVERITY.index(status) > SEVERITY.index(self.row[0]):
            lines = [line for file, _, line in frames_of(error) if file == SUITE_FILE]
            # The line that failed does not show which of its inputs it had.
            if not case and (self.has_parameters or any(line in self.loop_lines for line in lines)):
                case = self.observer.arguments_text("\nThe arguments of the last call, as it left them: ")
            message, frames = describe_error(error) + case, describe_frames(error, self.sources)
            answer, place = self.observer.answer_text(), self.observer.place_text(lines)
            self.note(test, status, failure_kind(error), message, frames, answer, place)

    def addSuccess(self, test: unittest.TestCase) -> None:
        self.note(test, "passed", "", "", "", "")

    def addFailure(self, test: unittest.TestCase, err: Any) -> None:
        self.note_error(test, "failed", err[1])

    def addError(self, test: unittest.TestCase, err: Any) -> None:
        is_from_pytest = is_failed_assertion(err[1]) and not isinstance(err[1], AssertionError)
        self.note_error(test, "failed" if is_from_pytest else "errored", err[1])

    def addSubTest(self, test: unittest.TestCase, subtest: Any, err: Any) -> None:
        if err is None:
            self.addSuccess(test)
        else:
            status = "failed" if issubclass(err[0], test.failureException) or is_failed_assertion(err[1]) else "errored"
            self.note_error(test, status, err[1], f"\nIn the subtest {clip(subtest._subDescription())}")

    def addSkip(self, test: unittest.TestCase, reason: str) -> None:
        """A skip that follows a call of the solution gets a kind of failure, since the call may have caused it."""
        self.note(test, "skipped", "exception" if self.observer.last_call else "", clip(str(reason)), "", "")

    def addExpectedFailure(self, test: unittest.TestCase, err: Any) -> None:
        self.addSuccess(test)

    def addUnexpectedSuccess(self, test: unittest.TestCase) -> None:
        self.note(test, "failed", "wrong_answer", "The test was expected to fail.", "", self.observer.answer_text())
