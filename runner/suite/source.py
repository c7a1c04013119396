"""Compiles a suite, and tells what can be known of it without running it."""

from __future__ import annotations

import ast
import builtins
import marshal
import symtable
from collections.abc import Iterator

from runner.suite.forgotten_imports import forgotten_among, is_standard_module
from runner.suite.main_block import checking_main_block
from runner.suite.misnamed_tests import misnamed_tests
from runner.suite.needs_pytest import needs_pytest
from runner.suite.syntax import (
    DEFINITIONS,
    FUNCTIONS,
    IMPORTS,
    compile_module,
    dotted_name,
    global_names,
    imported_name,
    is_exit,
    is_main_block,
    name_of,
)

SUITE_FILE, SOLUTION_FILE, PREAMBLE_FILE = "tests.py", "solution.py", "preamble.py"
SUBJECTS = ("solution", "function_to_test")
# What `from solution import ...` really imports, so that the suite gets the wrapped function.
VIEW_MODULE = "_solution_as_tested"
CHECK_CASES = "check_benchmark_cases"
# The hooks that a guarded suite calls: on each value that it compares, and on each class that it defines.
VET, ADOPT = "__vet__", "__adopt__"
LOOPS = (ast.For, ast.AsyncFor, ast.While, ast.GeneratorExp)


def vetted(value: ast.expr) -> ast.expr:
    if isinstance(value, (ast.Constant, ast.Starred)):
        return value
    name = ast.copy_location(ast.Name(VET, ast.Load()), value)
    return ast.copy_location(ast.Call(name, [value], []), value)


def certain_imports(node: ast.AST) -> Iterator[ast.Import | ast.ImportFrom]:
    """The imports that no `if` or `except` makes optional."""
    if isinstance(node, IMPORTS):
        yield node
    elif not isinstance(node, ast.If) and not getattr(node, "handlers", None):
        for child in getattr(node, "body", ()):
            yield from certain_imports(child)


def names_provided(statement: ast.stmt) -> list[str]:
    """What a suite may use of a statement of the preamble. Its classes and stubs must come from the solution."""
    if isinstance(statement, IMPORTS):
        return list(map(imported_name, statement.names))
    if isinstance(statement, ast.FunctionDef):
        work = [each for each in statement.body if not isinstance(each, (ast.Pass, ast.Raise))]
        is_stub = all(isinstance(each, ast.Expr) and isinstance(each.value, ast.Constant) for each in work)
        return [] if is_stub else [statement.name]
    return []


def run_at_once(node: ast.AST) -> Iterator[ast.AST]:
    if not isinstance(node, DEFINITIONS):
        yield node
        for child in ast.iter_child_nodes(node):
            yield from run_at_once(child)


def asserts(nodes: Iterator[ast.AST], checkers: set[str]) -> bool:
    return any(
        isinstance(node, ast.Assert) or getattr(node, "id", "") in checkers or dotted_name(node) == "pytest.raises"
        for node in nodes
    )


def is_test(node: ast.AST, called: set[str]) -> bool:
    if isinstance(node, ast.ClassDef):
        return any(getattr(member, "name", "").startswith(("test", "runTest")) for member in node.body)
    if not isinstance(node, FUNCTIONS):
        return False
    needs_arguments = len(node.args.args) > len(node.args.defaults)
    is_helper = needs_arguments and (node.name in called or not node.name.startswith("test_"))
    return node.name == "load_tests" or (node.name.startswith("test") and not is_helper)


def take_steps(tree: ast.Module, nodes: list[ast.AST], called: set[str]) -> list[list[ast.stmt]]:
    """Splits a script of bare assertions into steps that each end with one. What comes first stays in `tree`."""
    if any(is_test(node, called) for node in nodes):
        return []
    body = [inner for each in tree.body for inner in (getattr(each, "body", []) if is_main_block(each) else [each])]
    checkers: set[str] = set()
    for function in (each for each in body * 2 if isinstance(each, FUNCTIONS)):
        if asserts(ast.walk(function), checkers):
            checkers.add(function.name)
    ends = [place + 1 for place, statement in enumerate(body) if asserts(run_at_once(statement), checkers)]
    if not ends:
        return []
    tree.body = body[: ends[0] - 1]
    return [body[start:end] for start, end in zip([ends[0] - 1, *ends], [*ends[:-1], len(body)])]


