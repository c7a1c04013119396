"""Tells a solution's demonstration, such as example calls and self-tests, from the code that its function needs."""

from __future__ import annotations

import ast
import builtins
from collections.abc import Callable, Iterator

from runner.suite.source import SUBJECTS
from runner.suite.syntax import DEFINITIONS, FUNCTIONS, IMPORTS, instructions, name_of, reachable

LOOPS = (ast.For, ast.While, ast.comprehension)
TEST_MODULES = {"doctest", "pytest", "unittest"}
# These change how the function runs, through no name that it reads.
SETTINGS = {"setrecursionlimit", "setrlimit", "stack_size", "set_int_max_str_digits", "getcontext", "setcontext"}


def owner(node: ast.AST) -> str:
    """`table`, for `table[0].rows`."""
    while isinstance(node, (ast.Attribute, ast.Subscript)):
        node = node.value
    return getattr(node, "id", "")


def is_item_written(node: ast.AST) -> bool:
    return isinstance(node, (ast.Attribute, ast.Subscript)) and not isinstance(node.ctx, ast.Load)


def passed_by(node: ast.AST) -> list[str]:
    """What a call for its effect may change, such as `table.append(1)` or `fill(table)`."""
    if isinstance(node, ast.Expr) and isinstance(call := node.value, ast.Call) and not is_check(call):
        return [owner(each) for each in (call.func, *call.args)]
    return []


def is_check(node: ast.AST) -> bool:
    if isinstance(node, ast.Call):
        return name_of(node.func) in ("print", "pprint") or name_of(node.func).startswith("assert")
    return isinstance(node, ast.Assert)


def calls_in(node: ast.AST) -> Iterator[ast.Call]:
    """Without those in the functions that it defines."""
    if isinstance(node, ast.Call):
        yield node
    for child in ast.iter_child_nodes(node):
        if not isinstance(child, (*FUNCTIONS, ast.Lambda)) or isinstance(node, ast.ClassDef):
            yield from calls_in(child)


class Statement:
    """A top-level statement, and the global names that it uses. A definition stands for what its body does."""

    def __init__(self, node: ast.stmt) -> None:
        self.node, self.is_definition = node, isinstance(node, DEFINITIONS)
        steps = instructions(node)

        def names(*operations: str) -> set[str]:
            return {step.argval for step in steps if step.opname in operations}

        inner = list(ast.walk(node))
        self.reads = names("LOAD_NAME", "LOAD_GLOBAL")
        self.binds = {node.name} if isinstance(node, DEFINITIONS) else names("STORE_NAME", "STORE_GLOBAL")
        self.changes = names("STORE_GLOBAL") | (self.reads & set(map(owner, filter(is_item_written, inner))))
        self.passes = self.reads & {name for each in inner for name in passed_by(each)}
        self.calls = list(calls_in(node))
        self.called = {name_of(call.func) for call in self.calls}
        self.checks = any(map(is_check, inner))
        self.loops = any(isinstance(each, LOOPS) for each in inner)


class Solution:
    """A solution's top level, and what the function under test depends on in it."""

    def __init__(self, tree: ast.Module, entry_point: str) -> None:
        self.statements = [Statement(node) for node in tree.body]
        self.subjects = {*SUBJECTS, entry_point}
        defined = {name for each in self.statements if each.is_definition for name in each.binds}
        functions = {each.node.name for each in self.statements if isinstance(each.node, FUNCTIONS)}
        imported = {name for each in self.statements if isinstance(each.node, IMPORTS) for name in each.binds}
        self.may_be_method = "Solution" in defined
        self.roots = {*self.subjects, "Solution"}
        for each in self.statements:
            # A call is taken to change neither a function nor a module.
            each.changes |= each.passes - imported - functions - self.subjects - vars(builtins).keys()
            if defined & self.roots and not each.is_definition and self.calls_subject(each):
                # `sum = solution(1)` keeps a result, and is not the `sum` that the function means.
                each.binds -= self.subjects | vars(builtins).keys()
        # The names that the function reads, and then with them those that go into changing these.
        self.named = reachable(self.roots, ((each.binds, each.reads) for each in self.statements))
        self.needed = reachable(self.roots, ((each.binds | each.changes, each.reads) for each in self.statements))

    def calls_subject(self, statement: Statement) -> bool:
        return any(
            name_of(call.func) in self.subjects and (self.may_be_method or isinstance(call.func, ast.Name))
            for call in statement.calls
        )

    def statements_that(self, does: Callable[[Statement], object]) -> set[Statement]:
        """Those for which `does` holds, and those that use such a definition that the function does not need."""
        apart = [each for each in self.statements if each.is_definition and not each.binds & self.named]
        names = reachable(
            (name for each in apart if does(each) for name in each.binds), ((each.reads, each.binds) for each in apart)
        )
        return {each for each in self.statements if does(each) or each.reads & names}

    def demonstration(self) -> dict[ast.stmt, bool]:
        """Each statement of the demonstration, and whether it can be skipped."""
        setup = self.statements_that(lambda each: each.changes & self.needed or each.called & SETTINGS)
        setup |= {each for each in self.statements if each.binds & self.needed}
        examples = self.statements_that(lambda each: self.calls_subject(each) or each.called & {"input", "testmod"})
        examples |= {each for each in self.statements if each.checks and isinstance(each.node, (ast.Assert, ast.Expr))}
        examples -= {each for each in self.statements if each.is_definition or each.binds & self.roots}
        checks = self.statements_that(lambda each: each.checks)
        mentions = self.statements_that(lambda each: each.reads & (self.roots | TEST_MODULES))
        shown = examples | ((checks | mentions) - setup)
        # A loop that shows nothing may be there to fill a cache.
        silent_loops = self.statements_that(lambda each: each.loops and self.calls_subject(each)) - checks
        skipped = examples - setup - silent_loops

        # What shares a name with the demonstration alone belongs to it: its data, its results and its imports.
        unneeded = {name for each in self.statements for name in each.binds} - self.needed
        names = {each: (each.binds | each.reads) & unneeded for each in shown | (set(self.statements) - setup)}
        shared = reachable((name for each in shown for name in names[each]), zip(names.values(), names.values()))
        return {each.node: each in skipped for each in names if each in shown or names[each] & shared}


def without_demonstration(tree: ast.Module, entry_point: str) -> ast.Module:
    """The demonstration is skipped. A part of it that other code may depend on runs, and its errors are ignored."""
    parts = Solution(tree, entry_point).demonstration()

    def replaced(node: ast.stmt) -> ast.stmt:
        if node not in parts or getattr(node, "module", "") == "__future__":
            return node
        ignoring = ast.Try([node], [ast.ExceptHandler(None, None, [ast.Pass()])], [], [])
        return ast.fix_missing_locations(ast.copy_location(ast.Pass() if parts[node] else ignoring, node))

    return ast.Module(list(map(replaced, tree.body)), [])
