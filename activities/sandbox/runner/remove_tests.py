"""Takes tests out of a suite's text, and leaves the rest as it was written."""

from __future__ import annotations

import ast
import re

FUNCTIONS = (ast.FunctionDef, ast.AsyncFunctionDef)


def is_call_of(statement: ast.stmt, names: set[str]) -> bool:
    call = statement.value if isinstance(statement, ast.Expr) else None
    return isinstance(call, ast.Call) and getattr(call.func, "id", None) in names


def remove_tests(text: str, names: set[str]) -> str:
    """`names` are `Class.test_method` or `test_function`. One that is inherited or made at run time stays."""
    text = text.removeprefix("\ufeff")
    lines = re.findall(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+", text)
    tree = ast.parse(text)
    for owner in ast.walk(tree):
        body = getattr(owner, "body", None)
        if not isinstance(body, list):
            continue
        prefix = f"{owner.name}." if isinstance(owner, ast.ClassDef) else ""
        gone = [
            each
            for each in body
            if (isinstance(each, FUNCTIONS) and prefix + each.name in names) or is_call_of(each, names)
        ]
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
