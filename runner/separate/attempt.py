"""Runs a suite in this process, against a solution in another."""

from __future__ import annotations

import mmap
import os
import random
import signal
import sys
import threading
import time
from collections import Counter, deque
from collections.abc import Callable
from contextlib import suppress
from time import perf_counter, thread_time
from typing import Any, NoReturn

from runner.confine.confinement import Confinement
from runner.confine.supervise import MOST_ALLOWANCE
from runner.separate.mirror import NOTHING
from runner.separate.peer import Peer
from runner.session.wire import parse
from runner.suite.journal import Journal, Signals
from runner.suite.recorder import MISSING, SKIPS, Observer
from runner.suite.run import given_names, run_tests, start_finder, suite_module
from runner.suite.solution import Stop, compile_solution, load_solution, new_solution_module, subjects_for
from runner.suite.source import SuiteSource

# The solution's process reports its CPU time for passing values. That is capped at this many times our own.
MOST_CLAIMED = 10
# For overhead that neither process can measure, such as being woken.
MARGIN = 1.2
# An iterator that has given this many items is asked for more at once: a quarter of those so far.
ITEMS_ONE_BY_ONE = 1000
CLOCKS = ("time", "monotonic", "perf_counter")
# A solution may keep what it was given or gave, and the test may look at it again. Each call looks for such changes,
# so only a test's first calls do, and only among so many values.
CALLS_THAT_REMEMBER, MOST_REMEMBERED = 50, 10_000
# The pipes of the solution's process, out of the way of what a solution opens.
SOURCE, SINK = 1021, 1022


