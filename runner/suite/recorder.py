"""Runs tests with unittest, and writes one row for each into the journal."""

from __future__ import annotations

import builtins
import unittest
from typing import Any, NoReturn

from runner.suite.describe import clip, describe_error, describe_frames, describe_value, failure_kind
from runner.suite.journal import Journal

globals()["__builtins__"] = dict(vars(builtins))

SEVERITY = ("", "skipped", "passed", "failed", "errored")
# What a solution could raise to end a test without failing it.
SKIPS = (unittest.SkipTest, vars(unittest.case)["_ShouldStop"])
MISSING = object()


class Observer:
    """Sees the tests' calls of the solution, and is told when each test begins and ends."""

    journal: Journal
    calls_in_test = 0
    last_answer: object = MISSING

    def begin(self, test: unittest.TestCase) -> None:
        self.calls_in_test, self.last_answer = 0, MISSING

    def end(self, name: str, status: str, message: str) -> None:
        pass

    def answer_text(self) -> str:
        return "" if self.last_answer is MISSING else describe_value(self.last_answer)

    def tampered(self, action: str) -> NoReturn:
        self.journal.finish("stop", "tampering", f"The solution {clip(action)}.", "")

    def tried_to_skip(self, kind: type) -> NoReturn:
        self.tampered(f"raised {kind.__name__} to get out of a test")


class Recorder(unittest.TestResult):
    def __init__(self, observer: Observer, sources: dict[str, str]) -> None:
        super().__init__()
        self.journal, self.sources, self.observer = observer.journal, sources, observer
        self.names: dict[int, str] = {}
        self.waiting: dict[str, unittest.TestCase] = {}
        self.row: tuple[str, ...] | None = None

    def run(self, tests: dict[str, unittest.TestCase]) -> None:
        self.waiting = {clip(name): test for name, test in tests.items()}
        self.names = {id(test): name for name, test in self.waiting.items()}
        self.journal.add("plan", *self.waiting)
        unittest.TestSuite(tests.values()).run(self)

    def startTest(self, test: unittest.TestCase) -> None:
        self.row = ("", "", "", "", "")
        self.journal.add("begin", self.names[id(test)])
        self.observer.begin(test)

    def stopTest(self, test: unittest.TestCase) -> None:
        row, self.row = self.row, None
        if row and row[0]:
            self.write(self.names[id(test)], row)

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
            message, frames = describe_error(error) + case, describe_frames(error, self.sources)
            self.note(test, status, failure_kind(error), message, frames, self.observer.answer_text())

    def addSuccess(self, test: unittest.TestCase) -> None:
        self.note(test, "passed", "", "", "", "")

    def addFailure(self, test: unittest.TestCase, err: Any) -> None:
        self.note_error(test, "failed", err[1])

    def addError(self, test: unittest.TestCase, err: Any) -> None:
        self.note_error(test, "errored", err[1])

    def addSubTest(self, test: unittest.TestCase, subtest: Any, err: Any) -> None:
        if err is None:
            self.addSuccess(test)
        else:
            status = "failed" if issubclass(err[0], test.failureException) else "errored"
            self.note_error(test, status, err[1], f"\nIn the subtest {clip(subtest._subDescription())}")

    def addSkip(self, test: unittest.TestCase, reason: str) -> None:
        self.note(test, "skipped", "", clip(str(reason)), "", "")

    def addExpectedFailure(self, test: unittest.TestCase, err: Any) -> None:
        self.addSuccess(test)

    def addUnexpectedSuccess(self, test: unittest.TestCase) -> None:
        self.note(test, "failed", "wrong_answer", "The test was expected to fail.", "", self.observer.answer_text())
