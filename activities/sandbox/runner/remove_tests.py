"""Takes tests out of a suite's text, and leaves the rest as it was written."""

from __future__ import annotations

import ast
import re
import unittest
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from functools import partial

FUNCTIONS = (ast.FunctionDef, ast.AsyncFunctionDef)
TEST = re.compile("test|runTest")
RUN_UNNAMED = re.compile("test|runTest|load_tests|(async)?(set_?up|tear_?down)|__", re.IGNORECASE)
READS_ANY_NAME = {"eval", "exec", "globals", "locals", "vars", "dir", "getattr", "hasattr", "__dict__", "attrgetter"}
PLAIN_DECORATORS = {"staticmethod", "classmethod", "property"}
# None of these gives an iterator, which reading would use up.
PLAIN_BUILTINS = {
    *("bool", "int", "float", "str", "bytes", "list", "tuple", "set", "frozenset", "dict", "range"),
    *("abs", "chr", "divmod", "len", "max", "min", "ord", "pow", "round", "sorted", "sum"),
}
NOT_PLAIN = (ast.NamedExpr, ast.Lambda, ast.GeneratorExp, ast.Await, ast.Yield, ast.YieldFrom)

# For each name that is no global, the variables that it may stand for.
Scope = dict[str, set[str]]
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


