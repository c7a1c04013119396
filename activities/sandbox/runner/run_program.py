"""The job that builds a program once, and then runs it on each input that the worker sends.

The worker compares the outputs, so what is expected never enters the sandbox.
"""

from __future__ import annotations

import mmap
import os
import signal
import sys
import tempfile
from typing import Any

from confine.confinement import Confinement, JobFailed, Limits
from confine.supervise import Supervisor
from run_command import Capture, execute, write_file
from wire import parse, read_part, say

ERROR_BYTES = 2**16


def as_input(text: mmap.mmap) -> int:
    """A file, since some programs open /dev/stdin anew or ask for its size. The part starts with a mark."""
    with open(os.memfd_create("input"), "w+b") if sys.platform == "linux" else tempfile.TemporaryFile() as file:
        file.write(memoryview(text)[1:])
        file.seek(0)
        return os.dup(file.fileno())


def run(command: list[str], limits: Limits, stdin: int, most_bytes: int, confinement: Confinement) -> None:
    stdout, stderr = Capture(most_bytes + 1), Capture(ERROR_BYTES)
    # Runtimes reserve far more than they touch, so only what is resident counts.
    supervisor = Supervisor(confinement, limits, limits_data=False)

    def read_output() -> bool:
        is_open = stdout.read()
        if len(stdout.kept) > most_bytes:
            supervisor.stop_for("output")
        return is_open

    readers = {stdout.source: read_output, stderr.source: stderr.read}
    code, limit = supervisor.run(lambda: execute(command), (stdin, stdout.sink, stderr.sink), readers)
    output, errors = stdout.finish(), stderr.finish().decode(errors="replace")
    os.close(stdin)
    result = {
        "exit_code": code,
        "ending": f"status {code}" if code >= 0 else signal.strsignal(-code),
        "limit": limit or ("output" if len(output) > most_bytes else None),
        "stderr": errors.replace(confinement.folder or "\0", "").replace("/sandbox/work/", "/work/"),
        "cpu_seconds": supervisor.cpu_seconds,
        "need": confinement.refused_need(),
    }
    if code == -signal.SIGKILL and not limit:
        raise JobFailed("something killed the program.")
    say({"result": result}, output)


def run_program(job: dict[str, Any], confinement: Confinement) -> dict[str, object]:
    write_file(job["file"], job["source"])
    os.environ.update(job["env"])
    os.environ["PATH"] += job["path"]
    run(job["build"] or ["true"], job["limits"], os.open(os.devnull, os.O_RDONLY), ERROR_BYTES, confinement)
    while step := parse(read_part()):
        run(job["run"], step["limits"], as_input(read_part()), step["most_bytes"], confinement)
    return {}
