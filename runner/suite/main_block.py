"""Finds the checks that a suite makes beside its tests, under `if __name__ == "__main__"`."""

from __future__ import annotations

import ast
from collections.abc import Iterable

from runner.suite.syntax import FUNCTIONS, can_fail, is_main_block, name_of, reachable


def names_under(roots: Iterable[ast.AST]) -> set[str]:
    return {name_of(node) for root in roots for node in ast.walk(root)}


def is_only_run(statement: ast.stmt) -> bool:
    """A test function that takes nothing and returns nothing."""
    is_test = isinstance(statement, ast.FunctionDef) and statement.name.startswith("test")
    return is_test and not any(isinstance(node, (ast.arg, ast.Return)) for node in ast.walk(statement))


def checking_main_block(statements: list[ast.stmt], nodes: list[ast.AST], subjects: list[str]) -> list[ast.stmt]:
    """Its statements, if it or a helper that it calls checks the solution. Most only start the tests."""
    body = [inner for each in statements if is_main_block(each) for inner in getattr(each, "body", ())]
    helpers = [node for node in nodes if body and isinstance(node, FUNCTIONS) and not node.name.startswith("test")]
    reached = reachable(names_under(body), (({each.name}, names_under([each])) for each in helpers))
    code = [*body, *(each for each in helpers if each.name in reached)]
    if reached.isdisjoint(subjects) or not any(can_fail(node) for each in code for node in ast.walk(each)):
        return []
    # These tests have run by then. A second run would take time, and find its inputs as the solution left them.
    done = [getattr(each, "name", "") for each in statements if is_only_run(each)]
    return [*ast.parse("".join(f"def {name}(): pass\n" for name in done)).body, *body]
