"""Makes tests of a suite that is only a script of assertions."""

from __future__ import annotations

import ast
from collections.abc import Iterator

FUNCTIONS = (ast.FunctionDef, ast.AsyncFunctionDef)


def is_main_block(statement: ast.stmt) -> bool:
    return isinstance(statement, ast.If) and "'__main__'" in ast.dump(statement.test) and not statement.orelse


def run_at_once(node: ast.AST) -> Iterator[ast.AST]:
    if not isinstance(node, (*FUNCTIONS, ast.ClassDef)):
        yield node
        for child in ast.iter_child_nodes(node):
            yield from run_at_once(child)


def asserts(nodes: Iterator[ast.AST], checkers: set[str]) -> bool:
    return any(isinstance(node, ast.Assert) or getattr(node, "id", "") in checkers for node in nodes)


def is_test(node: ast.AST, called: set[str]) -> bool:
    if isinstance(node, ast.ClassDef):
        return any(getattr(member, "name", "").startswith(("test", "runTest")) for member in node.body)
    if not isinstance(node, FUNCTIONS):
        return False
    needs_arguments = len(node.args.args) > len(node.args.defaults)
    is_helper = needs_arguments and (node.name in called or not node.name.startswith("test_"))
    return node.name == "load_tests" or (node.name.startswith("test") and not is_helper)


def take_steps(tree: ast.Module, nodes: list[ast.AST], called: set[str]) -> list[list[ast.stmt]]:
    """Leaves in `tree` what comes before the first assertion. Each step ends with a statement that asserts."""
    if any(is_test(node, called) for node in nodes):
        return []
    body = [inner for each in tree.body for inner in (getattr(each, "body", []) if is_main_block(each) else [each])]
    checkers: set[str] = set()
    for function in (each for each in body * 2 if isinstance(each, FUNCTIONS)):
        if asserts(ast.walk(function), checkers):
            checkers.add(function.name)
    ends = [place + 1 for place, statement in enumerate(body) if asserts(run_at_once(statement), checkers)]
    if not ends:
        return []
    tree.body = body[: ends[0] - 1]
    return [body[start:end] for start, end in zip([ends[0] - 1, *ends], [*ends[:-1], len(body)])]
