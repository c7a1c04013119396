"""The jobs that run a suite: against a solution, or against one that does nothing."""

from __future__ import annotations

import itertools
import os
import random
import signal
import site
import sys
import types
import unittest
import warnings
from typing import Any

from check_suite import check_suite
from describe import one_line
from journal import Journal
from run_attempt import run_attempt
from supervise import JobFailed, supervise

RUNNER_FOLDER = os.path.dirname(__file__)
RUNNER_MODULES = [name[:-3] for name in os.listdir(RUNNER_FOLDER) if name.endswith(".py")]
# So that a solution can recurse as deep as it could in a script of its own.
FRAMES_OF_THE_RUNNER = 50


def fix_seeds() -> None:
    seed, seeds = random.Random.seed, itertools.count()

    def fixed_seed(self: random.Random, a: Any = None, version: int = 2) -> None:
        seed(self, next(seeds) if a is None else a, version)

    random.Random.seed = fixed_seed  # type: ignore[method-assign]
    random.seed = types.MethodType(fixed_seed, vars(random)["_inst"])


def prepare_interpreter() -> None:
    """What all runs have in common, done once before the forks."""
    for name in RUNNER_MODULES:
        sys.modules.pop(name, None)
    sys.path[:] = [path for path in sys.path if path != RUNNER_FOLDER]
    sys.argv[:] = ["solution.py"]
    sys.setrecursionlimit(sys.getrecursionlimit() + FRAMES_OF_THE_RUNNER)
    sys.stdout = open(1, "w", errors="backslashreplace", closefd=False)
    site.setquit()
    warnings.simplefilter("ignore")
    fix_seeds()
    # The runner finds the tests itself, so a call without a guard has nothing to do.
    result = types.SimpleNamespace(result=unittest.TestResult())
    vars(unittest)["main"] = lambda *_, **__: result


def run_suite(job: dict[str, Any]) -> dict[str, object]:
    journal = Journal()

    def work() -> None:
        journal.claim()
        try:
            sys.path.append(os.getcwd())
            random.seed(0)
            # As under unittest, so that a test can record warnings without setting a filter.
            warnings.simplefilter("default")
            if job["kind"] == "suite":
                check_suite(job["tests"], journal)
            run_attempt(job["solution"], job["tests"], job["entry_point"], job["preamble"], journal)
        except Exception as error:
            # Once the solution has run it may be the cause, and it must not be able to get out of a verdict.
            if not journal.solution_ran:
                journal.add("crashed", one_line(error))

    solution = job.get("solution", "def solution(*args, **kwargs):\n    pass\n")
    with open("solution.py", "w", errors="replace") as file:
        # Only for suites that read the source. A solution larger than the disk still runs.
        file.write(solution if len(solution) * 8 < job["limits"]["disk_mib"] * 2**20 else "")
    nothing = os.open(os.devnull, os.O_RDWR)
    code, limit = supervise(work, job["limits"], (nothing, nothing, nothing), {})
    record = journal.read()
    for line in record.splitlines():
        if line.startswith('["crashed",'):
            raise JobFailed(f"the test runner crashed: {line}")
    if code in (-signal.SIGKILL, -signal.SIGTERM) and not limit and '["signals"]\n' not in record:
        raise JobFailed("something outside killed the tests.")
    ending = f"status {code}" if code >= 0 else signal.strsignal(-code)
    return {"journal": record, "limit": limit, "ending": ending}
