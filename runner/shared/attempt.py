"""Runs a suite against a solution in the same process."""

from __future__ import annotations

import inspect
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, NoReturn

from runner.cheats.guard import Guard
from runner.shared.classes import adopt_class, share_classes
from runner.suite.forgotten_imports import FORGOTTEN_MODULES
from runner.suite.journal import Journal
from runner.suite.one_module import join, patched_names
from runner.suite.recorder import Tests
from runner.suite.run import given_names, run_tests, start_finder, suite_module, try_import
from runner.suite.solution import compile_solution, load_solution, subjects_for
from runner.suite.source import ADOPT, SUBJECTS, VET, SuiteSource


def run_attempt(
    job: dict[str, Any], hidden: dict[str, Any], journal: Journal, new_guard: Callable[..., Guard] = Guard
) -> NoReturn:
    code = compile_solution(job["solution"], job["entry_point"])
    sys.path.append(os.getcwd())

    # What the suite imports is loaded first, so that the guard sees it before the solution can change it.
    source = SuiteSource(hidden["tests"], job["entry_point"], job["preamble"], is_guarded=True)
    find = start_finder(source, journal)
    helpers = given_names(source, hidden.get("test_data"), journal.meter)
    imported = [*helpers.values(), *(value for line in source.imports for value in try_import(line).values())]
    guard = new_guard(journal, code, filter(None, map(inspect.getmodule, imported)), "ANY" in source.text)
    if source.needs_pytest:
        guard.protect_pytest()

    journal.solution_ran = True
    solution, found = load_solution(code, job, lambda *args: guard.call(exec, args, {}))
    subjects, names = subjects_for(source, found), vars(solution)
    for name in SUBJECTS:
        names.setdefault(name, next(iter(found.values()), None))
    for name in source.free_names:
        is_own_class = isinstance(names.get(name), type) and name not in (*FORGOTTEN_MODULES, "TestCase")
        is_theirs = name not in (*source.forgotten_names, *source.given) or is_own_class or name == "datetime"
        if name in names and is_theirs:
            helpers[name] = names[name]
    # A suite that reads the function's bytecode must not get the wrapper's.
    wrapped = {id(each): each if source.reads_bytecode else guard.wrap(each) for each in subjects.values()}
    suite = suite_module(solution, {name: wrapped[id(each)] for name, each in subjects.items()}, helpers)
    join(suite, solution, patched_names(source))
    vars(suite).update({VET: guard.vet, ADOPT: partial(adopt_class, solution)})

    def protect(tests: Tests) -> None:
        for name in job.get("unfinished", ()):
            tests.pop(name, None)
        with suppress(Exception):
            share_classes(suite, solution, guard.names_used)
        guard.protect_suite(suite, tests.values())

    journal.add("loaded")
    run_tests(suite, source, find, job["solution"], guard, protect)
