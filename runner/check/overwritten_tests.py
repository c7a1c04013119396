"""Loads a suite, and sees whether a test that a loop or a factory made was lost to another of the same name."""

from __future__ import annotations

import ast
import gc
import inspect
import types
import weakref
from collections.abc import Iterator
from typing import Any

from runner.suite.source import SUITE_FILE, SuiteSource
from runner.suite.syntax import FUNCTIONS, compile_module

NOTE = "__note_function__"


def repeatable(tree: ast.AST) -> set[ast.FunctionDef | ast.AsyncFunctionDef]:
    """The definitions that can run more than once."""
    owners = [node for node in ast.walk(tree) if isinstance(node, (ast.For, ast.While, *FUNCTIONS))]
    return {node for owner in owners for node in ast.walk(owner) if isinstance(node, FUNCTIONS) and node is not owner}


class MadeFunctions:
    def __init__(self, source: SuiteSource, suite: types.ModuleType) -> None:
        self.source, self.suite = source, suite
        self.made: list[tuple[types.CodeType, weakref.ref[Any]]] = []

    def note(self, function: types.FunctionType) -> types.FunctionType:
        self.made.append((function.__code__, weakref.ref(function)))
        return function

    def load(self) -> None:
        code, tree = self.source.code, ast.Module(self.source.statements, [])
        if not self.source.steps and (functions := repeatable(tree)):
            for each in functions:
                each.decorator_list.append(ast.copy_location(ast.Name(NOTE, ast.Load()), each))
            code = compile_module(tree, SUITE_FILE)
            for each in functions:
                each.decorator_list.pop()
            vars(self.suite)[NOTE] = self.note
        exec(code, vars(self.suite))
        vars(self.suite)[NOTE] = lambda function: function

    def overwritten(self) -> Iterator[str]:
        """A function is lost if nothing holds it any more, while another from the same definition is a test."""
        if not self.made:
            return
        gc.collect()
        owners = [self.suite, *(each for each in vars(self.suite).values() if isinstance(each, type))]
        tests = [value for owner in owners for name, value in vars(owner).items() if name.startswith("test")]
        of_tests = {getattr(inspect.unwrap(each), "__code__", None) for each in tests if inspect.isfunction(each)}
        for code, function in self.made:
            if function() is None and code in of_tests and code.co_name not in self.source.called_names:
                yield (
                    f"The suite makes several tests of one name from line {code.co_firstlineno}, so only the last "
                    "would run. Give each its own name, or loop inside one test."
                )
