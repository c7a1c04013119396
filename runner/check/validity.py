"""Runs a suite against a solution that does nothing. No real solution is in reach."""

from __future__ import annotations

import ast
import os
import sys
import types
import unittest
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NoReturn

from runner.check.dropped_tests import dropped_tests
from runner.check.needs_sharing import needs_sharing
from runner.check.overwritten_tests import MadeFunctions
from runner.separate.values import is_plain
from runner.suite.describe import clip, one_line
from runner.suite.forgotten_imports import LAST_RESORT_OF
from runner.suite.journal import Journal
from runner.suite.one_module import join, patched_names
from runner.suite.recorder import EXPECTED_TO_FAIL, Observer, Recorder, Tests
from runner.suite.run import Finder, given_names, start_finder, suite_module, try_import
from runner.suite.solution import new_solution_module
from runner.suite.source import SOLUTION_FILE, SUBJECTS, SUITE_FILE, SuiteSource
from runner.suite.syntax import COMPILE_ERRORS, FUNCTIONS, IMPORTS, compile_module, name_of

# A suite may loop until it gets the right answer, which here never comes.
MOST_CALLS = 1_000_000
CALLS_LOOKED_AT = 200
# In a shared process, pytest's time for each case counts as the solution's.
PYTEST_CASES_PER_SECOND = 100
LONGEST_KEPT_SUITE = 16_000
STAND_IN = "def solution(*args, **kwargs):\n    touch(*args, *kwargs.values())\n"
INDIRECT = {"inspect", "dis", "subprocess", "runpy", "multiprocessing", "Process", "Pool", "ProcessPoolExecutor"}
INSTALL_IT = "Only the standard library is, and what a plan lists under `packages`."
NO_TEST = "The suite holds no test."
CONDITIONAL_SKIPS = {"skipIf", "skipUnless", "skipif", "skipTest", "SkipTest"}
IMPORTS_BY_NAME = ("importorskip", "find_spec", "import_module")


class StandIn(Observer):
    """The solution that does nothing. It notes when the suite comes to depend on it."""

    def __init__(self, journal: Journal, source: SuiteSource) -> None:
        self.journal, self.source = journal, source
        self.calls = 0
        self.is_shared = self.is_too_long_to_share = False
        self.in_test = self.touched_in_test = self.touched_outside_tests = self.touched_while_loading = False
        self.module = new_solution_module(touch=self.touch, __file__=SOLUTION_FILE, __getattr__=self.module_attribute)
        exec(compile_module(STAND_IN, SOLUTION_FILE), vars(self.module))
        self.function = vars(self.module)["function_to_test"] = self.module.solution

    def touch(self, *given: object) -> None:
        self.calls += 1
        if self.calls < CALLS_LOOKED_AT and self.journal.is_writer() and not is_plain(given):
            self.share()
        if self.calls == 1 and self.journal.is_writer():
            self.journal.add("touched")
        if self.calls > MOST_CALLS:
            raise RuntimeError("The solution never answers.")
        self.touched_in_test = True
        # Each assertion of a script may rest on the calls before it.
        self.touched_outside_tests |= bool(self.source.steps) or not self.in_test

    def share(self) -> None:
        self.is_shared = True
        self.journal.add("shared")

    def module_attribute(self, name: str) -> object:
        if name.startswith("__"):
            raise AttributeError(name)
        return self.helper(name)

    def helper(self, name: str) -> object:
        """Stands for a class, function or constant that the real solution may define."""
        touch = self.touch
        if name.isupper():
            touch()

        class AnyAttribute(type):
            def __getattr__(cls, attribute: str) -> object:
                if attribute.startswith("__"):
                    raise AttributeError(attribute)
                touch()
                return cls

        def initialise(*args: object, **kwargs: object) -> None:
            touch()

        return AnyAttribute(name, (Exception,), {"__init__": initialise, "__module__": "solution"})

    def begin(self, test: unittest.TestCase) -> None:
        if self.is_shared and self.is_too_long_to_share:
            self.journal.finish("invalid", "The suite has more pytest cases than the time limit has room for.")
        self.in_test, self.touched_in_test = True, False

    def end(self, name: str, status: str, message: str) -> None:
        if status == "skipped" and message != EXPECTED_TO_FAIL:
            self.check_skip(name)
        # An earlier test may have stored an answer, which this one then finds wrong, or finds to be None.
        is_own_fault = (status == "errored" and "None" not in message) or (status == "failed" and not self.calls)
        if is_own_fault and not (self.touched_in_test or self.touched_outside_tests):
            self.journal.add("broken", name)
        self.in_test = self.touched_in_test = False

    def check_skip(self, name: str) -> None:
        """The suite's author may leave a test out. Neither the machine nor a solution may."""
        if missing := missing_module(self.source):
            self.journal.finish("invalid", missing)
        is_conditional = not CONDITIONAL_SKIPS.isdisjoint(self.source.called_names)
        if self.touched_in_test or (self.touched_while_loading and is_conditional):
            self.journal.finish(
                "invalid", f"Whether the suite skips {name} may depend on the solution. Let it pass or fail."
            )

    def leads_to_solution(self, name: str, value: Any, subjects: list[str]) -> bool:
        """Whether what the suite bound to `name` is the solution, or passes calls on to it."""
        inner = getattr(value, "func", None) or getattr(value, "__wrapped__", None)
        if value is self.module or self.function in (value, inner) or getattr(value, "__module__", "") == "solution":
            return True
        return any(
            other != name and other in value.__code__.co_names for other in subjects if hasattr(value, "__code__")
        )


