"""Small questions about Python's syntax trees, symbol tables and compiled code."""

from __future__ import annotations

import ast
import dis
from collections import defaultdict
from collections.abc import Iterable, Iterator
from symtable import SymbolTable
from types import CodeType

FUNCTIONS = (ast.FunctionDef, ast.AsyncFunctionDef)
DEFINITIONS = (*FUNCTIONS, ast.ClassDef)
IMPORTS = (ast.Import, ast.ImportFrom)
COMPILE_ERRORS = (SyntaxError, ValueError, RecursionError, MemoryError)


def compile_module(code: str | ast.Module, file: str) -> CodeType:
    """Without the caller's `__future__` imports."""
    return compile(code, file, "exec", dont_inherit=True)


def name_of(node: ast.AST) -> str:
    """`b`, for `b` and for `a.b`. Empty for any other node."""
    return getattr(node, "id", "") or getattr(node, "attr", "")


def dotted_name(node: ast.AST) -> str:
    return f"{dotted_name(node.value)}.{node.attr}" if isinstance(node, ast.Attribute) else getattr(node, "id", "")


def is_main_block(statement: ast.AST) -> bool:
    return isinstance(statement, ast.If) and "'__main__'" in ast.dump(statement.test) and not statement.orelse


def is_assertion(node: ast.AST) -> bool:
    """An `assert`, one of unittest's, pytest's or a mock's assertions, or a new `AssertionError`."""
    name = name_of(node.func) if isinstance(node, ast.Call) else ""
    return isinstance(node, ast.Assert) or name.startswith("assert") or name in ("fail", "raises", "AssertionError")


def is_exit(statement: ast.AST) -> bool:
    call = statement.value if isinstance(statement, ast.Expr) else None
    return isinstance(call, ast.Call) and name_of(call.func) in ("exit", "quit")


def can_fail(node: ast.AST) -> bool:
    """An assertion, or a branch that raises or exits."""
    is_branch = isinstance(node, (ast.If, ast.Try, ast.ExceptHandler)) and not is_main_block(node)
    ways = [*getattr(node, "body", ()), *getattr(node, "orelse", ())] if is_branch else []
    return is_assertion(node) or any(isinstance(each, ast.Raise) or is_exit(each) for each in ways)


def required_parameters(function: ast.FunctionDef | ast.AsyncFunctionDef) -> list[str]:
    """Without `self` or `cls`."""
    given = function.args
    positional = [*given.posonlyargs, *given.args]
    by_name = [each for each, default in zip(given.kwonlyargs, given.kw_defaults) if default is None]
    required = [*positional[: len(positional) - len(given.defaults)], *by_name]
    return [each.arg for each in required if each.arg not in ("self", "cls")]


def imported_name(alias: ast.alias) -> str:
    return alias.asname or alias.name.partition(".")[0]


def global_names(table: SymbolTable) -> Iterator[tuple[str, bool]]:
    """Each use of a global name in a scope and those within it, and whether it binds the name."""
    for symbol in table.get_symbols():
        if table.get_type() == "module" or symbol.is_global():
            yield symbol.get_name(), symbol.is_assigned() or symbol.is_imported()
    for child in table.get_children():
        yield from global_names(child)


def nested_code(code: CodeType) -> Iterator[CodeType]:
    """The code itself, and that of every function and class in it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from nested_code(constant)


def names_in(code: CodeType) -> set[str]:
    return {name for each in nested_code(code) for name in each.co_names}


def instructions(statement: ast.stmt) -> list[dis.Instruction]:
    """They tell which of a top-level statement's names are global, at any depth."""
    code = compile_module(ast.Module([statement], []), "")
    return [step for each in nested_code(code) for step in dis.get_instructions(each)]


def reachable(start: Iterable[str], links: Iterable[tuple[set[str], set[str]]]) -> set[str]:
    """Each link leads from any of its first names to all of its second."""
    onward = defaultdict(list)
    for sources, targets in links:
        for name in sources:
            onward[name].append(targets)
    found = set(start)
    queue = list(found)
    for name in queue:
        for targets in onward[name]:
            queue += targets - found
            found |= targets
    return found
