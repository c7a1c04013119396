"""Compiles a suite, and tells what can be known of it without running it."""

from __future__ import annotations

import ast
import builtins
import marshal
import symtable
from collections.abc import Iterator
from types import CodeType

from bare_asserts import take_steps
from forgotten_imports import dotted_name, forgotten_among, is_standard_module

SUITE_FILE, SOLUTION_FILE, PREAMBLE_FILE = "tests.py", "solution.py", "preamble.py"
SUBJECTS = ("solution", "function_to_test")
VIEW_MODULE = "_solution_as_tested"
CHECK_CASES = "check_benchmark_cases"
VET, ADOPT = "__vet__", "__adopt__"


def global_names(table: symtable.SymbolTable, top: bool = True) -> Iterator[tuple[str, bool]]:
    """Each use of a global name, and whether it binds the name."""
    for symbol in table.get_symbols():
        if top or symbol.is_global():
            yield symbol.get_name(), symbol.is_assigned() or symbol.is_imported()
    for child in table.get_children():
        yield from global_names(child, top=False)


def names_in(code: CodeType) -> set[str]:
    inner = (names_in(constant) for constant in code.co_consts if isinstance(constant, CodeType))
    return set(code.co_names).union(*inner)


def called_name(call: ast.Call) -> str:
    return getattr(call.func, "attr", None) or getattr(call.func, "id", "")


def is_exit(statement: ast.stmt) -> bool:
    call = statement.value if isinstance(statement, ast.Expr) else None
    return isinstance(call, ast.Call) and called_name(call) in ("exit", "quit")


def vetted(value: ast.expr) -> ast.expr:
    if isinstance(value, (ast.Constant, ast.Starred)):
        return value
    name = ast.copy_location(ast.Name(VET, ast.Load()), value)
    return ast.copy_location(ast.Call(name, [value], []), value)


def certain_imports(node: ast.AST) -> Iterator[ast.Import | ast.ImportFrom]:
    """The imports that no `if` or `except` makes optional."""
    if isinstance(node, (ast.Import, ast.ImportFrom)):
        yield node
    elif not isinstance(node, ast.If) and not getattr(node, "handlers", None):
        for child in getattr(node, "body", ()):
            yield from certain_imports(child)


def finished_names(statement: ast.stmt) -> list[str]:
    """What a statement of a problem's own code gives a suite. A class or a stub is the solution's to give."""
    if isinstance(statement, (ast.Import, ast.ImportFrom)):
        return [alias.asname or alias.name.partition(".")[0] for alias in statement.names]
    if isinstance(statement, ast.FunctionDef):
        work = [each for each in statement.body if not isinstance(each, (ast.Pass, ast.Raise))]
        is_stub = all(isinstance(each, ast.Expr) and isinstance(each.value, ast.Constant) for each in work)
        return [] if is_stub else [statement.name]
    return []


class SuiteSource:
    """`entry_point` is a further name for the function under test, and `preamble` the problem's own code."""

    def __init__(self, text: str, entry_point: str, preamble: str, is_guarded: bool = False) -> None:
        self.text = text = text.removeprefix("\ufeff")
        tree = ast.parse(text, SUITE_FILE)
        # Without a guard, an exit after `unittest.main()` would end the run before it began.
        tree.body = [statement for statement in tree.body if not is_exit(statement)]
        self.nodes = list(ast.walk(tree))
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
        self.preamble_code = compile(self.preamble, PREAMBLE_FILE, "exec", dont_inherit=True)
        self.given = {CHECK_CASES, *(name for each in self.preamble.body for name in finished_names(each))} & unbound
        self.forgotten_names = forgotten_among([name for name in self.free_names if name not in self.given], self.nodes)
        self.called_names = {called_name(node) for node in self.nodes if isinstance(node, ast.Call)}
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
        self.code, *self.steps = (compile(each, SUITE_FILE, "exec", dont_inherit=True) for each in (tree, *steps))

    def packed(self) -> str:
        """All that running it takes. Reading a suite costs more than running most, so its check does it once."""
        trees = ("nodes", "preamble", "imports")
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
        """Shows the guard what it compares."""
        if isinstance(node, ast.Assert):
            self.vet_comparisons(node.test)
        elif isinstance(node, ast.Call) and called_name(node).startswith("assert"):
            for argument in node.args:
                self.vet_comparisons(argument)
            node.args = [vetted(argument) for argument in node.args]

    def vet_comparisons(self, root: ast.expr) -> None:
        for node in [node for node in ast.walk(root) if isinstance(node, ast.Compare)]:
            node.left, node.comparators = vetted(node.left), [vetted(value) for value in node.comparators]
