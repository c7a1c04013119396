"""Builds the module that a suite runs in, finds its tests and runs them."""

from __future__ import annotations

import ast
import inspect
import random
import sys
import types
import unittest
from collections.abc import Callable, Iterator
from functools import partial
from importlib import import_module
from typing import Any, NoReturn

from runner.suite.benchmark_cases import case_checker
from runner.suite.describe import frames_of
from runner.suite.forgotten_imports import LAST_RESORT_OF, import_name, import_submodules
from runner.suite.journal import Journal, Meter
from runner.suite.plain_tests import OTHER_HOOKS, PYTEST_HOOKS, between_hooks, call_plain_test, is_mixin
from runner.suite.recorder import Observer, Recorder, Tests
from runner.suite.solution import stop_for
from runner.suite.source import CHECK_CASES, SOLUTION_FILE, SUITE_FILE, VIEW_MODULE, SuiteSource
from runner.suite.syntax import compile_module
from runner.suite.with_pytest import Pytest

SUITE_MODULE = "test_solution"

Finder = Callable[[types.ModuleType, SuiteSource], Tests]


def given_names(source: SuiteSource, data: str | None, meter: Meter) -> dict[str, object]:
    """What the suite uses and does not define, as far as the library or the problem's own code has it."""
    preamble: dict[str, object] = {"__name__": "preamble"}
    exec(source.preamble_code, preamble)
    for dotted in source.library_names:
        import_submodules(dotted)
    of_class = {"datetime.now", "datetime.strptime", "datetime.fromisoformat", "datetime.fromtimestamp"}
    is_called = "datetime" in source.called_names and "datetime.datetime" not in source.library_names
    means_class = "datetime" in source.forgotten_names and (is_called or not of_class.isdisjoint(source.library_names))
    from_library = [name for name in source.free_names if name in source.forgotten_names or name in LAST_RESORT_OF]
    return {
        **({CHECK_CASES: case_checker(data, meter)} if data else {}),
        **{name: import_name(name) for name in from_library},
        **({"datetime": import_module("datetime").datetime} if means_class else {}),
        **{name: preamble[name] for name in source.given if name in preamble},
    }


def try_import(statement: ast.Import | ast.ImportFrom) -> dict[str, object]:
    """Runs an import of the suite's ahead of time, unless it is of the solution."""
    names = [statement.module] if isinstance(statement, ast.ImportFrom) else [a.name for a in statement.names]
    imported: dict[str, object] = {}
    if not {"solution", "__main__", VIEW_MODULE}.intersection(names):
        exec(compile_module(ast.Module([statement], []), SUITE_FILE), {}, imported)
    return imported


def suite_module(solution: types.ModuleType, subjects: dict[str, Any], helpers: dict[str, object]) -> types.ModuleType:
    """The suite sees only `helpers` of the solution's names, so the solution cannot shadow a builtin."""
    view = sys.modules[VIEW_MODULE] = types.ModuleType("solution")
    vars(view).update(subjects, __all__=[], __getattr__=lambda name: getattr(solution, name))
    suite = sys.modules[SUITE_MODULE] = types.ModuleType(SUITE_MODULE)
    vars(suite).update({**helpers, **subjects, "__file__": SUITE_FILE})
    return suite


class PlainTest(unittest.FunctionTestCase):
    def __init__(self, function: Callable[[], Any], owner: type | None, name: str) -> None:
        super().__init__(lambda: call_plain_test(function))
        self.origin = owner, name


def plain_method_test(owner: type, name: str) -> unittest.TestCase:
    def run() -> None:
        instance = owner()
        test = getattr(instance, name)
        with between_hooks(PYTEST_HOOKS, instance, test), between_hooks(OTHER_HOOKS, instance, test):
            call_plain_test(test)

    return PlainTest(run, owner, name)


