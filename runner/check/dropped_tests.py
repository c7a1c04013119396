"""Finds what a suite's source checks and its run would not. A verdict on the rest would look whole, and be false."""

from __future__ import annotations

import ast
import re
import unittest
from collections.abc import Iterable, Iterator

from runner.check.caught_assertions import swallows_assertion
from runner.check.examples import EXAMPLE_CHECKER
from runner.suite.misnamed_tests import CALLED_BY_FRAMEWORK, FINDS_BY_STRING
from runner.suite.recorder import Tests
from runner.suite.source import SuiteSource
from runner.suite.syntax import DEFINITIONS, FUNCTIONS, can_fail, name_of, reachable, required_parameters

PLAIN_DECORATOR = re.compile(r"(\w+\.)*(staticmethod|classmethod|mark\.|skip|expectedFailure|patch)")
SKIPS = {"skip", "skipTest", "SkipTest", "xfail", "importorskip"}
MAKE_IT_A_TEST = (
    "Make it a top-level `test_` function, or a `test_` method of a top-level `unittest.TestCase`, or remove it."
)


class Block:
    """Code that runs as one: the top level, a main block, or a function without the functions in it."""

    def __init__(self, node: ast.AST, owner: str, blocks: list[Block], runs_main: bool) -> None:
        self.node, self.owner, self.name = node, owner, getattr(node, "name", "")
        self.nodes: list[ast.AST] = []
        blocks.append(self)
        pending = [(each, "") for each in getattr(node, "body", ())]
        for each, inside in pending:
            children = list(ast.iter_child_nodes(each))
            is_idle = isinstance(each, ast.If) and is_guarded_by_main(each) and (each.orelse or not runs_main)
            if isinstance(each, FUNCTIONS) or is_idle:
                Block(each, inside, blocks, runs_main)
                children = [child for child in children if child not in each.body]
            self.nodes.append(each)
            pending += [(child, each.name if isinstance(each, ast.ClassDef) else inside) for child in children]
        self.reads = names_read(self.nodes)
        self.asserts = any(map(can_fail, self.nodes))
        self.is_named_test = self.name.startswith("test")
        decorators = map(ast.unparse, getattr(node, "decorator_list", ()))
        # Such a decorator may register the function, or replace it by several.
        self.is_decorated = not all(map(PLAIN_DECORATOR.match, decorators))

    def describe(self) -> str:
        what = f"`{self.name}`" if self.name else "main block"
        return f"The suite's {what} on line {getattr(self.node, 'lineno', 1)}"

    def is_among(self, found: set[tuple[str, str]]) -> bool:
        if (self.owner, self.name) in found:
            return True
        is_expanded = self.is_decorated and self.is_named_test
        return is_expanded and any(owner == self.owner and name.startswith(self.name) for owner, name in found)

    def is_called_unnamed(self) -> bool:
        overrides = self.owner and hasattr(unittest.TestCase, self.name)
        return bool(overrides or CALLED_BY_FRAMEWORK.match(self.name) or (self.is_decorated and not self.is_named_test))


def is_guarded_by_main(node: ast.If) -> bool:
    return bool(re.fullmatch(r"__name__ == '.*'|'.*' == __name__", ast.unparse(node.test)))


def names_read(nodes: Iterable[ast.AST]) -> set[str]:
    return {name_of(node) for node in nodes if isinstance(getattr(node, "ctx", None), ast.Load)} - {""}


def origins(test: unittest.TestCase) -> Iterator[tuple[str, str]]:
    """The class and name of each definition that a test may come from. One that it overrides was meant to go."""
    function = getattr(test, "_testFunc", None)
    own = (None, getattr(function, "__name__", "")) if function else (type(test), test._testMethodName)
    owner, name = getattr(test, "origin", own)
    yield from ((base.__name__, name) for base in owner.__mro__) if owner else [("", name)]


