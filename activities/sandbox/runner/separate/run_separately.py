"""Runs a suite in this process, against a solution in another."""

from __future__ import annotations

import mmap
import os
import random
import signal
import sys
import types
import unittest
from collections.abc import Callable
from contextlib import suppress
from time import thread_time
from typing import Any, NoReturn

from confine.confinement import Confinement
from confine.supervise import MOST_ALLOWANCE
from describe import describe_value
from guard import STOPS
from journal import Journal
from load_solution import Stop, subjects_for
from load_suite import given_names, suite_module
from run_attempt import run_tests
from separate.peer import Peer
from separate.solution_process import SINK, SOURCE, serve_solution
from snapshot import MISSING
from suite_source import SuiteSource
from wire import parse

# What passing a value costs in all, for each second that it costs this process.
COST_OF_PASSING = 2.5
# A solution may keep what it was given or gave, and the test may look at it again. Each call looks for such changes,
# so only a test's first calls do, and only among so many values.
CALLS_THAT_REMEMBER, MOST_REMEMBERED = 50, 20_000


class TestsPeer(Peer):
    def __init__(self, source: int, sink: int, solution: int, journal: Journal, most_allowance: float) -> None:
        super().__init__(source, sink, 0)
        self.solution, self.journal, self.most_allowance = solution, journal, most_allowance
        self.depth = self.calls = 0
        self.allowance = 0.0
        self.last_answer: object = MISSING

    def lost(self, fault: Exception | None) -> NoReturn:
        if isinstance(fault, MemoryError):
            self.journal.finish("stop", "memory_limit", "The solution's answer does not fit the memory limit.", "")
        if fault:
            self.journal.finish("stop", "tampering", "The solution answered with something that is no value.", "")
        # The supervisor judges how a run ended, so this process ends as the solution's did.
        code = os.waitstatus_to_exitcode(os.waitpid(self.solution, 0)[1])
        if code < 0:
            with suppress(OSError):
                signal.signal(-code, signal.SIG_DFL)
            os.kill(os.getpid(), -code)
        os._exit(code)

    def allows(self, operation: str, target: object, args: list[Any]) -> bool:
        """The attributes of a function or generator would lead to the tests."""
        if operation == "__getattr__":
            return type(target) is random.Random and type(args[0]) is str and not args[0].startswith("_")
        return operation in ("__call__", "__iter__", "__next__", "__bool__")

    def ask(self, *request: Any) -> Any:
        if self.depth:
            return super().ask(*request)
        self.calls += 1
        if self.mirror.weight > (MOST_REMEMBERED if self.calls <= CALLS_THAT_REMEMBER else 0):
            self.forget()
        self.depth, started = 1, thread_time()
        try:
            return super().ask(*request)
        except STOPS as stop:
            self.journal.finish(
                "stop", "tampering", f"The solution raised {type(stop).__name__} to get out of a test.", ""
            )
        finally:
            self.depth = 0
            self.allowance += COST_OF_PASSING * (thread_time() - started)
            self.journal.set_allowance(self.allowance)

    def wrap(self, subject: Any) -> Any:
        def solution(*args: Any, **kwargs: Any) -> Any:
            if self.allowance > self.most_allowance:
                self.journal.finish(
                    "unscored", "The suite passes the solution more values than the time limit has room for."
                )
            self.last_answer = MISSING
            self.last_answer = subject(*args, **kwargs)
            return self.last_answer

        return solution if callable(subject) else subject

    def begin(self, test: unittest.TestCase) -> None:
        self.calls, self.last_answer = 0, MISSING
        self.forget()

    def end(self, name: str, status: str, message: str) -> None:
        pass

    def answer_text(self) -> str:
        return "" if self.last_answer is MISSING else describe_value(self.last_answer)


def on_both_sides(here: Callable[..., object], there: Callable[..., object]) -> Callable[..., None]:
    def setting(*args: Any, **kwargs: Any) -> None:
        here(*args, **kwargs)
        there(*args, **kwargs)

    return setting


def run_separately(job: dict[str, Any], hidden: mmap.mmap, journal: Journal, confinement: Confinement) -> NoReturn:
    (source, to_tests), (from_tests, sink) = os.pipe(), os.pipe()
    solution = confinement.fork_below()
    if solution == 0:
        hidden.close()
        journal.leave()
        os.dup2(from_tests, SOURCE, inheritable=False)
        os.dup2(to_tests, SINK, inheritable=False)
        os.closerange(3, 256)
        sys.path.append(os.getcwd())
        serve_solution(job, journal.signals)
    os.close(to_tests)
    os.close(from_tests)

    # The working folder is the solution's to write in, so nothing is imported from it here.
    given = parse(hidden)
    if packed := given.get("packed"):
        suite_source = SuiteSource.unpacked(packed)
    else:
        suite_source = SuiteSource(given["tests"], job["entry_point"], job["preamble"])
    helpers = given_names(suite_source)
    journal.solution_ran = True
    peer = TestsPeer(source, sink, solution, journal, MOST_ALLOWANCE * job["limits"]["cpu_seconds"])
    stop, (seed, set_recursion_limit), *found = peer.await_answer()
    if stop:
        raise Stop(*map(str, stop))
    subjects = {name: peer.wrap(subject) for name, subject in subjects_for(suite_source, dict(found)).items()}
    module = sys.modules["solution"] = sys.modules["__main__"] = types.ModuleType("solution")
    vars(module).update(subjects)
    vars(random)["seed"] = on_both_sides(random.seed, seed)
    vars(sys)["setrecursionlimit"] = on_both_sides(sys.setrecursionlimit, set_recursion_limit)
    run_tests(suite_module(module, subjects, helpers), suite_source, job["solution"], journal, peer)
