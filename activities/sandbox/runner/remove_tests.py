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
    spared = members_of_inputs(text)
    once_read = names_read(text) - spared
    once_picked = {entry for entry in entries_picked(text) if entry[0] not in spared}
    text, before = remove(text, is_named), ""
    # Data and helpers that only those tests used may hold their expected values.
    while text != before:
        text, before = remove(text, partial(only_defines, once_read - names_read(text))), text
    return without_entries(text, once_picked - entries_picked(text))


def members_of_inputs(text: str) -> set[str]:
    """The names on objects other than test cases. A solution may read them, though no test does."""
    names: set[str] = set()
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.ClassDef) and not is_test_class(node):
            names |= {each.name for each in ast.walk(node) if isinstance(each, FUNCTIONS)}
            names |= {name_of(each) for each in ast.walk(node) if isinstance(getattr(each, "ctx", None), ast.Store)}
        elif isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store):
            names |= set() if name_of(node.value) in ("self", "cls") else {node.attr}
    return names


def is_test_class(node: ast.ClassDef) -> bool:
    return any(name_of(base).endswith("TestCase") for base in node.bases) or any(
        isinstance(each, FUNCTIONS) and each.name.startswith(("test", "setUp")) for each in node.body
    )


def entries_picked(text: str) -> set[tuple[str, object]]:
    """Each `table[key]` with a literal key. A name that is read in any other way is picked with the key `...`."""
    nodes = list(ast.walk(ast.parse(text)))
    keys = {each.value: each.slice for each in nodes if isinstance(each, ast.Subscript)}
    return {
        (name_of(node), key.value if isinstance(key := keys.get(node), ast.Constant) else ...)
        for node in nodes
        if isinstance(node, ast.expr) and isinstance(getattr(node, "ctx", None), ast.Load)
    }


def without_entries(text: str, unused: set[tuple[str, object]]) -> str:
    """Writes `None` over those entries of literal tables that the suite no longer reads."""
    picked, lines, values = entries_picked(text), text.encode().splitlines(keepends=True), []
    for node in ast.walk(ast.parse(text)):
        if not isinstance(node, ast.Assign) or len(node.targets) > 1:
            continue
        name, table = name_of(node.targets[0]), node.value
        entries: list[tuple[object, ast.expr]] = list(enumerate(getattr(table, "elts", [])))
        if isinstance(table, ast.Dict):
            entries = [
                (key.value, each) for key, each in zip(table.keys, table.values) if isinstance(key, ast.Constant)
            ]
        if name and (name, ...) not in picked and not any(isinstance(each, ast.Starred) for _, each in entries):
            values += [each for key, each in entries if (name, key) in unused and is_plain(each)]
    for value in sorted(values, key=lambda each: (each.lineno, each.col_offset), reverse=True):
        first, last = value.lineno - 1, (value.end_lineno or value.lineno) - 1
        lines[first : last + 1] = [lines[first][: value.col_offset] + b"None" + lines[last][value.end_col_offset :]]
    return b"".join(lines).decode()


def is_plain(value: ast.expr) -> bool:
    return not any(isinstance(node, (ast.Call, ast.NamedExpr)) for node in ast.walk(value))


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
            ends = [each.end_lineno or 0 for each in body if each.lineno < statement.lineno]
            blank(lines, statement, max(ends, default=0), leaves_pass=len(gone) == len(body) and statement is gone[0])
    return "".join(lines)


def blank(lines: list[str], statement: ast.stmt, free_from: int, leaves_pass: bool) -> None:
    """Its comments go too, as they often work out the expected value. Lines before `free_from` are another's."""
    first = min(node.lineno for node in [statement, *getattr(statement, "decorator_list", ())]) - 1
    indent = lines[first][: len(lines[first]) - len(lines[first].lstrip())]
    end = statement.end_lineno or statement.lineno
    for above in reversed(range(first)):
        if lines[above].startswith(f"{indent}#") and above >= free_from:
            first = above
        elif lines[above].strip():
            break
    while end < len(lines) and (not lines[end].strip() or re.match(rf"{indent}[ \t]+#", lines[end])):
        end += 1
    lines[first:end] = [f"{indent}pass\n\n" if leaves_pass else "", *[""] * (end - first - 1)]
