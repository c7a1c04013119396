"""Loads a solution and runs a suite against it."""

from __future__ import annotations

import builtins
import inspect
import random
import sys
import types
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import NoReturn

from describe import describe_frames, failure_kind, one_line, quote_line
from guard import Guard
from journal import Journal
from load_suite import FORGOTTEN_MODULES, find_tests, forgotten_imports, suite_module, try_import
from recorder import Recorder
from shared_classes import adopt_class, share_classes
from suite_source import ADOPT, SOLUTION_FILE, SUBJECTS, SUITE_FILE, SuiteSource


def run_attempt(
    solution_text: str,
    tests_text: str,
    entry_point: str,
    preamble: str,
    journal: Journal,
    new_guard: Callable[..., Guard] = Guard,
) -> NoReturn:
    solution_text = solution_text.removeprefix("\ufeff")
    sources = {SUITE_FILE: tests_text, SOLUTION_FILE: solution_text}

    def stop(what: str, error: BaseException) -> NoReturn:
        journal.finish("stop", failure_kind(error), f"{what}: {one_line(error)}.", describe_frames(error, sources))

    try:
        code = compile(solution_text, SOLUTION_FILE, "exec", dont_inherit=True)
    except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
        line = quote_line(solution_text, getattr(error, "lineno", None))
        journal.finish("stop", "does_not_compile", f"The solution does not compile: {one_line(error)}.", line)

    # What the suite imports is loaded first, so that the guard knows it as it should be.
    source = SuiteSource(tests_text)
    helpers = forgotten_imports(source)
    imported = [*helpers.values(), *(value for line in source.imports for value in try_import(line).values())]
    guard = new_guard(journal, code, filter(None, map(inspect.getmodule, imported)), "ANY" in tests_text)

    solution = sys.modules["solution"] = sys.modules["__main__"] = types.ModuleType("solution")
    solution.__file__ = SOLUTION_FILE
    names = vars(solution)
    # Left to itself, `exec` would hand over the guard's private copy.
    names["__builtins__"] = builtins
    exec(compile(preamble, "preamble.py", "exec", dont_inherit=True), names)
    journal.solution_ran = True
    try:
        guard.call(exec, (code, names), {})
    except BaseException as error:
        stop("The solution fails as it loads", error)
    subject = next((names[name] for name in (*SUBJECTS, entry_point) if name in names), None)
    if subject is None and source.global_names.intersection(SUBJECTS) and "solution" not in source.modules:
        advice = "The tests call a top-level function of exactly that name: rename the main function."
        journal.finish("stop", "no_solution", "The solution does not define `solution`.", advice)
    for name in SUBJECTS:
        names.setdefault(name, subject)

    for name in source.free_names:
        is_own_class = isinstance(names.get(name), type) and name not in (*FORGOTTEN_MODULES, "TestCase")
        if name in names and (name not in helpers or is_own_class or name == "datetime"):
            helpers[name] = names[name]
    # A suite that reads the function's bytecode must not get the wrapper's.
    suite = suite_module(solution, subject if source.reads_bytecode else guard.wrap(subject), helpers, guard.vet)
    vars(suite)[ADOPT] = partial(adopt_class, solution)
    random.seed(0)
    try:
        exec(source.code, vars(suite))
        tests = find_tests(suite, source)
    except BaseException as error:
        stop("The suite cannot load with this solution", error)
    with suppress(Exception):
        share_classes(suite, solution, guard.names_used)
    guard.protect_suite(suite, tests.values())
    try:
        Recorder(journal, sources, guard).run(tests)
    except BaseException as error:
        stop("The solution broke off the tests", error)
    journal.finish()
