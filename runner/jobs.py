"""The jobs of grading: to run a suite against a solution, a reference or nothing, to edit it, and to generate inputs.

A server preloads this module, and a session uses its `prepare`, `call` and `OWN_FILES`.
"""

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
from importlib import import_module
from typing import Any, NoReturn

from runner.check.checker import ask_checker
from runner.check.examples import examples_as_tests
from runner.check.missing_modules import missing_modules
from runner.check.mutants import mutants_of
from runner.check.reference import ReferenceGuard
from runner.check.remove_tests import remove_tests
from runner.check.statement import choices_in
from runner.check.validity import check_suite
from runner.confine.confinement import Confinement, JobFailed
from runner.confine.supervise import Events, Supervisor
from runner.generated.calls import answer, generate
from runner.generated.probe import ProbeGuard
from runner.pythonpath.sitecustomize import note_refused_paths, patch_library
from runner.separate.attempt import run_separately
from runner.session.wire import Parts, parse
from runner.shared.attempt import run_attempt
from runner.suite.benchmark_cases import list_cases
from runner.suite.describe import one_line
from runner.suite.journal import Journal
from runner.suite.solution import Stop
from runner.suite.source import SOLUTION_FILE, SuiteSource

OWN_FILES = {SOLUTION_FILE}
COMMON_IMPORTS = ("array", "bisect", "collections", "copy", "dataclasses", "heapq", "math", "string", "typing")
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


def prepare() -> None:
    """What all runs have in common, done once before the forks."""
    for name, module in list(sys.modules.items()):
        if name != "__main__" and (getattr(module, "__file__", None) or "").startswith(f"{RUNNER_FOLDER}/"):
            del sys.modules[name]
    sys.path[:] = [path for path in sys.path if not f"{path}/".startswith(f"{RUNNER_FOLDER}/")]
    patch_library()
    sys.argv[:] = ["solution.py"]
    sys.setrecursionlimit(sys.getrecursionlimit() + FRAMES_OF_THE_RUNNER)
    sys.stdout = open(1, "w", errors="backslashreplace", closefd=False)
    site.setquit()
    warnings.simplefilter("ignore")
    fix_seeds()
    # The runner finds the tests itself, so a call without a guard has nothing to do.
    result = types.SimpleNamespace(result=unittest.TestResult())
    vars(unittest)["main"] = lambda *_, **__: result
    for name in COMMON_IMPORTS:
        import_module(name)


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
        if head["job"] == "separate":
            run_separately(job, block, journal, confinement)
        hidden = parse(block)
        if head["job"] == "suite":
            check_suite(job, hidden["tests"], hidden.get("test_data"), journal)
        elif head["job"] == "reference":
            run_reference(job, hidden, journal)
        elif head["job"] == "edit":
            edit(job, hidden["tests"], journal)
        elif head["job"] == "checker":
            journal.finish("result", json.dumps(ask_checker(**hidden)))
        elif head["job"] == "imports":
            journal.finish("result", json.dumps(missing_modules(**hidden)))
        elif head["job"] == "cases":
            journal.finish("result", list_cases(hidden["test_data"], hidden["tests"], journal.meter))
        elif head["job"] == "statement":
            journal.finish("result", json.dumps(choices_in(hidden["statement"])))
        elif head["job"] == "generate":
            generate(job, journal)
        elif head["job"] == "answer":
            answer(job, journal)
        elif head["job"] == "probe":
            run_attempt(job, hidden, journal, partial(ProbeGuard, job["change"]))
        run_attempt(job, hidden, journal)
    except Stop as stop:
        journal.finish("stop", *stop.args)
    except Exception as error:
        # Once the solution has run it may be the cause, and it must not be able to get out of a verdict.
        if not journal.solution_ran:
            journal.add("crashed", one_line(error))


def call(head: dict[str, Any], parts: Parts, confinement: Confinement, events: Events) -> tuple[Supervisor, memoryview]:
    """`head` has the job's name and limits. The parts are what a solution may see, and what it must not."""
    (given, hidden), journal = parts, Journal()
    supervisor = Supervisor(confinement, events, head["limits"], journal.meter if head["job"] == "separate" else None)
    with open(os.devnull, "r+b", buffering=0) as nothing:
        supervisor.run(partial(work, head, given, hidden, journal, confinement), [nothing.fileno()] * 3, {})
    was_killed = supervisor.exit_code in (-signal.SIGKILL, -signal.SIGTERM) and not supervisor.limit
    if was_killed and not journal.signals.were_possible():
        raise JobFailed("something outside killed the tests.")
    return supervisor, journal.written()
