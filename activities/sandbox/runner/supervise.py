"""Runs a function in a child under the limits, and ends whatever it started."""

from __future__ import annotations

import math
import os
import resource
import select
import signal
import time
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import measure
from isolate import stop_hiding

MIB = 2**20
POLL_SECONDS = 0.05
OUR_PROCESSES = 1
# Room for deep recursion, within the 128 MiB that Linux keeps free below a stack.
STACK_BYTES = 120 * MIB


class WorkerGone(Exception):
    """The worker died or cancelled the job."""


class JobFailed(Exception):
    """A fault of the machine, not of the code."""


class JobRefused(Exception):
    """The job cannot be run as it was asked for."""


class Ending(NamedTuple):
    exit_code: int
    """Negative for a signal."""
    limit: str | None


def enter_limits(limits: dict[str, float], confined: bool) -> None:
    # A backstop for the supervisor's own count, and all there is without a sandbox.
    cpu_seconds = math.ceil(limits["cpu_seconds"]) + confined
    wanted = {
        resource.RLIMIT_CPU: cpu_seconds,
        resource.RLIMIT_CORE: 0,
        # Not RLIMIT_AS: threads reserve far more addresses than they use.
        resource.RLIMIT_DATA: int(limits["memory_mib"] * MIB),
        resource.RLIMIT_FSIZE: int(limits["disk_mib"] * MIB),
        resource.RLIMIT_STACK: STACK_BYTES,
        resource.RLIMIT_NOFILE: 1024,
    }
    if confined:
        stop_hiding()
        # Linux counts these for each user namespace, so jobs do not share an allowance.
        wanted[resource.RLIMIT_NPROC] = int(limits["processes"]) + OUR_PROCESSES
    for which, soft in wanted.items():
        hard = soft + (which == resource.RLIMIT_CPU)
        # It is refused where the inherited limit is lower already.
        with suppress(ValueError, OSError):
            resource.setrlimit(which, (soft, hard))


def end_everything(child: int, confined: bool) -> None:
    with suppress(ProcessLookupError, PermissionError):
        os.kill(-1 if confined else -child, signal.SIGKILL)
    if not confined:
        # Just after the fork, the child has no group of its own yet.
        with suppress(ChildProcessError):
            if os.waitpid(child, os.WNOHANG)[0] == 0:
                os.kill(child, signal.SIGKILL)
    with suppress(ChildProcessError):
        while True:
            os.wait()


def watch(child: int, limits: dict[str, float], wakeup: int, readers: dict[int, Callable[[], bool]]) -> Ending:
    confined = os.getpid() == 1
    memory_bytes = int(limits["memory_mib"] * MIB)
    started = measured = time.monotonic()
    waited = 0.0
    while True:
        for ready in select.select([0, wakeup, *readers], [], [], POLL_SECONDS)[0]:
            if ready == 0:
                raise WorkerGone
            if ready == wakeup:
                os.read(wakeup, 4096)
            elif not readers[ready]():
                del readers[ready]
        while (ended := os.waitpid(-1, os.WNOHANG))[0]:
            if ended[0] == child:
                code, times = os.waitstatus_to_exitcode(ended[1]), os.times()
                spent = times.children_user + times.children_system > limits["cpu_seconds"]
                return Ending(code, "cpu" if spent or code == -signal.SIGXCPU else None)
        now = time.monotonic()
        if now - measured < POLL_SECONDS:
            continue
        # A long gap means that the machine was suspended or starved, which is not the job's doing.
        started += max(0.0, now - measured - 1)
        measured = now
        cpu_seconds, memory = measure.usage(memory_bytes) if confined else (0.0, 0)
        waited = max(waited, measure.seconds_waiting_for_a_core(child))
        if cpu_seconds > limits["cpu_seconds"]:
            return Ending(-signal.SIGKILL, "cpu")
        if memory > memory_bytes:
            return Ending(-signal.SIGKILL, "memory")
        if now - started - waited > limits["wall_seconds"]:
            return Ending(-signal.SIGKILL, "wall")


def supervise(
    work: Callable[[], object],
    limits: dict[str, float],
    streams: tuple[int, int, int],
    readers: dict[int, Callable[[], bool]],
) -> Ending:
    """`streams` become the child's standard ones. A reader returns False at the end of its pipe."""
    confined = os.getpid() == 1
    wakeup, notify = os.pipe()
    os.set_blocking(notify, False)
    kills_before = measure.out_of_memory_kills()
    child = os.fork()
    if child == 0:
        try:
            os.setsid()
            for number, stream in enumerate(streams):
                os.dup2(stream, number)
            os.closerange(3, 256)
            enter_limits(limits, confined)
            signal.signal(signal.SIGINT, signal.default_int_handler)
            work()
        finally:
            os._exit(1)
    signal.set_wakeup_fd(notify, warn_on_full_buffer=False)
    signal.signal(signal.SIGCHLD, lambda *_: None)
    # The child may have ended before there was a handler.
    os.write(notify, b".")
    try:
        ending = watch(child, limits, wakeup, dict(readers))
    finally:
        end_everything(child, confined)
    if ending == (-signal.SIGKILL, None) and measure.out_of_memory_kills() > kills_before:
        raise JobFailed("the machine ran out of memory, and the kernel killed the job.")
    return ending
