"""Finds tests that only lack the name of one, such as `tet_empty` or `empty_test`."""

from __future__ import annotations

import ast
import re
import unittest

from runner.suite.syntax import FUNCTIONS, is_assertion, name_of, required_parameters

CALLED_BY_FRAMEWORK = re.compile("(async)?(set_?up|tear_?down)|__|load_tests$|pytest_", re.IGNORECASE)
FINDS_BY_STRING = {"getattr", "globals", "locals", "vars", "eval", "exec", "getmembers"}
# Such as `_test_a` and `xtest_a`, which may have been put out of use on purpose.
NAMED_OTHERWISE = re.compile("test|_|.*test_")


def misnamed_tests(nodes: list[ast.AST], subjects: list[str]) -> set[str]:
    """The functions that take nothing, assert on the solution, and are used by nothing."""
    functions = [
        node
        for node in nodes
        if isinstance(node, FUNCTIONS) and not (node.decorator_list or required_parameters(node))
        if not (NAMED_OTHERWISE.match(node.name) or CALLED_BY_FRAMEWORK.match(node.name))
        if not hasattr(unittest.TestCase, node.name)
    ]
    used = set(map(name_of, nodes)) if functions else set()
    return {
        function.name
        for function in functions
        if used.isdisjoint({function.name, *FINDS_BY_STRING}) and any(map(is_assertion, ast.walk(function)))
        if any(name_of(node) in subjects for node in ast.walk(function))
    }