class TestsPeer(Peer, Observer):
    def __init__(self, source: int, sink: int, solution: int, journal: Journal, most_allowance: float) -> None:
        super().__init__(source, sink, 0)
        self.solution, self.journal, self.most_allowance = solution, journal, most_allowance
        self.depth = 0
        self.passing_seconds = 0.0
        self.of_last_call = NOTHING
        self.items_taken: Counter[int] = Counter()
        self.items_ahead: dict[int, tuple[deque[Any], BaseException | None]] = {}

    def lost(self, fault: Exception | None) -> NoReturn:
        if isinstance(fault, MemoryError):
            self.journal.finish("stop", "memory_limit", "The solution's answer does not fit the memory limit.", "")
        if fault:
            self.tampered("answered with something that is no value")
        # The supervisor judges how a run ended, so this process ends as the solution's did.
        code = os.waitstatus_to_exitcode(os.waitpid(self.solution, 0)[1])
        if code < 0:
            with suppress(OSError):
                signal.signal(-code, signal.SIG_DFL)
            os.kill(os.getpid(), -code)
        os._exit(code)

    def allows(self, operation: str, target: object, args: list[Any]) -> bool:
        """Most attributes are refused: through those of a function or generator, a solution could read the tests."""
        if operation == "__getattr__":
            return type(target) is random.Random and type(args[0]) is str and not args[0].startswith("_")
        return operation in ("__call__", "__iter__", "__next__", "__bool__")

    def ask(self, operation: str, number: int, args: tuple[Any, ...], kwargs: dict[str, Any]) -> Any:
        if self.depth:
            return super().ask(operation, number, args, kwargs)
        try:
            return self.next_item(number) if operation == "__next__" else self.timed(operation, number, args, kwargs)
        except SKIPS as skip:
            self.tried_to_skip(type(skip))

    def next_item(self, number: int) -> Any:
        self.items_taken[number] += 1
        if self.items_taken[number] <= ITEMS_ONE_BY_ONE:
            return self.timed("__next__", number, (), {})
        items, error = self.items_ahead.get(number, (deque(), None))
        if not items and not error:
            taken, error = self.timed("take", number, (min(self.items_taken[number] // 4, 50_000),), {})
            items.extend(taken)
            self.items_ahead[number] = items, error
        if items:
            return items.popleft()
        raise self.items_ahead.pop(number)[1] or StopIteration

    def timed(self, *request: Any) -> Any:
        if self.mirror.weight > 2 * MOST_REMEMBERED or (
            self.calls_in_test > CALLS_THAT_REMEMBER and self.mirror.weight
        ):
            self.forget(self.of_last_call)
        self.calls_in_test += 1
        self.depth, started, cpu_before = 1, perf_counter(), thread_time()
        busy_before, their_cpu_before = self.their_busy_seconds, self.their_passing_cpu
        try:
            return super().ask(*request)
        finally:
            self.depth, cpu = 0, thread_time() - cpu_before
            their_cpu = min(max(0.0, self.their_passing_cpu - their_cpu_before), MOST_CLAIMED * cpu)
            self.journal.meter.allow(MARGIN * (cpu + their_cpu))
            passing = perf_counter() - started - max(0.0, self.their_busy_seconds - busy_before)
            self.passing_seconds += min(max(0.0, passing), 4 * MOST_CLAIMED * cpu)

    def wrap(self, subject: Any) -> Any:
        def solution(*args: Any, **kwargs: Any) -> Any:
            if self.journal.meter.allowed_in_case > self.most_allowance:
                reason = "The suite passes the solution more values than the time limit has room for."
                self.journal.finish("unscored", reason)
            self.last_answer, self.of_last_call, handles = MISSING, NOTHING, len(self.handles)
            self.last_call = args, kwargs
            self.answered(subject(*args, **kwargs))
            # A generator or a closure may go on changing what it was given, however often it is used.
            if len(self.handles) > handles and self.mirror.weight < MOST_REMEMBERED:
                self.of_last_call = self.mirror.newest()
            return self.last_answer

        return solution if callable(subject) else subject

    def stop_clocks_for_passing(self) -> None:
        """A test may time the solution, so its clocks leave out the time spent passing values."""
        for name, clock in [(name, getattr(time, name)) for name in CLOCKS]:
            setattr(time, name, lambda clock=clock: clock() - self.passing_seconds)
            setattr(time, f"{name}_ns", lambda clock=clock: int((clock() - self.passing_seconds) * 1e9))


class SolutionPeer(Peer):
    def __init__(self) -> None:
        super().__init__(SOURCE, SINK, 1)
        self.lock = threading.RLock()

    def ask(self, *request: Any) -> Any:
        with self.lock:
            return super().ask(*request)


def keep_pipes_open() -> None:
    """A solution may close every descriptor that it has, as a daemon does."""
    close, close_range = os.close, os.closerange
    os.register_at_fork(after_in_child=lambda: close_range(SOURCE, SINK + 1))
    vars(os).update(
        close=lambda fd: None if fd in (SOURCE, SINK) else close(fd),
        closerange=lambda low, high: close_range(low, min(high, SOURCE)),
    )


def serve_solution(job: dict[str, Any], signals: Signals) -> NoReturn:
    """Loads the solution, and answers the tests' calls."""
    peer = SolutionPeer()
    keep_pipes_open()
    random.seed(0)
    # What a suite may set for the whole interpreter.
    settings = (random.seed, sys.setrecursionlimit)
    try:
        code = compile_solution(job["solution"], job["entry_point"])
        signals.watch(code)
        _, found = load_solution(code, job)
        peer.send("value", [(None, settings, *found.items())])
    except Stop as stop:
        peer.send("value", [(stop.args, settings)])
    while True:
        peer.await_answer()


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
        os.read(SOURCE, 1)
        serve_solution(job, journal.signals)
    os.close(to_tests)
    os.close(from_tests)

    # The solution can write to the working folder, so this process imports nothing from it.
    given = parse(hidden)
    if packed := given.get("packed"):
        suite_source = SuiteSource.unpacked(packed)
    else:
        suite_source = SuiteSource(given["tests"], job["entry_point"], job["preamble"])
    find = start_finder(suite_source, journal)
    # Only now may the solution load, so that nothing it does to the folder can keep pytest from starting.
    os.write(sink, b".")
    helpers = given_names(suite_source, given.get("test_data"), journal.meter)
    journal.solution_ran = True
    peer = TestsPeer(source, sink, solution, journal, MOST_ALLOWANCE * job["limits"]["cpu_seconds"])
    stop, (seed, set_recursion_limit), *found = peer.await_answer()
    if stop:
        raise Stop(*map(str, stop))
    subjects = {name: peer.wrap(subject) for name, subject in subjects_for(suite_source, dict(found)).items()}
    module = new_solution_module(**subjects)
    peer.stop_clocks_for_passing()
    vars(random)["seed"] = on_both_sides(random.seed, seed)
    vars(sys)["setrecursionlimit"] = on_both_sides(sys.setrecursionlimit, set_recursion_limit)
    run_tests(suite_module(module, subjects, helpers), suite_source, find, job["solution"], peer)
