"""Tells from a suite's source whether only pytest would run all of it."""

from __future__ import annotations

import ast

from runner.suite.syntax import FUNCTIONS, is_main_block, required_parameters

HOOKS = {"pytest_generate_tests", *(f"{a}_{b}" for a in ("setup", "teardown") for b in ("module", "function", "class"))}


def names_pytest(node: ast.AST) -> bool:
    name = getattr(node, "id", None) or getattr(node, "module", None) or (isinstance(node, ast.alias) and node.name)
    return str(name).partition(".")[0] == "pytest"


def is_left_to_pytest(statement: ast.stmt, owner: ast.ClassDef | None, used: set[str]) -> bool:
    if isinstance(statement, ast.ClassDef):
        is_nested_test = owner is not None and owner.name.startswith("Test") and statement.name.startswith("Test")
        is_helper = not any(getattr(each, "name", "").startswith("test") for each in statement.body)
        return (is_nested_test and not is_helper) or any(
            is_left_to_pytest(each, statement, used) for each in statement.body
        )
    if not isinstance(statement, FUNCTIONS) or statement.name in used:
        return False
    is_test_case = owner is not None and any("TestCase" in ast.dump(base) for base in owner.bases)
    if is_test_case and statement.name in ("setup_method", "teardown_method"):
        return True
    # A decorator such as `patch` may supply the arguments.
    takes_fixtures = required_parameters(statement) and not statement.decorator_list and not is_test_case
    is_collected = statement.name.startswith("test_") and (owner is None or owner.name.startswith("Test"))
    return statement.name in HOOKS or bool(takes_fixtures and is_collected)


def needs_pytest(statements: list[ast.stmt], nodes: list[ast.AST], runs_main: bool) -> bool:
    """A suite that names pytest only to start it from its main block does not need it."""
    idle = {node for each in statements if is_main_block(each) and not runs_main for node in ast.walk(each)}
    used = {getattr(node, "id", "") or getattr(node, "attr", "") for node in nodes if node not in idle}
    return any(names_pytest(node) for node in nodes if node not in idle) or any(
        is_left_to_pytest(each, None, used) for each in statements
    )
