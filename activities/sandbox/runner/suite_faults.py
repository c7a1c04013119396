"""Faults that show in a suite's source. Each would count against a right solution."""

from __future__ import annotations

import ast
import unittest
from collections.abc import Iterator

from describe import clip, one_line
from forgotten_imports import LAST_RESORT_OF
from load_suite import try_import
from suite_source import SuiteSource

FUNCTIONS = (ast.FunctionDef, ast.AsyncFunctionDef)
INSTALL_IT = "Only the standard library is, and what a plan lists under `packages`."
NO_TEST = "The suite holds no test."


def defines_subject(name: str) -> str:
    return f"The suite defines `{name}` itself, so it would not test the solution."


def suite_faults(source: SuiteSource) -> Iterator[str]:
    for statement in source.imports:
        try:
            try_import(statement)
        except ModuleNotFoundError as error:
            yield f"The suite imports the module `{clip(str(error.name))}`, which is not there. {INSTALL_IT}"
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

    # A class, a constant or a function that is called may be the solution's. Anything else is a slip.
    of_problem = {node.id for node in ast.walk(source.preamble) if isinstance(node, ast.Name)} | source.given
    known = {*source.called_names, *source.forgotten_names, *LAST_RESORT_OF, *of_problem}
    for name in source.free_names:
        if name.islower() and name not in known:
            if not source.has_star_import:
                yield f"The suite uses `{clip(name)}`, which it does not define or import."
