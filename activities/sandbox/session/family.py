"""Finds, measures and ends the processes below this one."""

from __future__ import annotations

import ctypes
import os
import signal
import socket
import struct
import sys
from contextlib import suppress

from measure import read

PR_SET_DUMPABLE, PR_SET_CHILD_SUBREAPER = 4, 36
LISTENING = "0A"


def become_head() -> None:
    """Orphans come to this process, and nothing below it can read or write its memory."""
    if sys.platform == "linux":
        prctl = ctypes.CDLL(None).prctl
        prctl(PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
        prctl(PR_SET_DUMPABLE, 0, 0, 0, 0)


def names_in(folder: str) -> list[str]:
    try:
        return os.listdir(folder)
    except OSError:
        return []


def members() -> list[int]:
    children: dict[int, list[int]] = {}
    for pid in filter(str.isdigit, names_in("/proc")):
        if fields := read(f"/proc/{pid}/stat").rpartition(")")[2].split():
            children.setdefault(int(fields[1]), []).append(int(pid))
    found = [os.getpid()]
    for parent in found:
        found += children.pop(parent, [])
    return found[1:]


def end_all(leader: int) -> None:
    targets = [-1] if os.getpid() == 1 else [-leader, *members()]
    while targets:
        for target in targets:
            with suppress(ProcessLookupError, PermissionError):
                os.kill(target, signal.SIGKILL)
        try:
            os.wait()
        except ChildProcessError:
            return
        targets = [-1] if os.getpid() == 1 else members()


def waits_for_a_core(pids: list[int]) -> dict[str, float]:
    """Seconds so far, by thread."""
    return {
        task: int(fields[1]) / 1e9
        for pid in pids
        for task in names_in(f"/proc/{pid}/task")
        if (fields := read(f"/proc/{pid}/task/{task}/schedstat").split())
    }


def listeners(pids: list[int]) -> list[tuple[str, int]]:
    """An address at which to reach each TCP port that they listen on."""
    owned = set()
    for pid in pids:
        for descriptor in names_in(f"/proc/{pid}/fd"):
            with suppress(OSError):
                owned.add(os.readlink(f"/proc/{pid}/fd/{descriptor}"))
    found = []
    for table, family in (("tcp", socket.AF_INET), ("tcp6", socket.AF_INET6)):
        for fields in map(str.split, read(f"/proc/net/{table}").splitlines()[1:]):
            if fields[3] == LISTENING and f"socket:[{fields[9]}]" in owned:
                address, port = fields[1].split(":")
                words = [int(address[at : at + 8], 16) for at in range(0, len(address), 8)]
                host = socket.inet_ntop(family, struct.pack(f"={len(words)}I", *words))
                found.append(({"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host), int(port, 16)))
    return found
