"""Takes tests out of a suite's text, and leaves the rest as it was written."""

from __future__ import annotations

import ast
import re
from collections import Counter
from collections.abc import Callable
from functools import partial

FUNCTIONS = (ast.FunctionDef, ast.AsyncFunctionDef)


def is_call_of(statement: ast.stmt, names: set[str]) -> bool:
    call = statement.value if isinstance(statement, ast.Expr) else None
    return isinstance(call, ast.Call) and getattr(call.func, "id", None) in names


def remove_tests(text: str, names: set[str]) -> str:
    """`names` are `Class.test_method` or `test_function`. One that is inherited or made at run time stays."""

    def is_named(prefix: str, statement: ast.stmt) -> bool:
        return (isinstance(statement, FUNCTIONS) and prefix + statement.name in names) or is_call_of(statement, names)

    text = text.removeprefix("\ufeff")
    once_read = names_read(text)
    text, before = remove(text, is_named), ""
    # Data and helpers that only those tests used may hold their expected values.
    while text != before:
        text, before = remove(text, partial(only_defines, once_read - names_read(text))), text
    return text


def names_read(text: str) -> set[str]:
    nodes = [node for node in ast.walk(ast.parse(text)) if isinstance(getattr(node, "ctx", None), ast.Load)]
    return set(map(name_of, nodes)) - {""}


def name_of(node: ast.AST) -> str:
    return getattr(node, "id", "") or getattr(node, "attr", "")


def only_defines(names: set[str], prefix: str, statement: ast.stmt) -> bool:
    if isinstance(statement, FUNCTIONS):
        return statement.name in names and not statement.name.startswith(("test", "setUp", "tearDown"))
    return isinstance(statement, ast.Assign) and all(name_of(target) in names for target in statement.targets)


def remove(text: str, goes: Callable[[str, ast.stmt], bool]) -> str:
    """`goes` is given each statement, after `Class.` if it is directly in one."""
    lines = re.findall(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+", text)
    owners: list[ast.AST] = [ast.parse(text)]
    for owner in owners:
        body = getattr(owner, "body", [])
        prefix = f"{owner.name}." if isinstance(owner, ast.ClassDef) else ""
        sharing = Counter(line for each in body for line in {each.lineno, each.end_lineno})
        sharing[getattr(owner, "lineno", 0)] += 1
        gone = [each for each in body if goes(prefix, each) and sharing[each.lineno] == sharing[each.end_lineno] == 1]
        owners += [each for each in body if each not in gone]
        for statement in gone:
            blank(lines, statement, leaves_pass=len(gone) == len(body) and statement is gone[0])
    return "".join(lines)


def blank(lines: list[str], statement: ast.stmt, leaves_pass: bool) -> None:
    """Its comments go too, as they often work out the expected value."""
    first = min(node.lineno for node in [statement, *getattr(statement, "decorator_list", ())]) - 1
    indent = lines[first][: len(lines[first]) - len(lines[first].lstrip())]
    end = statement.end_lineno or statement.lineno
    while first > 0 and lines[first - 1].startswith(f"{indent}#"):
        first -= 1
    while end < len(lines) and (not lines[end].strip() or re.match(rf"{indent}[ \t]+#", lines[end])):
        end += 1
    lines[first:end] = [f"{indent}pass\n\n" if leaves_pass else "", *[""] * (end - first - 1)]