class Suite:
    """Which variables each name of a suite may stand for, and which statements may be edited."""

    def __init__(self, text: str) -> None:
        self.text, self.tree = text, ast.parse(text)
        nodes = list(ast.walk(self.tree))
        classes = [node for node in nodes if isinstance(node, ast.ClassDef)]
        borrowed = {name_of(node) for each in classes for node in ast.walk(each)}
        bases = {name_of(base) for each in classes for base in each.bases}
        are_related = any(each.name in (borrowed if is_test_class(each) else bases) for each in classes)
        # Where classes may share methods, `self.data` of one may be that of another.
        self.families = {each: "" if are_related else each.name for each in classes}
        self.variables: dict[ast.AST, set[str]] = defaultdict(set)
        self.editable: set[ast.AST] = set()
        self.resolve(self.tree, {}, {}, None, is_editable=True)

        # `+=` and `del` need the variable, too.
        needed: set[ast.AST] = {node.target for node in nodes if isinstance(node, ast.AugAssign)}
        needed |= {node for node in nodes if isinstance(getattr(node, "ctx", None), (ast.Load, ast.Del))}
        keys: dict[ast.AST, object] = {
            node.value: node.slice.value
            for node in nodes
            if isinstance(node, ast.Subscript) and isinstance(node.slice, ast.Constant) and type(node.ctx) is ast.Load
        }
        # Each `table[key]` with a literal key. A name that is read in any other way is read with the key `...`.
        self.reads = [(node, keys.get(node, ...)) for node in needed if name_of(node)]
        self.keys_read: dict[str, set[object]] = defaultdict(set)
        for node, key in self.reads:
            for variable in self.variables[node]:
                self.keys_read[variable].add(key)
        given: dict[ast.AST, ast.expr] = {target: value for node in nodes for target, value in assignments(node)}
        self.bindings: dict[str, list[ast.expr | None]] = defaultdict(list)
        for node in filter(name_bound, nodes):
            for variable in self.variables[node]:
                self.bindings[variable].append(given.get(node))

    def resolve(self, node: ast.AST, here: Scope, closure: Scope, owner: str | None, is_editable: bool) -> None:
        """A function sees `closure`, which lacks a class's own names. `owner` is the family of `self`, if known."""
        if isinstance(node, ast.Attribute):
            is_own = owner is not None and name_of(node.value) in ("self", "cls")
            self.variables[node] = {f"{each}.{node.attr}" for each in ([owner] if is_own else self.families.values())}
        elif name := name_of(node) or name_bound(node):
            # Until a class has bound a name, it reads the one outside.
            outer = set() if name_bound(node) else closure.get(name, {name})
            self.variables[node] = here.get(name, {name}) | outer
        # The solution may read any attribute of another object.
        if is_editable and (not isinstance(node, ast.Attribute) or is_own):
            self.editable.add(node)
        inside = (here, closure, owner, is_editable)
        if isinstance(node, FUNCTIONS):
            local = {**closure, **{name: {f"{node.lineno} {name}"} for name in names_bound_in(node)}}
            for name in (name for each in ast.walk(node) if isinstance(each, ast.Global) for name in each.names):
                local[name] = local.get(name, set()) | {name}
            inside = (local, local, owner, is_editable and not TEST.match(node.name))
            for each in ast.walk(node.args):
                if isinstance(each, ast.arg):
                    self.resolve(each, *inside)
        elif isinstance(node, ast.ClassDef):
            family = self.families[node]
            own = {name: {f"{family}.{name}"} for name in names_bound_in(node)}
            is_whole = not is_editable or not is_test_class(node)
            inside = ({**closure, **own}, closure, family if node in self.tree.body else None, not is_whole)
        body = node.body if isinstance(node, (*FUNCTIONS, ast.ClassDef)) else []
        for child in ast.iter_child_nodes(node):
            if child in body:
                self.resolve(child, *inside)
            elif not isinstance(child, ast.arg):
                self.resolve(child, here, closure, owner, is_editable)

    def is_read(self, node: ast.AST, key: object = ...) -> bool:
        """Whether anything may read what `node` binds, or its entry `key`."""
        keys = {each for variable in self.variables[node] for each in self.keys_read[variable]}
        # unittest itself reads such names as `failureException`.
        is_open = node not in self.editable or not name_bound(node) or hasattr(unittest.TestCase, name_bound(node))
        return is_open or bool(keys if key is ... else keys & {key, ...})

    def is_plain(self, value: ast.AST | None, known: frozenset[str] = frozenset()) -> bool:
        """Whether it is made of literal data alone, so that working it out has no effect."""
        if value is None or isinstance(value, NOT_PLAIN):
            return False
        if isinstance(value, ast.Call) and getattr(value.func, "id", "") not in PLAIN_BUILTINS:
            return False
        if isinstance(value, (ast.Name, ast.Attribute)):
            variables = self.variables[value] - known
            values = [each for variable in variables for each in self.bindings[variable]]
            if isinstance(value, ast.Attribute) and value not in self.editable:
                return False
            if not values:
                return bool(self.variables[value] & known) or getattr(value, "id", "") in PLAIN_BUILTINS
            return all(self.is_plain(each, known | variables) for each in values)
        loops = getattr(value, "generators", [])
        inner = known.union(*(self.variables[each] for loop in loops for each in ast.walk(loop.target)))
        return all(self.is_plain(loop.iter, known) for loop in loops[:1]) and all(
            self.is_plain(child, inner) for child in ast.iter_child_nodes(value)
        )


def name_of(node: ast.AST) -> str:
    return getattr(node, "id", "") or getattr(node, "attr", "")


def name_bound(node: ast.AST) -> str:
    if isinstance(node, (*FUNCTIONS, ast.ClassDef)):
        return node.name
    if isinstance(node, ast.alias):
        return node.asname or node.name.partition(".")[0]
    if isinstance(node, ast.arg):
        return node.arg
    return name_of(node) if isinstance(getattr(node, "ctx", None), ast.Store) else ""


def names_bound_in(owner: ast.AST) -> set[str]:
    nodes = list(ast.iter_child_nodes(owner))
    for node in nodes:
        if not isinstance(node, (*FUNCTIONS, ast.ClassDef, ast.Lambda, ast.comprehension)):
            nodes += ast.iter_child_nodes(node)
    outer = {name for node in nodes if isinstance(node, (ast.Global, ast.Nonlocal)) for name in node.names}
    return {name_bound(node) for node in nodes if not isinstance(node, ast.Attribute)} - outer - {""}


def is_test_class(node: ast.ClassDef) -> bool:
    return any(name_of(base).endswith("TestCase") for base in node.bases) or any(
        isinstance(each, FUNCTIONS) and each.name.startswith(("test", "setUp")) for each in node.body
    )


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
