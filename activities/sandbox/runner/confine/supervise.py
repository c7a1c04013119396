"""Runs a function in a confined child under the limits, and ends whatever it started."""

from __future__ import annotations

import math
import os
import resource
import select
import signal
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple, NoReturn, Protocol

from confine import family, measure
from confine.confinement import MIB, Confinement, JobFailed, Limits, Readers

POLL_SECONDS = 0.05
OPEN_FILES = 1023
# Room for deep recursion, within the 128 MiB that Linux keeps free below a stack.
STACK_BYTES = 120 * MIB
# How many times its CPU limit a job may be given for passing values between the tests and the solution.
MOST_ALLOWANCE = 5
# Each passing also waits for the other process to wake.
WALL_PER_ALLOWANCE = 3
# Backstops, where the supervisor's own measuring is the limit.
MOST_CPU_SECONDS, RESERVED_MIB = 10**6, 8192


class WorkerGone(Exception):
    """The worker died or cancelled the job."""


class JobRefused(Exception):
    """The job cannot be run as it was asked for."""


class Ending(NamedTuple):
    exit_code: int
    """Negative for a signal."""
    limit: str | None


def enter_limits(limits: Limits, most_cpu_seconds: float, most_data_mib: float) -> None:
    # A backstop for the supervisor's own count.
    cpu_seconds = math.ceil(most_cpu_seconds) + 1
    wanted = {
        resource.RLIMIT_CPU: (cpu_seconds, cpu_seconds + 1),
        resource.RLIMIT_CORE: (0, 0),
        # Not RLIMIT_AS: threads reserve far more addresses than they use.
        resource.RLIMIT_DATA: (int(most_data_mib * MIB),) * 2,
        resource.RLIMIT_FSIZE: (int(limits["disk_mib"] * MIB),) * 2,
        # Programs may raise it. The memory limit still holds.
        resource.RLIMIT_STACK: (STACK_BYTES, resource.getrlimit(resource.RLIMIT_STACK)[1]),
        resource.RLIMIT_NOFILE: (OPEN_FILES, OPEN_FILES),
    }
    for which, pair in wanted.items():
        # It can be refused, as for the stack on macOS.
        with suppress(ValueError, OSError):
            resource.setrlimit(which, pair)


class Meter(Protocol):
    """What a child that only runs tests says of them. Such a child counts for neither memory nor processes."""

    def read(self) -> tuple[float, int]:
        """The seconds of CPU that were no work of the solution's, and how often the time limits have begun anew."""


class Supervisor:
    def __init__(
        self, confinement: Confinement, limits: Limits, meter: Meter | None = None, limits_data: bool = True
    ) -> None:
        self.confinement, self.meter, self.limits_data = confinement, meter, limits_data
        self.limits = {**limits, "processes": limits["processes"] + (meter is not None)}
        self.cpu_before, self.stopwatch = measure.cpu_seconds([]), measure.Stopwatch()
        self.child = self.lap = 0
        self.cpu_seconds = self.allowed_before = 0.0
        self.reason_to_stop: str | None = None

    def stop_for(self, limit: str) -> None:
        self.reason_to_stop = limit

    def run(self, work: Callable[[], object], streams: tuple[int, int, int], readers: Readers) -> Ending:
        """`streams` become the child's standard ones."""

        def in_child() -> NoReturn:
            try:
                if os.getsid(0) != os.getpid():
                    os.setsid()
                for number, stream in enumerate(streams):
                    os.dup2(stream, number)
                os.closerange(3, 256)
                is_measured = self.meter and sys.platform == "linux"
                enter_limits(
                    self.limits,
                    MOST_CPU_SECONDS
                    if is_measured
                    else self.limits["cpu_seconds"] * (1 + MOST_ALLOWANCE * bool(self.meter)),
                    self.limits["memory_mib"] + (0 if self.limits_data else RESERVED_MIB),
                )
                signal.signal(signal.SIGINT, signal.default_int_handler)
                work()
            finally:
                os._exit(1)

        kills_before = measure.out_of_memory_kills()
        self.child, own_readers = self.confinement.start(in_child, self.limits)
        wakeup, notify = os.pipe()
        os.set_blocking(notify, False)
        signal.set_wakeup_fd(notify, warn_on_full_buffer=False)
        signal.signal(signal.SIGCHLD, lambda *_: None)
        # The child may have ended before there was a handler.
        os.write(notify, b".")
        try:
            code, limit = self.watch({wakeup: lambda: bool(os.read(wakeup, 4096)), **readers, **own_readers})
        finally:
            signal.signal(signal.SIGCHLD, signal.SIG_DFL)
            signal.set_wakeup_fd(-1)
            family.end_all(self.child)
            os.close(wakeup)
            os.close(notify)
        if code == -signal.SIGKILL and not limit and measure.out_of_memory_kills() > kills_before:
            raise JobFailed("the machine ran out of memory, and the kernel killed the job.")
        ending = Ending(code, limit or ("cpu" if code == -signal.SIGXCPU else self.limit_on_what_is_spent([])))
        if not ending.limit:
            self.confinement.check_disk(self.limits)
        return ending

    def watch(self, readers: Readers) -> Ending:
        while True:
            for ready in select.select([0, *readers], [], [], POLL_SECONDS)[0]:
                if ready == 0:
                    raise WorkerGone
                if not readers[ready]():
                    del readers[ready]
            if self.reason_to_stop:
                return Ending(-signal.SIGKILL, self.reason_to_stop)
            while (ended := os.waitpid(-1, os.WNOHANG))[0]:
                if ended[0] == self.child:
                    return Ending(os.waitstatus_to_exitcode(ended[1]), None)
            if self.stopwatch.since_read() >= POLL_SECONDS and (limit := self.limit_reached()):
                return Ending(-signal.SIGKILL, limit)

    def allowed_seconds(self) -> float:
        allowed = self.meter.read()[0] - self.allowed_before if self.meter else 0
        return min(allowed, MOST_ALLOWANCE * self.limits["cpu_seconds"])

    def limit_on_what_is_spent(self, pids: list[int]) -> str | None:
        spent = measure.cpu_seconds(pids)
        if self.meter and (now := self.meter.read())[1] != self.lap:
            (self.allowed_before, self.lap), self.cpu_before, self.stopwatch.seconds = now, spent, 0
        # Of the slowest lap, since the limit holds for each.
        self.cpu_seconds = max(self.cpu_seconds, spent - self.cpu_before - self.allowed_seconds())
        if self.cpu_seconds > self.limits["cpu_seconds"]:
            return "cpu"
        return "disk" if self.confinement.is_over_disk(self.limits) else None

    def limit_reached(self) -> str | None:
        pids = family.members()
        if limit := self.limit_on_what_is_spent(pids):
            return limit
        if self.stopwatch.read(pids) > self.limits["wall_seconds"] + WALL_PER_ALLOWANCE * self.allowed_seconds():
            return "wall"
        counted = [pid for pid in pids if pid != self.child or not self.meter]
        return "memory" if measure.is_over_memory(counted, self.limits["memory_mib"] * MIB) else None
