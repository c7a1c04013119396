"""Takes tests out of a suite's text, and leaves the rest as it was written."""

from __future__ import annotations

import ast
import re
import unittest
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial

from runner.suite.syntax import DEFINITIONS, FUNCTIONS, imported_name, instructions, name_of, reachable

RUN_UNNAMED = re.compile("test|runTest|load_tests|(async)?(set_?up|tear_?down)|__", re.IGNORECASE)
READS_ANY_NAME = {"eval", "exec", "globals", "locals", "vars", "dir", "getattr", "hasattr", "__dict__", "attrgetter"}
PLAIN_DECORATORS = {"staticmethod", "classmethod", "property"}
# None of these gives an iterator, which reading would use up.
PLAIN_BUILTINS = {
    *("bool", "int", "float", "str", "bytes", "list", "tuple", "set", "frozenset", "dict", "range"),
    *("abs", "chr", "divmod", "len", "max", "min", "ord", "pow", "round", "sorted", "sum"),
}
NOT_PLAIN = (ast.NamedExpr, ast.Lambda, ast.GeneratorExp, ast.Await, ast.Yield, ast.YieldFrom)
# The owner of an attribute that is not of `self`. It may be part of an input, which the solution reads.
ANY_OBJECT = ast.AST()

# A name and a key, for `table[key]` with a literal key. Any other read of a name has the key `...`.
Read = tuple[str, object]
Owners = dict[ast.AST, set[ast.AST]]


def remove_tests(text: str, names: set[str]) -> str:
    """`names` are `Class.test_method` or `test_function`. One that is inherited or made at run time stays."""
    suite = Suite(text.removeprefix("\ufeff"))
    once_read = {(name_of(node), each) for node, key in suite.reads.items() for each in (key, ...)}
    text = remove(suite, partial(is_named, names - called_by_the_rest(suite.tree, names)))
    # Data and helpers that only those tests used may hold their expected values.
    while text != suite.text:
        suite = Suite(text)
        if any(name_of(node) in READS_ANY_NAME for node in suite.reads):
            break
        text = remove(suite, partial(only_defines, suite, once_read))
        if text == suite.text:
            text = without_values(suite, once_read)
    return text


class Suite:
    """Two mentions of a name count as one variable, if they may have the same owner."""

    def __init__(self, text: str) -> None:
        self.text, self.tree = text, ast.parse(text)
        nodes = list(ast.walk(self.tree))
        self.owners = owners_of_names(self.tree)
        self.values: dict[ast.AST, ast.expr] = dict(pair for node in nodes for pair in assignments(node))
        self.bindings = list(filter(name_bound, nodes))
        keys: dict[ast.AST, object] = {
            node.value: node.slice.value
            for node in nodes
            if isinstance(node, ast.Subscript) and isinstance(node.slice, ast.Constant) and type(node.ctx) is ast.Load
        }
        # `+=` and `del` need the variable, too.
        read = [node.target if isinstance(node, ast.AugAssign) else node for node in nodes if not name_bound(node)]
        self.reads = {node: keys.get(node, ...) for node in read if name_of(node)}
        self.fixed = {inner for node in nodes if stays_whole(node, self.tree) for inner in ast.walk(node)}

    def may_read(self, node: ast.AST, binding: ast.AST) -> bool:
        return name_of(node) == name_bound(binding) and bool(self.owners[node] & self.owners[binding])

    def is_read(self, binding: ast.AST, key: object = ...) -> bool:
        """Whether anything may read it, or its entry `key`."""
        name = name_bound(binding)
        # unittest itself reads such names as `failureException`.
        if not name or binding in self.fixed or ANY_OBJECT in self.owners[binding] or hasattr(unittest.TestCase, name):
            return True
        keys = {each for node, each in self.reads.items() if self.may_read(node, binding)}
        return bool(keys if key is ... else keys & {key, ...})

    def is_plain(self, value: ast.AST | None, seen: frozenset[ast.AST] = frozenset()) -> bool:
        """Whether it is made of literal data alone, so that evaluating it has no effect."""
        if value is None or any(isinstance(node, NOT_PLAIN) for node in ast.walk(value)):
            return False
        exempt = {"self", "cls", *filter(None, map(name_bound, ast.walk(value)))}
        for node in (node for node in ast.walk(value) if name_of(node) and getattr(node, "id", "") not in exempt):
            bindings = {each for each in self.bindings if self.may_read(node, each)}
            if ANY_OBJECT in self.owners[node] or not (bindings or getattr(node, "id", "") in PLAIN_BUILTINS):
                return False
            if not all(self.is_plain(self.values.get(each), seen | bindings) for each in bindings - seen):
                return False
        return True


