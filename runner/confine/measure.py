"""Reads from /proc what all the processes of a job use together."""

from __future__ import annotations

import os
import time
from contextlib import suppress

TICKS_PER_SECOND = os.sysconf("SC_CLK_TCK")
PAGE_BYTES = os.sysconf("SC_PAGE_SIZE")
MACHINE_BYTES = os.sysconf("SC_PHYS_PAGES") * PAGE_BYTES


def read(path: str) -> str:
    try:
        with open(path, "rb", buffering=0) as file:
            return file.read().decode(errors="replace")
    except OSError:
        return ""


def names_in(folder: str) -> list[str]:
    try:
        return os.listdir(folder)
    except OSError:
        return []


def status_of(pid: int) -> list[str]:
    """The fields of its `stat` that follow its name; none if it is gone."""
    return read(f"/proc/{pid}/stat").rpartition(")")[2].split()


def number_after(label: str, text: str) -> int | None:
    _, found, rest = text.partition(f"\n{label}")
    return int(rest.split(None, 1)[0]) if found else None


def open_files(pids: list[int], prefix: str) -> dict[int, int]:
    """The bytes, by inode, of the files that they hold open under names that start so."""
    files = {}
    for pid in pids:
        for path in (f"/proc/{pid}/fd/{name}" for name in names_in(f"/proc/{pid}/fd")):
            with suppress(OSError):
                if os.readlink(path).startswith(prefix):
                    entry = os.stat(path)
                    files[entry.st_ino] = entry.st_blocks * 512
    return files


def cpu_seconds(pids: list[int]) -> float:
    """Of these processes, and of all that this one has reaped."""
    times = os.times()
    ticks = sum(int(field) for pid in pids for field in status_of(pid)[11:15])
    return times.children_user + times.children_system + ticks / TICKS_PER_SECOND


def is_over_memory(pids: list[int], limit_bytes: float) -> bool:
    resident = {pid: int(fields[21]) * PAGE_BYTES for pid in pids if (fields := status_of(pid))}
    # A memory file holds memory that no process need map.
    room = limit_bytes - sum(open_files(pids, "/memfd:").values())
    if sum(resident.values()) > room:
        # Forks share pages. Counting each page once is slower, so it waits until it matters.
        for pid in resident:
            share_kib = number_after("Pss:", read(f"/proc/{pid}/smaps_rollup"))
            if share_kib is not None:
                resident[pid] = share_kib * 1024
            elif not read(f"/proc/{pid}/cmdline"):
                resident[pid] = 0
    return sum(resident.values()) > room


class Stopwatch:
    """Time that a job is to blame for: neither its waits for a core, nor a suspended or starved machine."""

    def __init__(self) -> None:
        self.seconds, self.read_at = 0.0, time.monotonic()
        self.waits: dict[str, float] = {}

    def since_read(self) -> float:
        return time.monotonic() - self.read_at

    def read(self, pids: list[int]) -> float:
        passed, self.read_at = self.since_read(), time.monotonic()
        for pid in pids:
            now = {
                task: int(fields[1]) / 1e9
                for task in names_in(f"/proc/{pid}/task")
                if (fields := read(f"/proc/{pid}/task/{task}/schedstat").split())
            }
            passed -= max((wait - self.waits.get(task, 0) for task, wait in now.items()), default=0)
            self.waits.update(now)
        # A wait is booked when it ends, so it can belong to the readings before.
        self.seconds = max(0, self.seconds + min(1, passed))
        return self.seconds


def out_of_memory_kills() -> int:
    return number_after("oom_kill ", read("/proc/vmstat")) or 0
