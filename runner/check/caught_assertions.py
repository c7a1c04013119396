"""Finds an assertion whose failure is caught, and never reaches anything that can fail a test."""

from __future__ import annotations

import ast
from collections.abc import Iterable, Iterator

from runner.suite.syntax import FUNCTIONS, can_fail, is_assertion, is_exit, name_of, reachable

CATCHES_ASSERTIONS = {"AssertionError", "Exception", "BaseException"}
CARRIERS = (ast.Assign, ast.AugAssign, ast.AnnAssign, ast.Expr, ast.If)
JUMPS = (ast.Return, ast.Break, ast.Continue)


def nodes_of(*roots: ast.AST) -> list[ast.AST]:
    return [node for root in roots for node in ast.walk(root)]


def names_in(*roots: ast.AST) -> set[str]:
    return set(map(name_of, nodes_of(*roots))) - {""}


def names_written(*roots: ast.AST) -> set[str]:
    """What is assigned, and what is called for its effect, as `errors` is in `errors.append(1)`."""
    nodes = nodes_of(*roots)
    targets = [node for node in nodes if isinstance(getattr(node, "ctx", None), ast.Store)]
    targets += [node.value.func for node in nodes if isinstance(node, ast.Expr) and isinstance(node.value, ast.Call)]
    return names_in(*targets) - {"self", "cls", "print"}


def ends_test(node: ast.AST) -> bool:
    is_skip = isinstance(node, ast.Call) and name_of(node.func) in ("skip", "skipTest", "xfail")
    return is_assertion(node) or isinstance(node, ast.Raise) or is_exit(node) or is_skip


def flows(nodes: Iterable[ast.AST]) -> Iterator[tuple[set[str], set[str]]]:
    """From some names to those that may come to depend on them."""
    for node in nodes:
        if isinstance(node, CARRIERS):
            yield names_in(node), names_written(node)
        elif isinstance(node, FUNCTIONS):
            yield {node.name}, names_written(node)
            yield names_in(*(each for each in ast.walk(node) if isinstance(each, ast.Return))), {node.name}


def swallows_assertion(attempt: ast.Try, function: ast.AST, suite: list[ast.AST]) -> bool:
    """`function` holds the `try`, and `suite` is every node."""
    handler = next(
        (each for each in attempt.handlers if not each.type or names_in(each.type) & CATCHES_ASSERTIONS), None
    )
    if not handler or any(map(ends_test, nodes_of(handler, *attempt.orelse, *attempt.finalbody))):
        return False
    helpers = [each for each in suite if isinstance(each, FUNCTIONS) and not each.name.startswith("test")]
    checkers = {each.name for each in helpers if any(map(is_assertion, ast.walk(each)))}
    checks = [each for each in attempt.body if any(map(is_assertion, ast.walk(each))) or names_in(each) & checkers]
    if not checks:
        return False
    # What runs only if the assertion failed, or only if it held.
    outcomes = [handler, *attempt.body[attempt.body.index(checks[0]) + 1 :], *attempt.orelse]
    told = names_written(*outcomes)
    if any(isinstance(node, JUMPS) for node in nodes_of(*outcomes)):
        if any(
            ends_test(node) and getattr(node, "lineno", 0) > (attempt.end_lineno or 0) for node in ast.walk(function)
        ):
            return False
        told.add(getattr(function, "name", ""))
    inside = set(ast.walk(attempt))
    outside = [node for node in suite if node not in inside]
    deciding = names_in(*(node for node in outside if can_fail(node) or is_exit(node)))
    return reachable(told, flows(outside)).isdisjoint(deciding)
