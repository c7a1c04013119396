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
from typing import NoReturn, Protocol

from runner.confine import measure
from runner.confine.confinement import MIB, Confinement, JobFailed, Limits, Readers

OPEN_FILES = 1023
# Room for deep recursion, within the 128 MiB that Linux keeps free below a stack.
STACK_BYTES = 120 * MIB
# Beyond the memory limit, so that endless recursion reaches that first.
SPARE_STACK_MIB = 8
# How many times its CPU limit a job may be given for passing values between the tests and the solution.
MOST_ALLOWANCE = 5
# Each passing also waits for the other process to wake.
WALL_PER_ALLOWANCE = 3
# Backstops, where the supervisor's own measuring is the limit.
MOST_CPU_SECONDS, RESERVED_MIB = 10**6, 8192


class Events:
    """What to call when a descriptor can be read or written. A function that returns False is not called again."""

    def __init__(self, readers: Readers) -> None:
        self.readers = readers
        self.writers: Readers = {}

    def wait(self, seconds: float | None = None) -> None:
        poll = select.poll()
        for each in {*self.readers, *self.writers}:
            poll.register(each, select.POLLIN * (each in self.readers) | select.POLLOUT * (each in self.writers))
        for each, happened in poll.poll(seconds and seconds * 1000):
            # An error or a hang-up goes to both.
            for table, other in ((self.readers, select.POLLOUT), (self.writers, select.POLLIN)):
                if happened != other and each in table and not table[each]():
                    del table[each]


class Meter(Protocol):
    """What a child that only runs tests says of them. Such a child counts for neither memory nor processes."""

    def read(self) -> tuple[float, int]:
        """The seconds of CPU that were no work of the solution's, and how often the time limits have begun anew."""