def run_step(step: types.CodeType, suite: types.ModuleType) -> None:
    try:
        exec(step, vars(suite))
    except SystemExit as ending:
        # A script may end with `sys.exit(main())`.
        if ending.code or any(file == SOLUTION_FILE for file, _, _ in frames_of(ending)):
            raise


def flatten(test: Any) -> Iterator[unittest.TestCase]:
    if isinstance(test, unittest.BaseTestSuite):
        for inner in test:
            yield from flatten(inner)
    elif test is not None:
        yield test


def apply_load_tests(hook: Callable[..., Any], found: Tests) -> Tests:
    """unittest's hook by which a suite chooses its own tests. One method may then run many times."""
    names = {id(test): name for name, test in found.items()}
    chosen = flatten(hook(unittest.TestLoader(), unittest.TestSuite(found.values()), None))
    tests: Tests = {}
    for test in {id(test): test for test in chosen}.values():
        name = names.get(id(test)) or test.id().removeprefix(f"{SUITE_MODULE}.")
        tests[f"{name} ({len(tests) + 1})" if name in tests else name] = test
    return tests


def find_tests(suite: types.ModuleType, source: SuiteSource) -> Tests:
    if source.steps:
        steps = (unittest.FunctionTestCase(partial(run_step, step, suite)) for step in source.steps)
        return {f"assert_{number}": test for number, test in enumerate(steps, 1)}
    tests: Tests = {}
    seen = set()
    for name, value in list(vars(suite).items()):
        is_the_solutions = name in source.free_names or name in source.imported_from_solution
        if is_the_solutions or getattr(value, "__module__", None) != SUITE_MODULE or id(value) in seen:
            continue
        if isinstance(value, type) and issubclass(value, unittest.TestCase):
            methods = [*unittest.TestLoader().getTestCaseNames(value)] or ["runTest"] * hasattr(value, "runTest")
            methods += sorted(source.misnamed_tests.intersection(dir(value)).difference(methods))
            tests.update({f"{name}.{method}": value(method) for method in methods})
            seen.add(id(value))
        elif isinstance(value, type) and name.startswith("Test") and not is_mixin(value):
            methods = [key for key in dir(value) if key.startswith("test") and callable(getattr(value, key))]
            tests.update({f"{name}.{method}": plain_method_test(value, method) for method in methods})
        elif inspect.isfunction(value) and (name.startswith("test") or name in source.misnamed_tests):
            is_helper = name in source.called_names and value.__code__.co_argcount > len(value.__defaults__ or ())
            if not is_helper and (name.startswith("test_") or not value.__code__.co_argcount):
                tests[name] = PlainTest(value, None, name)
    hook = vars(suite).get("load_tests")
    return apply_load_tests(hook, tests) if hook and "load_tests" not in source.free_names else tests


def start_finder(source: SuiteSource, journal: Journal) -> Finder:
    """Before the suite or the solution runs. A script may use pytest's assertions, but has no test for it."""
    pytest = Pytest(journal) if source.needs_pytest else None

    def find(suite: types.ModuleType, source: SuiteSource) -> Tests:
        tests = (pytest.find_tests if pytest and not source.steps else find_tests)(suite, source)
        if source.main_block:
            tests["main_block"] = unittest.FunctionTestCase(partial(run_step, source.main_block, suite))
        return tests

    return find


def run_tests(
    suite: types.ModuleType,
    source: SuiteSource,
    find: Finder,
    solution_text: str,
    observer: Observer,
    once_loaded: Callable[[Tests], object] = lambda _: None,
) -> NoReturn:
    sources = {SUITE_FILE: source.text, SOLUTION_FILE: solution_text}
    random.seed(0)
    try:
        exec(source.code, vars(suite))
        tests = find(suite, source)
    except BaseException as error:
        raise stop_for("The suite cannot load with this solution", error, sources) from None
    once_loaded(tests)
    try:
        Recorder(observer, sources, source.loop_lines).run(tests)
    except BaseException as error:
        raise stop_for("The solution broke off the tests", error, sources) from None
    observer.journal.finish()
