"""The jobs that read a suite: to run it against a solution, a reference or nothing, or to edit it."""

from __future__ import annotations

import itertools
import json
import mmap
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
from confine.confinement import Confinement, JobFailed
from confine.supervise import Supervisor
from describe import one_line
from examples import examples_as_tests
from journal import Journal
from load_solution import Stop
from mutants import mutants_of
from remove_tests import remove_tests
from run_attempt import run_attempt
from separate.run_separately import run_separately
from stock.sitecustomize import mend_library, note_refused_paths
from suite_source import SOLUTION_FILE, SuiteSource
from watch_reference import ReferenceGuard
from wire import parse

RUNNER_FOLDER = os.path.dirname(__file__)
# So that a solution can recurse as deep as it could in a script of its own.
FRAMES_OF_THE_RUNNER = 50
DOES_NOTHING = "def solution(*args, **kwargs):\n    pass\n"


def fix_seeds() -> None:
    seed, seeds = random.Random.seed, itertools.count()

    def fixed_seed(self: random.Random, a: Any = None, version: int = 2) -> None:
        seed(self, next(seeds) if a is None else a, version)

    random.Random.seed = fixed_seed  # type: ignore[method-assign]
    random.seed = types.MethodType(fixed_seed, vars(random)["_inst"])


def prepare_interpreter() -> None:
    """What all runs have in common, done once before the forks."""
    for name, module in list(sys.modules.items()):
        if name != "__main__" and (getattr(module, "__file__", None) or "").startswith(f"{RUNNER_FOLDER}/"):
            del sys.modules[name]
    sys.path[:] = [path for path in sys.path if not f"{path}/".startswith(f"{RUNNER_FOLDER}/")]
    mend_library()
    sys.argv[:] = ["solution.py"]
    sys.setrecursionlimit(sys.getrecursionlimit() + FRAMES_OF_THE_RUNNER)
    sys.stdout = open(1, "w", errors="backslashreplace", closefd=False)
    site.setquit()
    warnings.simplefilter("ignore")
    fix_seeds()
    # The runner finds the tests itself, so a call without a guard has nothing to do.
    result = types.SimpleNamespace(result=unittest.TestResult())
    vars(unittest)["main"] = lambda *_, **__: result


def run_reference(job: dict[str, Any], hidden: dict[str, Any], journal: Journal) -> NoReturn:
    examples = examples_as_tests(hidden["statement"]) if "def solution(" in job["solution"] else ""
    # Tests beside bare assertions would leave those to run as the suite loads.
    if SuiteSource(hidden["tests"], job["entry_point"], job["preamble"]).steps:
        examples = ""
    journal.add("result", examples)
    run_attempt(
        job, {**hidden, "tests": hidden["tests"] + examples}, journal, partial(ReferenceGuard, hidden["statement"])
    )


def edit(job: dict[str, Any], tests: str, journal: Journal) -> NoReturn:
    kept, set_aside = (remove_tests(tests, set(job[names])) for names in ("set_aside", "kept"))
    mutants = list(mutants_of(job["solution"]))
    journal.finish("result", json.dumps({"kept": kept, "set_aside": set_aside, "mutants": mutants}))


def work(head: dict[str, Any], given: mmap.mmap, block: mmap.mmap, journal: Journal, confinement: Confinement) -> None:
    journal.claim()
    try:
        job = {**head, **parse(given)}
        job["solution"] = text = job.get("solution", DOES_NOTHING).removeprefix("\ufeff")
        with open(SOLUTION_FILE, "w", errors="replace") as file:
            # Only for suites that read the source. A solution larger than the disk still runs.
            file.write(text if len(text) * 8 < job["limits"]["disk_mib"] * 2**20 else "")
        note_refused_paths()
        random.seed(0)
        # As under unittest, so that a test can record warnings without setting a filter.
        warnings.simplefilter("default")
        if job["kind"] == "separate":
            run_separately(job, block, journal, confinement)
        hidden = parse(block)
        if job["kind"] == "suite":
            check_suite(job, hidden["tests"], hidden.get("test_data"), journal)
        elif job["kind"] == "reference":
            run_reference(job, hidden, journal)
        elif job["kind"] == "edit":
            edit(job, hidden["tests"], journal)
        run_attempt(job, hidden, journal)
    except Stop as stop:
        journal.finish("stop", *stop.args)
    except Exception as error:
        # Once the solution has run it may be the cause, and it must not be able to get out of a verdict.
        if not journal.solution_ran:
            journal.add("crashed", one_line(error))


def run_suite(
    head: dict[str, Any], given: mmap.mmap, hidden: mmap.mmap, confinement: Confinement
) -> tuple[dict[str, object], memoryview]:
    journal = Journal()
    meter = journal.meter if head["kind"] == "separate" else None
    with open(os.devnull, "r+b", buffering=0) as nothing:
        supervisor = Supervisor(confinement, head["limits"], meter)
        code, limit = supervisor.run(
            partial(work, head, given, hidden, journal, confinement), (nothing.fileno(),) * 3, {}
        )
    if code in (-signal.SIGKILL, -signal.SIGTERM) and not limit and not journal.signals.were_possible():
        raise JobFailed("something outside killed the tests.")
    ending = f"status {code}" if code >= 0 else signal.strsignal(-code)
    result = {"limit": limit, "ending": ending, "need": confinement.refused_need(), "folder": confinement.folder}
    return {**result, "cpu_seconds": supervisor.cpu_seconds}, journal.written()
