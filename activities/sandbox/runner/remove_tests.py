"""Takes tests out of a suite's text, and leaves the rest as it was written."""

from __future__ import annotations

import ast
import re
from collections import Counter
from collections.abc import Callable
from functools import partial

from suite_variables import FUNCTIONS, Suite, assignments, items_of, name_of

RUN_UNNAMED = re.compile("test|runTest|load_tests|(async)?(set_?up|tear_?down)|__", re.IGNORECASE)
READS_ANY_NAME = {"eval", "exec", "globals", "locals", "vars", "dir", "getattr", "hasattr", "__dict__", "attrgetter"}
PLAIN_DECORATORS = {"staticmethod", "classmethod", "property"}

Entry = tuple[str, object]


def remove_tests(text: str, names: set[str]) -> str:
    """`names` are `Class.test_method` or `test_function`. One that is inherited or made at run time stays."""
    suite = Suite(text.removeprefix("\ufeff"))
    once_read: set[Entry] = {(name_of(node), key) for node, key in suite.reads}
    once_read |= {(name, ...) for name, _ in once_read}
    text = remove(suite, partial(is_named, names - called_by_the_rest(suite.tree, names)))
    # Data and helpers that only those tests used may hold their expected values.
    while text != suite.text:
        suite = Suite(text)
        if any(name_of(node) in READS_ANY_NAME for node, _ in suite.reads):
            break
        text = remove(suite, partial(only_defines, suite, once_read))
        if text == suite.text:
            text = without_values(suite, once_read)
    return text


def is_named(names: set[str], prefix: str, statement: ast.stmt) -> bool:
    call = statement.value if isinstance(statement, ast.Expr) else None
    is_call = isinstance(call, ast.Call) and getattr(call.func, "id", None) in names
    return is_call or (isinstance(statement, FUNCTIONS) and prefix + statement.name in names)


def called_by_the_rest(tree: ast.Module, names: set[str]) -> set[str]:
    """The names that the other tests and the fixtures use, by way of helpers too."""
    functions = [
        (f"{owner.name}." if isinstance(owner, ast.ClassDef) else "", each)
        for owner in ast.walk(tree)
        for each in ast.iter_child_nodes(owner)
        if isinstance(each, FUNCTIONS)
    ]
    reached = [each for prefix, each in functions if RUN_UNNAMED.match(each.name) and prefix + each.name not in names]
    used: set[str] = set()
    for function in reached:
        new = set(map(name_of, ast.walk(function))) - used
        used |= new
        reached += [each for _, each in functions if each.name in new]
    return used


def only_defines(suite: Suite, once_read: set[Entry], prefix: str, statement: ast.stmt) -> bool:
    if isinstance(statement, FUNCTIONS):
        defaults = filter(None, [*statement.args.defaults, *statement.args.kw_defaults])
        is_inert = set(map(name_of, statement.decorator_list)) <= PLAIN_DECORATORS and all(
            map(suite.is_plain, defaults)
        )
        was_used = (statement.name, ...) in once_read and not RUN_UNNAMED.match(statement.name)
        return was_used and is_inert and not suite.is_read(statement)
    pairs = list(assignments(statement))
    return any((name_of(target), ...) in once_read for target, _ in pairs) and all(
        not suite.is_read(target) and suite.is_plain(value) for target, value in pairs
    )


def without_values(suite: Suite, once_read: set[Entry]) -> str:
    """Writes `None` over what is no longer read of a statement that stays: a target's value, or a table's entry."""
    values: list[ast.expr] = []
    for node in ast.walk(suite.tree):
        pairs = list(assignments(node))
        shares = Counter(part for _, value in pairs for part in ast.walk(value))
        for target, value in pairs:
            parts: list[tuple[object, ast.expr]] = list(enumerate(items_of(value)))
            if isinstance(value, ast.Dict):
                parts = [(key.value, each) for key, each in zip(value.keys, value.values) if type(key) is ast.Constant]
            values += [
                each
                for key, each in (parts if suite.is_read(target) or not suite.is_plain(value) else [(..., value)])
                if shares[each] == 1 and (name_of(target), key) in once_read
                if not suite.is_read(target, key) and suite.is_plain(each)
            ]
    lines = suite.text.encode().splitlines(keepends=True)
    for value in sorted(values, key=lambda each: (each.lineno, each.col_offset), reverse=True):
        first, last = value.lineno - 1, (value.end_lineno or value.lineno) - 1
        lines[first : last + 1] = [lines[first][: value.col_offset] + b"None" + lines[last][value.end_col_offset :]]
    return b"".join(lines).decode()


def remove(suite: Suite, goes: Callable[[str, ast.stmt], bool]) -> str:
    """`goes` is given each statement that may be edited, after `Class.` if it is directly in one."""
    lines = re.findall(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+", suite.text)
    owners: list[ast.AST] = [suite.tree]
    for owner in owners:
        body = [each for each in getattr(owner, "body", []) if each in suite.editable]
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
