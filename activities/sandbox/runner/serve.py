"""Usage: serve.py warm|single|unsafe. Reads a job a line, and answers each with a line.

A warm server only imports and forks. Each job is read by a fork that already has namespaces of its
own, so no job can find another in its memory, files, processes or network.
"""

from __future__ import annotations

import gc
import json
import os
import shutil
import signal
import sys
import tempfile
from importlib import import_module

from isolate import (
    fork_into_namespaces,
    hide_from_children,
    mount_disk_and_drop_privileges,
    mounts_under_tmp,
    set_up_namespaces,
)
from run_command import run_command
from run_suite import prepare_interpreter, run_suite
from supervise import JobFailed, JobRefused, WorkerGone

COMMON_IMPORTS = ("bisect", "collections", "copy", "dataclasses", "heapq", "math", "string", "typing")
DONE, NO_MORE_JOBS, CANNOT_NEST = 0, 3, 4


def say(message: object) -> None:
    with open(1, "w", closefd=False) as output:
        output.write(json.dumps(message) + "\n")


def serve_job(mode: str, greet: bool, kept_under_tmp: list[str]) -> int:
    try:
        if mode == "warm":
            set_up_namespaces()
    except OSError:
        if greet:
            return CANNOT_NEST
        raise
    if greet:
        say("ready")
    with open(0, "rb", closefd=False) as source:
        line = source.readline()
    if not line.endswith(b"\n"):
        return NO_MORE_JOBS
    job = json.loads(line)
    if mode == "warm":
        mount_disk_and_drop_privileges(job["limits"]["disk_mib"], kept_under_tmp)
    folder = None
    if mode == "unsafe":
        folder = os.environ["HOME"] = os.environ["TMPDIR"] = tempfile.mkdtemp(
            prefix=f"prismflow-{os.urandom(8).hex()}-"
        )
        os.chdir(folder)
        tempfile.tempdir = folder
    else:
        hide_from_children()
    reply: dict[str, object]
    try:
        reply = {"result": run_command(job) if job["kind"] == "command" else run_suite(job)}
    except WorkerGone:
        return NO_MORE_JOBS
    except JobRefused as error:
        reply = {"refused": str(error)}
    except (JobFailed, OSError) as error:
        reply = {"fault": str(error)}
    finally:
        if folder:
            shutil.rmtree(folder, ignore_errors=True)
    say(reply)
    return DONE


def main() -> None:
    mode = sys.argv[1]
    # Process 1 gets only the signals that it has a handler for.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    prepare_interpreter()
    if mode == "single":
        os._exit(serve_job(mode, True, []))
    fork, kept_under_tmp = (fork_into_namespaces, mounts_under_tmp()) if mode == "warm" else (os.fork, [])
    for name in COMMON_IMPORTS:
        import_module(name)
    # A collection in a fork would copy every page that it looks at.
    gc.freeze()
    greet, status = True, DONE
    while status == DONE:
        try:
            child = fork()
        except OSError:
            if not greet or mode != "warm":
                raise
            status = CANNOT_NEST
            break
        if child == 0:
            os._exit(serve_job(mode, greet, kept_under_tmp))
        greet, status = False, os.waitstatus_to_exitcode(os.wait()[1])
    if status == CANNOT_NEST:
        say("cannot_nest")
    elif status != NO_MORE_JOBS:
        sys.exit("the process that watched over the job was lost.")


if __name__ == "__main__":
    main()
