"""Talks to the worker. A message is the size of its JSON, that JSON, and then the parts whose sizes it lists.

Parts pass through blocks of memory that can be unmapped, and never through the supervisor's heap. So a process that
it forks later finds nothing of them.
"""

from __future__ import annotations

import json
import mmap
import os
from typing import Any

SIZE_DIGITS = 12

Message = dict[str, Any]
Parts = list[mmap.mmap]


class WorkerGone(Exception):
    """The worker died or cancelled the session."""


def fill(block: mmap.mmap | bytearray) -> None:
    filled = 0
    while filled < len(block):
        count = os.readv(0, [memoryview(block)[filled:]])
        if not count:
            raise WorkerGone
        filled += count


def receive() -> tuple[Message, Parts]:
    fill(size := bytearray(SIZE_DIGITS))
    fill(text := bytearray(int(size)))
    message = json.loads(text)
    parts = [mmap.mmap(-1, part_size) for part_size in message.pop("parts")]
    for part in parts:
        fill(part)
    return message, parts


def parse(part: mmap.mmap) -> dict[str, Any]:
    return dict(json.loads(part[:]))


def send(kind: str, *parts: memoryview | bytes, **fields: object) -> None:
    text = json.dumps({"kind": kind, **fields, "parts": [len(part) for part in parts]}).encode()
    for part in (b"%*d%s" % (SIZE_DIGITS, len(text), text), *parts):
        rest = memoryview(part)
        while rest:
            rest = rest[os.write(1, rest) :]
