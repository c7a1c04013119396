"""Runs a suite against a solution in the same process."""

from __future__ import annotations

import inspect
import os
import random
import sys
import types
import unittest
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, NoReturn

from forgotten_imports import FORGOTTEN_MODULES
from guard import Guard
from journal import Journal
from load_solution import compile_solution, load_solution, stop_for, subjects_for
from load_suite import find_tests, given_names, suite_module, try_import
from recorder import Observer, Recorder
from shared_classes import adopt_class, share_classes
from suite_source import ADOPT, SOLUTION_FILE, SUBJECTS, SUITE_FILE, VET, SuiteSource

Tests = dict[str, unittest.TestCase]


def run_tests(
    suite: types.ModuleType,
    source: SuiteSource,
    solution_text: str,
    journal: Journal,
    observer: Observer,
    once_loaded: Callable[[Tests], object] = lambda _: None,
) -> NoReturn:
    sources = {SUITE_FILE: source.text, SOLUTION_FILE: solution_text}
    random.seed(0)
    try:
        exec(source.code, vars(suite))
        tests = find_tests(suite, source)
    except BaseException as error:
        raise stop_for("The suite cannot load with this solution", error, sources) from None
    once_loaded(tests)
    try:
        Recorder(journal, sources, observer).run(tests)
    except BaseException as error:
        raise stop_for("The solution broke off the tests", error, sources) from None
    journal.finish()


def run_attempt(
    job: dict[str, Any], hidden: dict[str, Any], journal: Journal, new_guard: Callable[..., Guard] = Guard
) -> NoReturn:
    code = compile_solution(job["solution"])
    sys.path.append(os.getcwd())

    # What the suite imports is loaded first, so that the guard knows it as it should be.
    source = SuiteSource(hidden["tests"], job["entry_point"], job["preamble"], is_guarded=True)
    helpers = given_names(source, hidden.get("test_data"), journal.meter)
    imported = [*helpers.values(), *(value for line in source.imports for value in try_import(line).values())]
    guard = new_guard(journal, code, filter(None, map(inspect.getmodule, imported)), "ANY" in source.text)

    journal.solution_ran = True
    solution, found = load_solution(code, job, lambda *args: guard.call(exec, args, {}))
    subjects, names = subjects_for(source, found), vars(solution)
    for name in SUBJECTS:
        names.setdefault(name, next(iter(found.values()), None))
    for name in source.free_names:
        is_own_class = isinstance(names.get(name), type) and name not in (*FORGOTTEN_MODULES, "TestCase")
        is_open = name not in (*source.forgotten_names, *source.given) or is_own_class or name == "datetime"
        if name in names and is_open:
            helpers[name] = names[name]
    # A suite that reads the function's bytecode must not get the wrapper's.
    wrapped = {id(each): each if source.reads_bytecode else guard.wrap(each) for each in subjects.values()}
    suite = suite_module(solution, {name: wrapped[id(each)] for name, each in subjects.items()}, helpers)
    vars(suite).update({VET: guard.vet, ADOPT: partial(adopt_class, solution)})

    def protect(tests: Tests) -> None:
        for name in job.get("unfinished", ()):
            tests.pop(name, None)
        with suppress(Exception):
            share_classes(suite, solution, guard.names_used)
        guard.protect_suite(suite, tests.values())

    journal.add("loaded")
    run_tests(suite, source, job["solution"], journal, guard, protect)
