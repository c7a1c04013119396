"""Finds and ends the processes below this one."""

from __future__ import annotations

import os
import signal
import sys
from collections.abc import Callable
from contextlib import suppress

from runner.confine.kernel import PR_SET_CHILD_SUBREAPER, prctl
from runner.confine.measure import names_in, read, status_of

LISTS_CHILDREN = os.path.exists("/proc/thread-self/children")
PARENT, GROUP = 1, 2
# Also children that were made to signal nobody when they end.
ANY_CHILD = 0x40000000 if sys.platform == "linux" else 0


def adopt_orphans() -> None:
    if sys.platform == "linux":
        prctl(PR_SET_CHILD_SUBREAPER, 1)


def members() -> list[int]:
    found = [os.getpid()]
    if LISTS_CHILDREN:
        for pid in found:
            for task in names_in(f"/proc/{pid}/task"):
                found += map(int, read(f"/proc/{pid}/task/{task}/children").split())
        return found[1:]
    children: dict[int, list[int]] = {}
    for pid in map(int, filter(str.isdigit, names_in("/proc"))):
        if fields := status_of(pid):
            children.setdefault(int(fields[PARENT]), []).append(pid)
    for parent in found:
        found += children.pop(parent, [])
    return found[1:]


def is_member(task: int) -> bool:
    while task > 1 and (fields := status_of(task)):
        task = int(fields[PARENT])
        if task == os.getpid():
            return True
    return False


def groups() -> set[int]:
    return {int(fields[GROUP]) for fields in map(status_of, members()) if fields}


def kill(target: int) -> None:
    with suppress(ProcessLookupError, PermissionError):
        os.kill(target, signal.SIGKILL)


def end_all(leader: int | None = None, find_targets: Callable[[], list[int]] = members) -> None:
    """Where there is no /proc, only `leader` and its group are found."""
    if leader and sys.platform != "linux":
        kill(-leader)
        with suppress(ChildProcessError):
            # Just after the fork, it has no group of its own yet.
            if os.waitpid(leader, os.WNOHANG)[0] == 0:
                kill(leader)
    with suppress(ChildProcessError):
        while True:
            if os.waitpid(-1, os.WNOHANG | ANY_CHILD)[0]:
                continue
            # A list that changes as it is read can miss a process, so it is read again after each one that ends.
            targets = find_targets()
            for target in targets:
                kill(target)
            if targets:
                os.waitpid(-1, ANY_CHILD)