class Outline:
    def __init__(self, source: SuiteSource) -> None:
        self.source = source
        self.blocks: list[Block] = []
        Block(ast.Module(source.statements, []), "", self.blocks, source.runs_main)
        # A name that is assigned the solution, or one of its answers, leads to it as well.
        self.aliases = [
            (names_read(ast.walk(node.value)), {name_of(each) for target in node.targets for each in ast.walk(target)})
            for node in source.nodes
            if isinstance(node, ast.Assign)
        ]
        self.subjects = {*source.subjects, *source.imported_from_solution}
        self.subjects.update(
            node.asname
            for node in source.nodes
            if isinstance(node, ast.alias) and node.asname and node.name in self.subjects
        )

    def never_run(self, tests: Tests, unloaded: set[ast.AST]) -> Iterator[str]:
        found = {origin for test in tests.values() for origin in origins(test)}
        collected = [block for block in self.blocks if block.is_among(found) or block.node in unloaded]
        roots = {self.blocks[0], *collected, *filter(Block.is_called_unnamed, self.blocks)}
        others = [block for block in self.blocks if block not in roots]
        reached = reachable((name for each in roots for name in each.reads), (({b.name}, b.reads) for b in others))
        # A call of a test that runs anyway checks nothing new.
        callers = [(block.reads, {block.name}) for block in set(self.blocks).difference(collected) if block.name]
        checkers = reachable((block.name for block in others if block.asserts and block.name), callers)
        leads = reachable(
            self.subjects, [*callers, *((value, names - {"", "self", "cls"}) for value, names in self.aliases)]
        )
        for block in (each for each in others if each.name not in reached):
            asserts, calls = block.asserts or bool(block.reads & checkers), bool(block.reads & leads)
            if block.is_named_test:
                is_test = asserts or calls
            elif block.name and reached & FINDS_BY_STRING:
                is_test = False
            else:
                is_test = asserts and is_whole_check(block, calls)
            if is_test:
                yield f"{block.describe()} would never run. {MAKE_IT_A_TEST}"
        for block in collected:
            if block.name not in reached and (fault := why_unable(block, tests)):
                yield f"{block.describe()} {fault}"
        starters = [block for block in self.blocks if block.reads & {"testmod", "run_docstring_examples"}]
        is_ignored = not all(block.asserts and block in collected for block in starters)
        if is_ignored and ">>>" in self.source.text and all(type(t).__module__ != "doctest" for t in tests.values()):
            yield "The suite's doctests would never count. Write them as assertions in a test."

    def replaced(self) -> Iterator[str]:
        bodies = [self.source.statements, *(each.body for each in self.source.nodes if isinstance(each, DEFINITIONS))]
        for body in bodies:
            places: dict[str, int] = {}
            for place, later in enumerate(body):
                if not isinstance(later, DEFINITIONS):
                    continue
                first, *between = body[places.get(later.name, place) : place] or [later]
                if first is not later and loses_test(first, between, later):
                    lines = f"{first.lineno} and {later.lineno}"
                    yield f"The suite defines `{later.name}` on lines {lines}, so the first never runs. Rename one."
                places[later.name] = place

    def escapes(self) -> Iterator[str]:
        """Ways in which a test that runs could end without its assertions counting."""
        for block in self.blocks:
            attempts = [node for node in block.nodes if isinstance(node, ast.Try)]
            for node in (each for each in attempts if swallows_assertion(each, block.node, self.source.nodes)):
                yield f"The suite catches its own assertion on line {node.lineno}, so it cannot fail. Let it raise."
            calls = [node for node in block.nodes if isinstance(node, ast.Call) and name_of(node.func) in self.subjects]
            if not calls or not block.name or block.name == EXAMPLE_CHECKER or block.reads.isdisjoint(SKIPS):
                continue
            # A skip for what the solution raised is recorded as an error, but another subtest's pass would hide it.
            handlers = [] if "subTest" in block.reads else [each for node in attempts for each in node.handlers]
            exempt = {
                node for each in handlers if "Import" not in ast.dump(each.type or each) for node in ast.walk(each)
            }
            skips = [each for each in block.nodes if is_skip(each) and each not in exempt]
            if skips and max(map(place_of, skips)) > min(map(place_of, calls)):
                yield f"{block.describe()} may skip itself after it has called the solution. Let it pass or fail."


