"""Makes copies of a right solution that each differ from it in one small way, as a mistake would."""

from __future__ import annotations

import ast
import copy
from collections.abc import Iterator

from runner.suite.demonstrations import Solution

MOST_MUTANTS = 12
OPERATORS: dict[type, type] = {
    ast.Add: ast.Sub,
    ast.Sub: ast.Add,
    ast.Mult: ast.Add,
    ast.Div: ast.Mult,
    ast.FloorDiv: ast.Mult,
    ast.Mod: ast.FloorDiv,
    ast.And: ast.Or,
    ast.Or: ast.And,
    ast.Lt: ast.LtE,
    ast.LtE: ast.Lt,
    ast.Gt: ast.GtE,
    ast.GtE: ast.Gt,
    ast.Eq: ast.NotEq,
    ast.NotEq: ast.Eq,
    ast.In: ast.NotIn,
    ast.NotIn: ast.In,
}
BUILTINS = {"min": "max", "max": "min", "any": "all", "all": "any", "sorted": "list"}


def only_checks_input(node: ast.AST) -> bool:
    """No test within the constraints can tell a change to such code."""
    if isinstance(node, (ast.If, ast.For)):
        return all(map(only_checks_input, [*node.body, *node.orelse]))
    return isinstance(node, (ast.Assert, ast.Raise))


def sites(node: ast.AST) -> Iterator[ast.AST]:
    if only_checks_input(node) or isinstance(node, ast.arg):
        return
    if isinstance(node, ast.If) and "__main__" in ast.dump(node.test):
        return
    yield node
    shown = Solution(node, "solution").demonstration() if isinstance(node, ast.Module) else {}
    for child in ast.iter_child_nodes(node):
        if child not in shown:
            yield from sites(child)


def mutate(node: ast.AST) -> bool:
    """Changes the node in place, if there is a change for its kind."""
    if isinstance(node, (ast.BinOp, ast.AugAssign, ast.BoolOp)) and type(node.op) in OPERATORS:
        node.op = OPERATORS[type(node.op)]()
    elif isinstance(node, ast.Compare) and type(node.ops[0]) in OPERATORS:
        node.ops = [OPERATORS[type(node.ops[0])](), *node.ops[1:]]
    elif isinstance(node, ast.Constant) and isinstance(node.value, int):
        node.value = not node.value if isinstance(node.value, bool) else node.value + 1
    elif isinstance(node, ast.Name) and node.id in BUILTINS:
        node.id = BUILTINS[node.id]
    elif isinstance(node, ast.If):
        node.test = ast.Constant(False)
    else:
        return False
    return True


def mutants_of(text: str) -> Iterator[tuple[str, str]]:
    """Each mutant's code and its change in words. They are spread evenly over the solution."""
    plain = ast.unparse(ast.parse(text.removeprefix("\ufeff")))
    places = [index for index, node in enumerate(sites(ast.parse(plain))) if mutate(copy.copy(node))]
    count = min(len(places), MOST_MUTANTS)
    for number in range(count):
        tree = ast.parse(plain)
        mutate(list(sites(tree))[places[number * len(places) // count]])
        code = ast.unparse(tree)
        for before, after in zip(plain.splitlines(), code.splitlines()):
            if before != after:
                yield code, f"`{before.strip()}` changed to `{after.strip()}`"
                break
