"""The record of a run. It is shared memory, so there is no descriptor to write to or to close."""

from __future__ import annotations

import builtins
import mmap
from json.encoder import encode_basestring_ascii
from os import _exit, getpid
from typing import NoReturn

# A private copy: the code under test may replace the real ones.
globals()["__builtins__"] = dict(vars(builtins))

SIZE_BYTES = 32 * 2**20


class Journal:
    def __init__(self) -> None:
        self.memory = mmap.mmap(-1, SIZE_BYTES)
        self.writer = 0
        self.solution_ran = False

    def claim(self) -> None:
        self.writer = getpid()

    def is_writer(self) -> bool:
        return getpid() == self.writer

    def add(self, *fields: str) -> None:
        if not self.is_writer():
            # A fork made by the solution has run on into the tests.
            _exit(0)
        self.memory.write(f"[{','.join(map(encode_basestring_ascii, fields))}]\n".encode())

    def finish(self, *fields: str) -> NoReturn:
        """Ends the process without waiting for threads or exit handlers."""
        if fields:
            self.add(*fields)
        self.add("finished")
        _exit(0)

    def read(self) -> str:
        return self.memory[: self.memory.find(b"\0", 0)].decode(errors="replace")
