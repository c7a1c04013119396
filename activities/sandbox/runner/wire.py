"""Talks to the worker. Each part of a message comes after its size.

A job's texts and its report pass through blocks of memory that can be unmapped, and never through the supervisor's
heap. So a process that it forks later finds nothing of them.
"""

from __future__ import annotations

import json
import mmap
import os
from typing import Any

from confine.supervise import WorkerGone

SIZE_DIGITS = 12


def read_block(size: int) -> mmap.mmap:
    block, filled = mmap.mmap(-1, size), 0
    while filled < size:
        count = os.readv(0, [memoryview(block)[filled:]])
        if not count:
            raise WorkerGone
        filled += count
    return block


def read_part() -> mmap.mmap:
    return read_block(int(read_block(SIZE_DIGITS).read()))


def parse(block: mmap.mmap) -> dict[str, Any]:
    return dict(json.loads(block[:]))


def say(message: object, report: memoryview | bytes = b"") -> None:
    for part in (json.dumps(message).encode(), report):
        for rest in (memoryview(b"%*d" % (SIZE_DIGITS, len(part))), memoryview(part)):
            while rest:
                rest = rest[os.write(1, rest) :]
