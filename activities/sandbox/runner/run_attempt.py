"""Loads a solution and runs a suite against it."""

from __future__ import annotations

import builtins
import inspect
import random
import sys
import types
from contextlib import suppress
from typing import NoReturn

from describe import describe_frames, failure_kind, one_line, quote_line
from guard import Guard
from journal import Journal
from load_suite import FORGOTTEN_MODULES, SUITE_MODULE, find_tests, forgotten_imports, suite_module, try_import
from recorder import Recorder
from suite_source import SOLUTION_FILE, SUBJECTS, SUITE_FILE, SuiteSource


def fields_of(record: type) -> object:
    code = getattr(vars(record).get("__init__"), "__code__", None)
    return code and (code.co_varnames, code.co_names)


def share_classes(suite: types.ModuleType, solution: types.ModuleType, names_used: set[str]) -> None:
    """Makes a ListNode, or an exception, that both sides know by one name into one class: the suite's."""
    for name, theirs in list(vars(suite).items()):
        if not isinstance(theirs, type) or theirs.__module__ != SUITE_MODULE or name not in names_used:
            continue
        own = vars(solution).setdefault(name, theirs)
        if isinstance(own, type) and own.__bases__ == theirs.__bases__ and not own.__subclasses__():
            only_holds_data = all(
                key in ("__init__", "__repr__") or (key.startswith("__") and not callable(value))
                for key, value in vars(own).items()
            )
            if only_holds_data and fields_of(own) == fields_of(theirs):
                vars(solution)[name] = theirs


def run_attempt(solution_text: str, tests_text: str, journal: Journal) -> NoReturn:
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
    guard = Guard(journal, code, filter(None, map(inspect.getmodule, imported)), suite_uses_any="ANY" in tests_text)

    solution = sys.modules["solution"] = sys.modules["__main__"] = types.ModuleType("solution")
    solution.__file__ = SOLUTION_FILE
    names = vars(solution)
    # Left to itself, `exec` would hand over the guard's private copy.
    names["__builtins__"] = builtins
    journal.solution_ran = True
    try:
        guard.call(exec, (code, names), {})
    except BaseException as error:
        stop("The solution fails as it loads", error)
    subject = next((names[name] for name in SUBJECTS if name in names), None)
    if subject is None and source.global_names.intersection(SUBJECTS) and "solution" not in source.modules:
        advice = "The tests call a top-level function of exactly that name: rename the main function."
        journal.finish("stop", "no_solution", "The solution does not define `solution`.", advice)
    for name in SUBJECTS:
        names.setdefault(name, subject)

    for name in source.free_names:
        is_own_class = isinstance(names.get(name), type) and name not in (*FORGOTTEN_MODULES, "TestCase")
        if name in names and (name not in helpers or is_own_class or name == "datetime"):
            helpers[name] = names[name]
    suite = suite_module(solution, guard.wrap(subject), helpers, guard.vet)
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