def may_depend_unseen(source: SuiteSource) -> bool:
    """Whether a test may depend on the solution without a call that the stand-in would notice."""
    theirs = source.solution_names()
    for node in source.nodes:
        if isinstance(node, ast.Attribute) and getattr(node.value, "id", "") in theirs and node.attr not in SUBJECTS:
            return True
        if isinstance(node, ast.Call) and not name_of(node.func).startswith(("assertRaises", "assertIsInst", "check")):
            if any(getattr(argument, "id", "") in theirs for argument in node.args):
                return True
    return SOLUTION_FILE in source.text or not INDIRECT.isdisjoint(source.global_names)


def defines_subject(name: str) -> str:
    return f"The suite defines `{name}` itself, so it would not test the solution."


def lacks_module(error: ModuleNotFoundError) -> str:
    return f"The suite imports the module `{clip(str(error.name))}`, which is not there. {INSTALL_IT}"


def missing_module(source: SuiteSource) -> str | None:
    """Of the imports that the suite can do without, by skipping tests."""
    tried = [each for node in source.nodes if isinstance(node, ast.Try) for each in node.body]
    statements = [each for each in tried if isinstance(each, IMPORTS)]
    for node in source.nodes:
        if isinstance(node, ast.Call) and name_of(node.func) in IMPORTS_BY_NAME and node.args:
            if isinstance(name := getattr(node.args[0], "value", None), str):
                statements.append(ast.fix_missing_locations(ast.Import([ast.alias(name, None)])))
    for statement in statements:
        try:
            try_import(statement)
        except ModuleNotFoundError as error:
            return lacks_module(error)
        except Exception:
            continue
    return None


def load_what_can(source: SuiteSource, suite: types.ModuleType, find: Finder) -> tuple[Tests, set[ast.AST]]:
    """For a suite that needs a real solution to load: the tests that it has without one, and what does not load."""
    unloaded: set[ast.AST] = set()
    for statement in source.statements:
        try:
            exec(compile_module(ast.Module([statement], []), SUITE_FILE), vars(suite))
        except BaseException:
            unloaded.update(ast.walk(statement))
    with suppress(BaseException):
        return find(suite, source), unloaded
    return {}, set(source.nodes)


