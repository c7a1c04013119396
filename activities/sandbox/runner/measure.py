"""Reads from /proc what all the processes of a job use together."""

from __future__ import annotations

import os
from contextlib import suppress

TICKS_PER_SECOND = os.sysconf("SC_CLK_TCK")
PAGE_BYTES = os.sysconf("SC_PAGE_SIZE")


def read(path: str) -> str:
    try:
        with open(path, errors="replace") as file:
            return file.read()
    except OSError:
        return ""


def number_after(label: str, text: str) -> int | None:
    _, found, rest = text.partition(f"\n{label}")
    return int(rest.split(None, 1)[0]) if found else None


def unmapped_bytes(pids: list[str]) -> int:
    """Memory files and System V segments, which hold memory that no process need map."""
    files = {}
    for pid in pids:
        with suppress(OSError):
            for entry in list(os.scandir(f"/proc/{pid}/fd")):
                with suppress(OSError):
                    if os.readlink(entry).startswith("/memfd:"):
                        files[entry.stat().st_ino] = entry.stat().st_blocks * 512
    segments = [line.split() for line in read("/proc/sysvipc/shm").splitlines()[1:]]
    return sum(files.values()) + sum(int(fields[14]) for fields in segments if fields[6] == "0")


def usage(memory_limit_bytes: int) -> tuple[float, int]:
    """CPU seconds and bytes of memory. Only for process 1 of the job's namespace."""
    times = os.times()
    ticks, resident = 0, {}
    for pid in os.listdir("/proc"):
        if pid.isdigit() and pid != "1" and (fields := read(f"/proc/{pid}/stat").rpartition(")")[2].split()):
            ticks += sum(map(int, fields[11:15]))
            resident[pid] = int(fields[21]) * PAGE_BYTES
    unmapped = unmapped_bytes(list(resident))
    if sum(resident.values()) + unmapped > memory_limit_bytes:
        # Forks share pages. Counting each page once is slower, so it waits until it matters.
        for pid in resident:
            share_kib = number_after("Pss:", read(f"/proc/{pid}/smaps_rollup"))
            if share_kib is not None:
                resident[pid] = share_kib * 1024
            elif not read(f"/proc/{pid}/cmdline"):
                resident[pid] = 0
    cpu_seconds = times.children_user + times.children_system + ticks / TICKS_PER_SECOND
    return cpu_seconds, sum(resident.values()) + unmapped


def seconds_waiting_for_a_core(pid: int) -> float:
    waits = [0]
    with suppress(OSError):
        for task in os.listdir(f"/proc/{pid}/task"):
            waits += map(int, read(f"/proc/{pid}/task/{task}/schedstat").split()[1:2])
    return max(waits) / 1e9


def out_of_memory_kills() -> int:
    return number_after("oom_kill ", read("/proc/vmstat")) or 0