def owners_of_names(tree: ast.Module) -> Owners:
    """What each name may belong to: the module, a top-level class, or an outermost function."""
    nodes = list(ast.walk(tree))
    classes = [node for node in nodes if isinstance(node, ast.ClassDef)]
    owners: Owners = {node: {ANY_OBJECT, *classes} if isinstance(node, ast.Attribute) else {tree} for node in nodes}
    # Once a class names another they may share methods, and `self.data` of one may be that of the other.
    are_related = bool({name_of(node) for each in classes for node in ast.walk(each)} & set(map(name_bound, classes)))
    for owner in (each for each in classes if each in tree.body):
        family = set[ast.AST](classes if are_related else [owner])
        for node in (node for each in owner.body for node in ast.walk(each)):
            is_own = name_of(node.value) in ("self", "cls") if isinstance(node, ast.Attribute) else name_bound(node)
            owners[node] = family if is_own else family | owners[node]
    functions = [node for node in nodes if isinstance(node, FUNCTIONS)]
    inside = {each: [node for part in each.body for node in ast.walk(part)] for each in functions}
    for function in set(functions).difference(*inside.values()):
        shared = {step.argval for step in instructions(function) if step.opname.endswith(("_GLOBAL", "_NAME"))}
        for node in [*inside[function], *filter(name_bound, ast.walk(function.args))]:
            if not isinstance(node, ast.Attribute):
                owners[node] = {tree if (name_of(node) or name_bound(node)) in shared else function}
    return owners


def name_bound(node: ast.AST) -> str:
    if isinstance(node, DEFINITIONS):
        return node.name
    if isinstance(node, ast.alias):
        return imported_name(node)
    if isinstance(node, ast.arg):
        return node.arg
    return name_of(node) if isinstance(getattr(node, "ctx", None), ast.Store) else ""


def stays_whole(node: ast.AST, tree: ast.Module) -> bool:
    """A kept test is never edited. Nor is the class of an input, since the solution may use any part of it."""
    if isinstance(node, ast.ClassDef):
        is_fixture = any(getattr(each, "name", "").startswith(("test", "setUp")) for each in node.body)
        is_test_case = any(name_of(base).endswith("TestCase") for base in node.bases)
        return node not in tree.body or not (is_fixture or is_test_case)
    return isinstance(node, FUNCTIONS) and node.name.startswith(("test", "runTest"))


def assignments(node: ast.AST) -> Iterator[tuple[ast.expr, ast.expr]]:
    """Each single target of an assignment, with the smallest part of the value that it is known to come from."""
    if not isinstance(node, (ast.Assign, ast.AnnAssign)) or node.value is None:
        return
    pairs = [(target, node.value) for target in (node.targets if isinstance(node, ast.Assign) else [node.target])]
    for target, value in pairs:
        if isinstance(target, ast.Starred):
            pairs.append((target.value, value))
        elif isinstance(target, (ast.Tuple, ast.List)):
            parts = items_of(value) if len(items_of(value)) == len(items_of(target)) else []
            pairs += zip(target.elts, parts or [value] * len(target.elts))
        else:
            yield target, value


def items_of(value: ast.expr) -> list[ast.expr]:
    items = value.elts if isinstance(value, (ast.Tuple, ast.List)) else []
    return [] if any(isinstance(each, ast.Starred) for each in items) else items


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
    uses = {each: set(map(name_of, ast.walk(each))) for _, each in functions}
    kept = [each for prefix, each in functions if RUN_UNNAMED.match(each.name) and prefix + each.name not in names]
    return reachable((name for each in kept for name in uses[each]), (({each.name}, uses[each]) for each in uses))


def only_defines(suite: Suite, once_read: set[Read], prefix: str, statement: ast.stmt) -> bool:
    if isinstance(statement, FUNCTIONS):
        defaults = filter(None, [*statement.args.defaults, *statement.args.kw_defaults])
        inert = set(map(name_of, statement.decorator_list)) <= PLAIN_DECORATORS and all(map(suite.is_plain, defaults))
        was_used = (statement.name, ...) in once_read and not RUN_UNNAMED.match(statement.name)
        return was_used and inert and not suite.is_read(statement)
    pairs = list(assignments(statement))
    return any((name_of(target), ...) in once_read for target, _ in pairs) and all(
        not suite.is_read(target) and suite.is_plain(value) for target, value in pairs
    )


def without_values(suite: Suite, once_read: set[Read]) -> str:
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
    """Removes each statement for which `goes` holds. The prefix is `Class.` for one directly in a class."""
    lines = re.findall(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+", suite.text)
    owners: list[ast.AST] = [suite.tree]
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