def suite_faults(source: SuiteSource) -> Iterator[str]:
    """Faults that show in a suite's source. Each would count against a right solution."""
    for statement in source.imports:
        try:
            try_import(statement)
        except ModuleNotFoundError as error:
            yield lacks_module(error)
        except Exception as error:
            yield f"The suite's import on line {statement.lineno} fails: {one_line(error)}."

    functions = [node for node in source.nodes if isinstance(node, FUNCTIONS)]
    defined = {function.name for function in functions}
    has_classes = any(isinstance(node, ast.ClassDef) for node in source.nodes)
    names_a_test = any(name.startswith(("test", "load_tests")) for name in defined | source.global_names)
    if not (has_classes or names_a_test or source.steps):
        yield NO_TEST

    for inner in (node for function in functions for node in function.body):
        if isinstance(inner, FUNCTIONS) and inner.name in source.subjects:
            names = {node.id for node in ast.walk(inner) if isinstance(node, ast.Name)}
            if not names & set(source.subjects) - {inner.name}:
                yield defines_subject(inner.name)

    attributes = [node for node in source.nodes if isinstance(node, ast.Attribute)]
    defined.update(node.attr for node in attributes if isinstance(node.ctx, ast.Store))
    for node in attributes:
        is_assertion = node.attr.startswith("assert") and getattr(node.value, "id", "") == "self"
        if is_assertion and not hasattr(unittest.TestCase, node.attr) and node.attr not in defined | source.stored:
            yield f"The suite calls `self.{clip(node.attr)}`, which unittest does not have."

    # A class, a constant or a function that is called may be the solution's. Anything else is a mistake.
    of_problem = {node.id for node in ast.walk(source.preamble) if isinstance(node, ast.Name)} | source.given
    known = {*source.called_names, *source.forgotten_names, *LAST_RESORT_OF, *of_problem}
    for name in source.free_names:
        if name.islower() and name not in known and not source.has_star_import:
            yield f"The suite uses `{clip(name)}`, which it does not define or import."


def check_suite(job: dict[str, Any], text: str, data: str | None, journal: Journal) -> NoReturn:
    try:
        source = SuiteSource(text, job["entry_point"], job["preamble"])
    except COMPILE_ERRORS as error:
        journal.finish("invalid", f"The suite does not compile: {one_line(error)}.")
    sys.path.append(os.getcwd())
    find = start_finder(source, journal)
    stand_in = StandIn(journal, source)
    for fault in suite_faults(source):
        journal.finish("invalid", fault)
    if may_depend_unseen(source):
        stand_in.touch()
    if {"kill", "killpg", "raise_signal", "system"} & source.called_names:
        journal.signals.note()

    try:
        given = given_names(source, data, journal.meter)
    except Exception as error:
        advice = f" {INSTALL_IT}" * isinstance(error, ModuleNotFoundError)
        journal.finish("invalid", f"The code that the problem gives fails as it loads: {one_line(error)}.{advice}")
    if needs_sharing(source):
        stand_in.share()
    elif len(text) < LONGEST_KEPT_SUITE:
        journal.add("result", source.packed())
    helpers = {name: given[name] if name in given else stand_in.helper(name) for name in source.free_names}
    if not LAST_RESORT_OF.keys().isdisjoint(source.free_names):
        stand_in.touch()
    suite = suite_module(stand_in.module, dict.fromkeys(source.subjects, stand_in.function), helpers)
    join(suite, stand_in.module, patched_names(source))
    tests, calls_before, functions = None, stand_in.calls, MadeFunctions(source, suite)
    try:
        functions.load()
        tests = find(suite, source)
    except BaseException as error:
        if type(error).__name__.startswith("Skip") and (missing := missing_module(source)):
            journal.finish("invalid", missing)
        if not stand_in.calls or isinstance(error, ImportError):
            journal.finish("invalid", f"The suite fails as it loads: {one_line(error)}.")
    for name in source.subjects:
        if not stand_in.leads_to_solution(name, vars(suite).get(name, stand_in.function), source.subjects):
            journal.finish("invalid", defines_subject(name))
    if tests == {}:
        journal.finish("invalid", NO_TEST)
    if not (
        source.global_names.intersection(source.subjects)
        or source.imported_from_solution
        or "solution" in source.modules
    ):
        journal.finish("invalid", "The suite never calls `solution` or `function_to_test`.")
    for fault in dropped_tests(source, *(load_what_can(source, suite, find) if tests is None else (tests, set()))):
        journal.finish("invalid", fault)
    for fault in functions.overwritten():
        journal.finish("invalid", fault)
    if tests is None:
        journal.finish("stop", "exception", "The suite needs a real solution to load.", "")
    stand_in.touched_while_loading, stand_in.touched_in_test = stand_in.calls > calls_before, False
    most_cases = PYTEST_CASES_PER_SECOND * job["limits"]["cpu_seconds"]
    stand_in.is_too_long_to_share = source.needs_pytest and len(tests) > most_cases
    Recorder(stand_in, {SUITE_FILE: text}).run(tests)
    journal.finish()
