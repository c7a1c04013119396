"""Loads a solution as a module, and finds the function to test in it."""

from __future__ import annotations

import ast
import builtins
import dis
import sys
import types
from collections.abc import Callable
from typing import Any

from runner.suite.demonstrations import without_demonstration
from runner.suite.describe import describe_frames, failure_kind, one_line, quote_line
from runner.suite.source import PREAMBLE_FILE, SOLUTION_FILE, SUBJECTS, SuiteSource
from runner.suite.syntax import COMPILE_ERRORS, compile_module


class Stop(Exception):
    """The run cannot go on, and the solution has failed. Its arguments are a kind, a reason and details."""


def stop_for(what: str, error: BaseException, sources: dict[str, str]) -> Stop:
    return Stop(failure_kind(error), f"{what}: {one_line(error)}.", describe_frames(error, sources))


def compile_solution(text: str, entry_point: str) -> types.CodeType:
    try:
        whole = compile_module(text, SOLUTION_FILE)
    except COMPILE_ERRORS as error:
        line = quote_line(text, getattr(error, "lineno", None))
        raise Stop("does_not_compile", f"The solution does not compile: {one_line(error)}.", line) from None
    try:
        return compile_module(without_demonstration(ast.parse(text), entry_point), SOLUTION_FILE)
    except (SyntaxError, RecursionError, MemoryError):
        # Python compiles deeper nesting from text than it can from a tree.
        return whole


def binds(code: types.CodeType, name: str) -> bool:
    return any(each.opname.startswith("STORE_") and each.argval == name for each in dis.get_instructions(code))


def new_solution_module(**names: object) -> types.ModuleType:
    module = sys.modules["solution"] = sys.modules["__main__"] = types.ModuleType("solution")
    vars(module).update(names)
    return module


def load_solution(
    code: types.CodeType, job: dict[str, Any], run: Callable[[types.CodeType, dict[str, Any]], object] = exec
) -> tuple[types.ModuleType, dict[str, object]]:
    """The module, and by name what in it could be the function to test, likeliest first."""
    solution = new_solution_module(__file__=SOLUTION_FILE)
    names = vars(solution)
    # Otherwise `exec` would give the solution the guard's private copy of the builtins.
    names["__builtins__"] = builtins
    exec(compile_module(job["preamble"], PREAMBLE_FILE), names)
    given = names.copy()
    try:
        run(code, names)
        if isinstance(owner := names.get("Solution"), type) and hasattr(owner, job["entry_point"]):
            # As on LeetCode, where the function is a method.
            return solution, {job["entry_point"]: getattr(owner(), job["entry_point"])}
    except BaseException as error:
        raise stop_for("The solution fails as it loads", error, {SOLUTION_FILE: job["solution"]}) from None
    # What the preamble brings, such as `math.gcd`, is no answer unless the solution binds it too.
    found = {
        name: names[name]
        for name in (*SUBJECTS, job["entry_point"])
        if name in names and (name not in given or names[name] is not given[name] or binds(code, name))
    }
    written = {name: value for name, value in found.items() if callable(value) and value is not given.get(name)}
    return solution, written or {name: value for name, value in found.items() if callable(value)} or found


def subjects_for(source: SuiteSource, found: dict[str, Any]) -> dict[str, Any]:
    """What each of the suite's names for the function under test stands for."""
    wanted = [name for name in source.subjects if name in source.global_names]
    if not found and wanted and "solution" not in source.modules:
        name = "solution" if wanted[0] in SUBJECTS else wanted[0]
        advice = "The tests call a top-level function of exactly that name: rename the main function."
        raise Stop("no_solution", f"The solution does not define `{name}`.", advice)
    likeliest = next(iter(found.values()), None)
    return {name: likeliest if name in SUBJECTS else found.get(name, likeliest) for name in source.subjects}
