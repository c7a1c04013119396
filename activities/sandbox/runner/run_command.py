"""The job that runs any program on some files."""

from __future__ import annotations

import errno
import os
import re
import signal
import stat
from contextlib import suppress
from typing import Any

from confine.confinement import Confinement
from confine.supervise import JobRefused, Supervisor
from stock.sitecustomize import NEEDS

# The result has to fit a Temporal payload.
RETURNED_FILE_BYTES = 2**20
# A program that is not Python can only say so.
REFUSED_TMP = re.compile(r"(?<![\w/.])/(tmp|dev/shm)/[^/\s]+: [Pp]ermission denied")


class Capture:
    """Keeps the start of what is written to a pipe, and drains the rest."""

    def __init__(self, limit_bytes: int) -> None:
        self.source, self.sink = os.pipe()
        os.set_blocking(self.source, False)
        self.limit_bytes = limit_bytes
        self.kept = bytearray()

    def read(self) -> bool:
        chunk = os.read(self.source, 65536)
        self.kept += chunk[: self.limit_bytes - len(self.kept)]
        return bool(chunk)

    def finish(self) -> bytes:
        with suppress(BlockingIOError):
            while len(self.kept) < self.limit_bytes and self.read():
                pass
        os.close(self.source)
        os.close(self.sink)
        return bytes(self.kept)


def write_file(path: str, text: str) -> None:
    try:
        os.makedirs(os.path.dirname(path) or ".", exist_ok=True)
        with open(path, "wb") as file:
            file.write(text.encode(errors="replace"))
    except OSError as error:
        if error.errno == errno.ENOSPC and os.getpid() == 1:
            raise JobRefused("The files and input do not fit the sandbox's disk (disk_mib).") from error
        raise


def read_text_files(folder: str) -> dict[str, str]:
    sizes = []
    with suppress(RecursionError):
        for parent, _, names in os.walk(folder):
            for path in (os.path.join(parent, name) for name in names):
                with suppress(OSError):
                    if stat.S_ISREG((entry := os.lstat(path)).st_mode):
                        sizes.append((entry.st_size + len(path), path))
    files, room = {}, RETURNED_FILE_BYTES
    for size, path in sorted(sizes):
        if size > room:
            break
        with suppress(OSError, UnicodeError), open(path, "rb") as file:
            if "\0" not in (text := file.read().decode()):
                files[os.path.relpath(path, folder).encode().decode()] = text
                room -= size
    return dict(sorted(files.items()))


def execute(command: list[str]) -> None:
    for number in (signal.SIGPIPE, signal.SIGXFSZ):
        signal.signal(number, signal.SIG_DFL)
    try:
        os.execvp(command[0], command)
    except OSError as error:
        os.write(2, f"{command[0]}: {error.strerror}\n".encode(errors="replace"))
        os._exit(127 if error.errno == errno.ENOENT else 126)


def run_command(job: dict[str, Any], confinement: Confinement) -> dict[str, object]:
    folder = os.getcwd()
    write_file("stdin", job["stdin"])
    stdin = os.open("stdin", os.O_RDONLY)
    os.unlink("stdin")
    for path, text in job["files"].items():
        write_file(path, text)
    stdout, stderr = (Capture(int(job["limits"]["output_kib"] * 1024)) for _ in range(2))
    ending = Supervisor(confinement, job["limits"]).run(
        lambda: execute(job["command"]),
        (stdin, stdout.sink, stderr.sink),
        {stdout.source: stdout.read, stderr.source: stderr.read},
    )
    errors = stderr.finish().decode(errors="replace")
    # An allocation past the limit is refused at once, so only the program can tell of it.
    refused = ending.exit_code != 0 and errors.rstrip().endswith(("MemoryError", "Cannot allocate memory"))
    is_refused_tmp = os.getpid() != 1 and REFUSED_TMP.search(errors.replace(confinement.folder, ""))
    return {
        "exit_code": ending.exit_code if ending.exit_code >= 0 else None,
        "stdout": stdout.finish().decode(errors="replace"),
        "stderr": errors,
        "limit": ending.limit or ("memory" if refused else None),
        "files": read_text_files(folder),
        "need": confinement.refused_need() or (NEEDS["needs-tmp"] if is_refused_tmp else None),
    }
