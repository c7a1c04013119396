"""Usage: serve.py warm|single|unsafe, or serve.py landlock READABLE_PATH...

A server only imports, and forks supervisors. One reads a job, and takes another only if nothing of it is left.
"""

from __future__ import annotations

import gc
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
from run_program import run_program
from run_suite import prepare_interpreter, run_suite
from wire import parse, read_part, say

COMMON_IMPORTS = ("array", "bisect", "collections", "copy", "dataclasses", "heapq", "math", "string", "typing")
DONE, NO_MORE_JOBS, CANNOT_NEST = 0, 3, 4
TRIAL_LIMITS = {"cpu_seconds": 10, "wall_seconds": 60, "memory_mib": 1024, "processes": 1, "disk_mib": 1.0}


def try_confinement(confinement: Confinement) -> int:
    confinement.prepare()
    confinement.open(TRIAL_LIMITS)
    if Supervisor(confinement, TRIAL_LIMITS).run(lambda: os._exit(0), (2, 2, 2), {}).exit_code:
        raise JobFailed("a confined process could not run.")
    confinement.clean_up()
    return DONE


def serve_job(confinement: Confinement) -> bool:
    """A job is its kind and limits, what a solution may see, and what it must not. True if it left no trace here."""
    head, given, hidden = parse(read_part()), read_part(), read_part()
    reply: dict[str, object]
    report: memoryview | bytes = b""
    is_clean = False
    try:
        confinement.open(head["limits"])
        if head["kind"] == "command":
            reply = {"result": run_command({**head, **parse(given)}, confinement)}
        elif head["kind"] == "program":
            reply = {"result": run_program({**head, **parse(given)}, confinement)}
        else:
            result, report = run_suite(head, given, hidden, confinement)
            reply, is_clean = {"result": result}, confinement.is_as_new()
    except JobRefused as error:
        reply = {"refused": str(error)}
    except (JobFailed, OSError) as error:
        reply = {"fault": str(error)}
    if not is_clean:
        confinement.clean_up()
    say(reply, report)
    return is_clean


def serve_jobs(confinement: Confinement, greet: bool) -> int:
    try:
        confinement.prepare()
        if greet:
            say("ready" if confinement.is_filtered else "unfiltered")
        while serve_job(confinement):
            pass
    except (WorkerGone, BrokenPipeError, ConnectionResetError):
        confinement.clean_up()
        return NO_MORE_JOBS
    except CannotNest:
        if greet:
            return CANNOT_NEST
        raise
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
    if status not in (DONE, NO_MORE_JOBS):
        confinement.clean_up()
    return status


def choose_confinement(mode: str, readable: list[str]) -> Confinement:
    if mode != "landlock":
        return Confinement() if mode == "unsafe" else WarmBubblewrap() if mode == "warm" else Bubblewrap()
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
        os._exit(serve_jobs(confinement, True))
    for name in COMMON_IMPORTS:
        import_module(name)
    # A collection in a fork would copy every page that it looks at.
    gc.freeze()
    try:
        status = in_supervisor(confinement, lambda: serve_jobs(confinement, True))
    except CannotNest:
        status = CANNOT_NEST
    while status == DONE:
        status = in_supervisor(confinement, lambda: serve_jobs(confinement, False))
    if status == CANNOT_NEST:
        say("cannot_nest")
    elif status != NO_MORE_JOBS:
        sys.exit("the process that watched over the job was lost.")


if __name__ == "__main__":
    main()
