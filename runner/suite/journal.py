"""The record of a run. It is shared memory, so there is no descriptor to write to or to close."""

from __future__ import annotations

import builtins
import mmap
import sys
from json.encoder import encode_basestring_ascii
from os import _exit, getpid
from types import CodeType
from typing import NoReturn

from runner.suite.syntax import names_in

# A private copy: the code under test may replace the real ones.
globals()["__builtins__"] = dict(vars(builtins))

SIZE_BYTES = 32 * 2**20
ALLOWED, CASE = 0, 1
MAY_SIGNAL = frozenset(
    "os.kill os.killpg signal.pthread_kill os.system os.fork os.exec os.posix_spawn subprocess.Popen ctypes.dlsym "
    "resource.setrlimit resource.prlimit".split()
)


class Signals:
    """Whether the code could have sent a signal. If not, one that kills it is a fault of the machine."""

    def __init__(self) -> None:
        self.memory = mmap.mmap(-1, 1)

    def note(self) -> None:
        self.memory[0] = 1

    def were_possible(self) -> bool:
        return bool(self.memory[0])

    def watch(self, code: CodeType) -> None:
        if "raise_signal" in names_in(code):
            self.note()
        sys.addaudithook(lambda event, _: self.note() if event in MAY_SIGNAL else None)


class Meter:
    """Tells the supervisor what to leave out of a solution's time."""

    def __init__(self) -> None:
        self.memory = mmap.mmap(-1, 16)
        # The supervisor reads at any moment. An item is stored in one step; `struct.pack_into` would zero it first.
        self.numbers = memoryview(self.memory).cast("d")
        self.allowed_in_case = 0.0

    def allow(self, seconds: float) -> None:
        self.numbers[ALLOWED] += seconds
        self.allowed_in_case += seconds

    def begin_case(self) -> None:
        """Starts the time limits again."""
        self.numbers[CASE] += 1
        self.allowed_in_case = 0

    def read(self) -> tuple[float, int]:
        return self.numbers[ALLOWED], int(self.numbers[CASE])

    def close(self) -> None:
        self.numbers.release()
        self.memory.close()


class Journal:
    def __init__(self) -> None:
        self.memory = mmap.mmap(-1, SIZE_BYTES)
        self.meter = Meter()
        self.signals = Signals()
        self.writer = 0
        self.solution_ran = False

    def claim(self) -> None:
        self.writer = getpid()

    def leave(self) -> None:
        """Unmaps the journal, so that this process cannot write to it."""
        self.memory.close()
        self.meter.close()

    def is_writer(self) -> bool:
        return getpid() == self.writer

    def add(self, *fields: str) -> None:
        if not self.is_writer():
            # A process that the solution forked has returned into the runner.
            _exit(0)
        self.memory.write(f"[{','.join(map(encode_basestring_ascii, fields))}]\n".encode())

    def finish(self, *fields: str) -> NoReturn:
        """Ends the process without waiting for threads or exit handlers."""
        if fields:
            self.add(*fields)
        self.add("finished")
        _exit(0)

    def written(self) -> memoryview:
        return memoryview(self.memory)[: self.memory.find(b"\0", 0)]