class Supervisor:
    def __init__(
        self,
        confinement: Confinement,
        events: Events,
        limits: Limits,
        meter: Meter | None = None,
        process_limits: str = "exact",
    ) -> None:
        self.confinement, self.events, self.meter, self.process_limits = confinement, events, meter, process_limits
        self.limits = {**limits, "processes": limits["processes"] + (meter is not None)}
        # A server may put itself in the background.
        self.waits_for_all = False
        self.has_own_paths = False
        self.poll_seconds = 0.05
        self.on_measure: Callable[[list[int]], None] | None = None

        self.cpu_before, self.stopwatch = measure.cpu_seconds([]), measure.Stopwatch()
        self.child = self.lap = self.peak_bytes = 0
        self.cpu_seconds = self.allowed_before = 0.0
        # Negative for a signal.
        self.exit_code = 0
        self.limit: str | None = None
        self.out_of_memory = False

    def stop_for(self, limit: str | None) -> None:
        self.limit = self.limit or limit

    def report(self, errors: bytes = b"") -> dict[str, object]:
        code = self.exit_code
        return {
            "exit_code": code,
            "ending": f"status {code}" if code >= 0 else signal.strsignal(-code),
            "limit": self.limit,
            "cpu_seconds": self.cpu_seconds,
            "out_of_memory": self.out_of_memory,
            "need": self.confinement.refused_need(errors),
            "refusals": self.confinement.refusals(),
        }

    def run(self, work: Callable[[], object], streams: list[int], readers: Readers) -> None:
        """`streams` become the child's descriptors, from 0 on."""

        def in_child() -> NoReturn:
            try:
                if os.getsid(0) != os.getpid():
                    os.setsid()
                for number, stream in enumerate(streams):
                    os.set_inheritable(os.dup2(stream, number), True)
                os.closerange(len(streams), 256)
                self.enter_process_limits()
                signal.signal(signal.SIGINT, signal.default_int_handler)
                work()
            finally:
                os._exit(1)

        kills_before = measure.out_of_memory_kills()
        self.child, own_readers = self.confinement.start(in_child, self.limits, self.has_own_paths)
        wakeup, notify = os.pipe()
        os.set_blocking(notify, False)
        signal.set_wakeup_fd(notify, warn_on_full_buffer=False)
        signal.signal(signal.SIGCHLD, lambda *_: None)
        # The child may have ended before there was a handler.
        os.write(notify, b".")
        readers = {wakeup: lambda: bool(os.read(wakeup, 4096)), **readers, **own_readers}
        self.events.readers.update(readers)
        try:
            self.exit_code = self.watch()
        finally:
            signal.signal(signal.SIGCHLD, signal.SIG_DFL)
            signal.set_wakeup_fd(-1)
            self.confinement.end_processes(self.child)
            for descriptor in readers:
                self.events.readers.pop(descriptor, None)
            os.close(wakeup)
            os.close(notify)
        self.out_of_memory = self.exit_code != 0 and measure.out_of_memory_kills() > kills_before
        if self.exit_code == -signal.SIGKILL and not self.limit and self.out_of_memory:
            raise JobFailed("the machine ran out of memory, and the kernel killed the job.")
        if not self.limit and self.process_limits != "none":
            self.stop_for("cpu" if self.exit_code == -signal.SIGXCPU else self.limit_on_what_is_spent([]))
        # A stack can overflow between two measurings.
        if self.exit_code and self.process_limits == "loose" and self.peak_bytes > self.limits["memory_mib"] * MIB:
            self.stop_for("memory")
        if not self.limit:
            self.confinement.check_disk(self.limits)

    def enter_process_limits(self) -> None:
        limits = self.limits
        is_measured = self.meter and sys.platform == "linux"
        most_cpu = MOST_CPU_SECONDS if is_measured else limits["cpu_seconds"] * (1 + MOST_ALLOWANCE * bool(self.meter))
        most_data, stack = limits["memory_mib"] * MIB, STACK_BYTES
        most_stack = resource.getrlimit(resource.RLIMIT_STACK)[1]
        if self.process_limits == "loose":
            # Each thread reserves a stack of this size, and Linux refuses a reservation that the machine cannot hold.
            stack = int(min(most_data + SPARE_STACK_MIB * MIB, measure.MACHINE_BYTES / 2))
            most_data += RESERVED_MIB * MIB + limits["processes"] * stack
        wanted = {
            # A backstop for the supervisor's own count.
            resource.RLIMIT_CPU: (math.ceil(most_cpu) + 1, math.ceil(most_cpu) + 2),
            # Not RLIMIT_AS: threads reserve far more addresses than they use.
            resource.RLIMIT_DATA: (int(min(most_data, sys.maxsize)),) * 2,
            resource.RLIMIT_FSIZE: (int(limits["disk_mib"] * MIB),) * 2,
            # Programs may raise it. The memory limit still holds.
            resource.RLIMIT_STACK: (stack if most_stack < 0 else min(stack, most_stack), most_stack),
            resource.RLIMIT_NOFILE: (OPEN_FILES, OPEN_FILES),
        }
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        for which, pair in () if self.process_limits == "none" else wanted.items():
            # It can be refused, as for the stack on macOS.
            with suppress(ValueError, OSError):
                resource.setrlimit(which, pair)

    def watch(self) -> int:
        while True:
            self.events.wait(self.poll_seconds)
            if self.limit:
                return -signal.SIGKILL
            try:
                while (ended := os.wait4(-1, os.WNOHANG))[0]:
                    if ended[0] == self.child and (ended[1] or not self.waits_for_all):
                        self.peak_bytes = ended[2].ru_maxrss * (1 if sys.platform == "darwin" else 1024)
                        return os.waitstatus_to_exitcode(ended[1])
            except ChildProcessError:
                return 0
            if self.stopwatch.since_read() >= self.poll_seconds:
                pids = self.confinement.processes()
                self.stop_for(self.limit_reached(pids))
                if self.limit:
                    return -signal.SIGKILL
                if self.on_measure:
                    self.on_measure(pids)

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

    def limit_reached(self, pids: list[int]) -> str | None:
        if limit := self.limit_on_what_is_spent(pids):
            return limit
        # Such a job waits for this process at each path, and so also while this process waits for a core.
        waiting = [*pids, os.getpid()] if self.has_own_paths else pids
        if self.stopwatch.read(waiting) > self.limits["wall_seconds"] + WALL_PER_ALLOWANCE * self.allowed_seconds():
            return "wall"
        counted = [pid for pid in pids if pid != self.child or not self.meter]
        room = self.limits["memory_mib"] * MIB - self.confinement.unmapped_shared_bytes()
        return "memory" if measure.is_over_memory(counted, room) else None
