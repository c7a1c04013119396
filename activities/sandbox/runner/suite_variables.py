"""Tells which of a suite's variables are read, and which hold nothing but literal data."""

from __future__ import annotations

import ast
import re
import unittest
from collections import defaultdict
from collections.abc import Iterator

FUNCTIONS = (ast.FunctionDef, ast.AsyncFunctionDef)
TEST = re.compile("test|runTest")
# None of these gives an iterator, which reading would use up.
PLAIN_BUILTINS = {
    *("bool", "int", "float", "str", "bytes", "list", "tuple", "set", "frozenset", "dict", "range"),
    *("abs", "chr", "divmod", "len", "max", "min", "ord", "pow", "round", "sorted", "sum"),
}
NOT_PLAIN = (ast.NamedExpr, ast.Lambda, ast.GeneratorExp, ast.Await, ast.Yield, ast.YieldFrom)

# For each name that is no global, the variables that it may stand for.
Scope = dict[str, set[str]]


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