class SuiteSource:
    """`entry_point` is a further name for the function under test, and `preamble` the problem's own code."""

    def __init__(self, text: str, entry_point: str, preamble: str, is_guarded: bool = False) -> None:
        self.text = text = text.removeprefix("\ufeff")
        tree = ast.parse(text, SUITE_FILE)
        # Without a guard, an exit after `unittest.main()` would end the run before it began.
        tree.body = [statement for statement in tree.body if not is_exit(statement)]
        self.statements, self.nodes = tree.body, list(ast.walk(tree))
        uses = list(global_names(symtable.symtable(text, SUITE_FILE, "exec")))
        self.global_names = {name for name, _ in uses}
        self.bound_names = {name for name, binds in uses if binds}
        self.stored = {node.id for node in self.nodes if isinstance(node, ast.Name) and type(node.ctx) is ast.Store}
        self.parameters = {node.arg for node in self.nodes if isinstance(node, ast.arg)}
        defined = {node.name for node in tree.body if isinstance(node, (ast.FunctionDef, ast.ClassDef))}
        self.subjects = list(SUBJECTS)
        if entry_point in self.global_names - (self.stored & self.bound_names) - defined - {*SUBJECTS}:
            # A suite that calls the function by its own name is free to have a variable named `solution`.
            self.subjects = [entry_point, *(name for name in SUBJECTS if name not in self.stored & self.bound_names)]
        unbound = self.global_names - self.bound_names - {*vars(builtins), *self.subjects}
        self.free_names = sorted(name for name in unbound if not name.startswith("__"))
        self.preamble = ast.parse(preamble, PREAMBLE_FILE)
        self.preamble_code = compile_module(self.preamble, PREAMBLE_FILE)
        self.given = {CHECK_CASES, *(name for each in self.preamble.body for name in names_provided(each))} & unbound
        self.forgotten_names = forgotten_among([name for name in self.free_names if name not in self.given], self.nodes)
        self.called_names = {name_of(node.func) for node in self.nodes if isinstance(node, ast.Call)}
        self.has_star_import = any(isinstance(node, ast.alias) and node.name == "*" for node in self.nodes)
        self.modules = {alias.name for node in self.nodes if isinstance(node, ast.Import) for alias in node.names}
        if self.called_names & {"import_module", "__import__"}:
            self.modules.update("solution" for node in self.nodes if getattr(node, "value", None) == "solution")
        libraries = {*self.forgotten_names, *filter(is_standard_module, self.modules)}
        dotted = {dotted_name(node) for node in self.nodes if isinstance(node, ast.Attribute)}
        self.library_names = sorted(name for name in dotted if name.partition(".")[0] in libraries)
        self.reads_bytecode = "dis" in self.global_names or "__code__" in text or "__defaults__" in text
        for owner in tree.body:
            if is_guarded and isinstance(owner, ast.ClassDef):
                first = owner.decorator_list[0] if owner.decorator_list else owner
                owner.decorator_list.insert(0, ast.copy_location(ast.Name(ADOPT, ast.Load()), first))
        self.imported_from_solution: set[str] = set()
        for node in self.nodes:
            self.import_through_view(node)
            if is_guarded:
                self.vet_assertion(node)
        self.imports = list(certain_imports(tree))
        steps = [ast.Module(step, []) for step in take_steps(tree, self.nodes, self.called_names)]
        self.code, *self.steps = (compile_module(each, SUITE_FILE) for each in (tree, *steps))
        is_main_a_test = not steps and "load_tests" not in self.bound_names
        main = checking_main_block(self.statements, self.nodes, self.subjects) if is_main_a_test else []
        self.main_block = compile_module(ast.Module(main, []), SUITE_FILE) if main else None
        self.runs_main = bool(steps or main)
        self.needs_pytest = needs_pytest(self.statements, self.nodes, self.runs_main)
        self.misnamed_tests = misnamed_tests(self.nodes, self.subjects)
        loops = [node for node in self.nodes if isinstance(node, LOOPS)]
        self.loop_lines = {line for loop in loops for line in range(loop.lineno, (loop.end_lineno or 0) + 1)}

    def solution_names(self) -> set[str]:
        """The names that the suite expects the solution to define."""
        return {*self.subjects, *self.imported_from_solution, *self.free_names} - {*self.forgotten_names, *self.given}

    def packed(self) -> str:
        """What a run needs. Parsing a suite usually costs more than running it, so only the suite's check parses."""
        trees = ("statements", "nodes", "preamble", "imports")
        return marshal.dumps({name: value for name, value in vars(self).items() if name not in trees}).hex()

    @classmethod
    def unpacked(cls, packed: str) -> SuiteSource:
        source = cls.__new__(cls)
        vars(source).update(marshal.loads(bytes.fromhex(packed)))
        return source

    def import_through_view(self, node: ast.AST) -> None:
        if isinstance(node, ast.ImportFrom) and node.module == "solution":
            node.module, node.level = VIEW_MODULE, 0
            self.imported_from_solution.update(alias.name for alias in node.names)

    def vet_assertion(self, node: ast.AST) -> None:
        """Passes each value that an assertion compares through the guard."""
        if isinstance(node, ast.Assert):
            self.vet_comparisons(node.test)
        elif isinstance(node, ast.Call) and name_of(node.func).startswith("assert"):
            for argument in node.args:
                self.vet_comparisons(argument)
            node.args = [vetted(argument) for argument in node.args]

    def vet_comparisons(self, root: ast.expr) -> None:
        for node in [node for node in ast.walk(root) if isinstance(node, ast.Compare)]:
            node.left, node.comparators = vetted(node.left), [vetted(value) for value in node.comparators]