def place_of(node: ast.AST) -> tuple[int, int]:
    return getattr(node, "lineno", 0), getattr(node, "col_offset", 0)


def is_skip(node: ast.AST) -> bool:
    if isinstance(node, ast.Raise) and node.exc:
        return name_of(node.exc) == "SkipTest"
    if not isinstance(node, ast.Call) or name_of(node.func) not in SKIPS:
        return False
    return name_of(node.func) != "skip" or name_of(getattr(node.func, "value", node.func)) in ("pytest", "skip")


def is_whole_check(block: Block, calls_solution: bool) -> bool:
    """Whether it brings its own cases, as `check(candidate)` does. A helper that is given them is no test."""
    parameters = required_parameters(block.node) if isinstance(block.node, FUNCTIONS) else []
    called = {name_of(node.func) for node in block.nodes if isinstance(node, ast.Call) and node.args}
    has_cases = any("parametrize" in ast.dump(each) for each in getattr(block.node, "decorator_list", ()))
    return calls_solution if has_cases or not parameters else len(parameters) == 1 and parameters[0] in called


def why_unable(block: Block, tests: Tests) -> str | None:
    """Why a test that is found would pass without its checks."""
    if any(isinstance(node, (ast.Yield, ast.YieldFrom)) for node in block.nodes):
        return "is a generator, so its checks would never run. Call them instead of yielding."
    if isinstance(block.node, ast.AsyncFunctionDef) and not block.is_decorated:
        for test in (each for each in tests.values() if (block.owner, block.name) in origins(each)):
            owner = getattr(test, "origin", [type(test)])[0] or object
            if issubclass(owner, unittest.TestCase) and not hasattr(owner, "asyncSetUp"):
                return "would never be awaited. Derive its class from `unittest.IsolatedAsyncioTestCase`."
    results = [node.value for node in block.nodes if isinstance(node, ast.Return) and node.value]
    if not block.asserts and any(isinstance(each, ast.Compare) or ast.unparse(each) == "False" for each in results):
        return "returns its result, which nothing reads. Assert it."
    if not block.reads and isinstance(block.node, FUNCTIONS) and ">>>" in (ast.get_docstring(block.node) or ""):
        return "is a doctest, which would never run. Write it as assertions."
    return None


def loses_test(first: ast.stmt, between: list[ast.stmt], later: ast.stmt) -> bool:
    name = getattr(first, "name", "")
    names = [each.name for each in ast.walk(first) if isinstance(each, FUNCTIONS)]
    is_test = any(each.startswith(("test", "runTest")) for each in names) or name == "check"
    heads = [*getattr(later, "bases", ()), *getattr(later, "decorator_list", ())]
    users = [*(each for each in between if not isinstance(each, FUNCTIONS)), *heads]
    is_used = name in names_read(node for each in users for node in ast.walk(each))
    is_empty = not any(isinstance(node, (ast.Call, ast.Assert)) for node in ast.walk(first))
    return is_test and not is_used and not is_empty and ast.dump(first) != ast.dump(later)


def dropped_tests(source: SuiteSource, tests: Tests, unloaded: set[ast.AST]) -> Iterator[str]:
    """`unloaded` are the definitions that need a real solution to load, which are taken on trust."""
    outline = Outline(source)
    if source.needs_pytest and "load_tests" in source.bound_names:
        yield "The suite needs pytest, which would never call its `load_tests`. Use only one of them."
    yield from outline.replaced()
    yield from outline.never_run(tests, unloaded)
    yield from outline.escapes()
