"""The jobs that read a suite: to run it against a solution, a reference or nothing, or to edit it."""

from __future__ import annotations

import itertools
import json
import os
import random
import signal
import site
import sys
import types
import unittest
import warnings
from functools import partial
from typing import Any, NoReturn

from check_suite import check_suite
from describe import one_line
from examples import examples_as_tests
from journal import Journal
from mutants import mutants_of
from remove_tests import remove_tests
from run_attempt import run_attempt
from supervise import JobFailed, supervise
from watch_reference import ReferenceGuard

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


def run_reference(job: dict[str, Any], journal: Journal) -> NoReturn:
    examples = examples_as_tests(job["statement"]) if "def solution(" in job["solution"] else ""
    journal.add("result", examples)
    guard = partial(ReferenceGuard, job["statement"])
    run_attempt(job["solution"], job["tests"] + examples, job["entry_point"], job["preamble"], journal, guard)


def edit(job: dict[str, Any], journal: Journal) -> NoReturn:
    kept, set_aside = (remove_tests(job["tests"], set(job[names])) for names in ("set_aside", "kept"))
    mutants = list(mutants_of(job["solution"]))
    journal.finish("result", json.dumps({"kept": kept, "set_aside": set_aside, "mutants": mutants}))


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
            elif job["kind"] == "reference":
                run_reference(job, journal)
            elif job["kind"] == "edit":
                edit(job, journal)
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
