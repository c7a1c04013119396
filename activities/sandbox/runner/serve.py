"""Usage: serve.py warm|single|unsafe, or serve.py landlock READABLE_PATH... Answers each job with a line.

A server only imports and forks. Each job is read by a fork of its own, so no job can find another in its memory.
"""

from __future__ import annotations

import gc
import json
import mmap
import os
import signal
import sys
import traceback
from collections.abc import Callable
from importlib import import_module

from confine.confinement import Confinement, JobFailed
from confine.namespaces import Bubblewrap, CannotNest, WarmBubblewrap
from confine.supervise import JobRefused, Supervisor, WorkerGone
from run_command import run_command
from run_suite import prepare_interpreter, run_suite

COMMON_IMPORTS = ("bisect", "collections", "copy", "dataclasses", "heapq", "math", "string", "typing")
DONE, NO_MORE_JOBS, CANNOT_NEST = 0, 3, 4
SIZE_DIGITS = 12
TRIAL_LIMITS = {"cpu_seconds": 10, "wall_seconds": 60, "memory_mib": 1024, "processes": 1, "disk_mib": 1.0}


def say(message: object) -> None:
    with open(1, "w", closefd=False) as output:
        output.write(json.dumps(message) + "\n")


def read_block(size: int) -> mmap.mmap:
    """Straight into memory that a fork can unmap, so that no copy is left in it."""
    block, filled = mmap.mmap(-1, size), 0
    while filled < size:
        count = os.readv(0, [memoryview(block)[filled:]])
        if not count:
            raise WorkerGone
        filled += count
    return block


def read_part() -> mmap.mmap:
    return read_block(int(read_block(SIZE_DIGITS).read()))


def try_confinement(confinement: Confinement) -> int:
    confinement.open(TRIAL_LIMITS)
    if Supervisor(confinement, TRIAL_LIMITS).run(lambda: os._exit(0), (2, 2, 2), {}).exit_code:
        raise JobFailed("a confined process could not run.")
    return DONE


def serve_job(confinement: Confinement, greet: bool) -> int:
    """A job has two parts. The second is what a solution must not see."""
    reply: dict[str, object]
    try:
        confinement.prepare()
        if greet:
            say("ready")
        job, hidden = json.loads(read_part().read()), read_part()
        confinement.open(job["limits"])
        result = run_command(job, confinement) if job["kind"] == "command" else run_suite(job, hidden, confinement)
        reply = {"result": result}
    except WorkerGone:
        return NO_MORE_JOBS
    except CannotNest:
        if greet:
            return CANNOT_NEST
        raise
    except JobRefused as error:
        reply = {"refused": str(error)}
    except (JobFailed, OSError) as error:
        reply = {"fault": str(error)}
    finally:
        # Here too, since the worker may have killed the server.
        confinement.clean_up()
    say(reply)
    return DONE


def in_supervisor(confinement: Confinement, work: Callable[[], int]) -> int:
    supervisor = confinement.fork_supervisor()
    if supervisor == 0:
        status = 1
        try:
            status = work()
        except (JobFailed, OSError) as error:
            print(error, file=sys.stderr)
        except BaseException:
            traceback.print_exc()
        finally:
            os._exit(status)
    status = os.waitstatus_to_exitcode(os.waitpid(supervisor, 0)[1])
    confinement.clean_up()
    return status


def choose_confinement(mode: str, readable: list[str]) -> Confinement:
    if mode != "landlock":
        return {"warm": WarmBubblewrap, "single": Bubblewrap, "unsafe": Confinement}[mode]()
    from confine.landlock import Landlock

    try:
        confinement = Landlock(readable)
    except OSError as error:
        sys.exit(str(error))
    if in_supervisor(confinement, lambda: try_confinement(confinement)) != DONE:
        sys.exit(1)
    return confinement


def main() -> None:
    mode, *readable = sys.argv[1:]
    # Process 1 gets only the signals that it has a handler for.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    confinement = choose_confinement(mode, readable)
    prepare_interpreter()
    if mode == "single":
        os._exit(serve_job(confinement, True))
    for name in COMMON_IMPORTS:
        import_module(name)
    # A collection in a fork would copy every page that it looks at.
    gc.freeze()
    try:
        status = in_supervisor(confinement, lambda: serve_job(confinement, True))
    except CannotNest:
        status = CANNOT_NEST
    while status == DONE:
        status = in_supervisor(confinement, lambda: serve_job(confinement, False))
    if status == CANNOT_NEST:
        say("cannot_nest")
    elif status != NO_MORE_JOBS:
        sys.exit("the process that watched over the job was lost.")


if __name__ == "__main__":
    main()
