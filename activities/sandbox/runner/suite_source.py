"""Compiles a suite, and tells what can be known of it without running it."""

from __future__ import annotations

import ast
import builtins
import symtable
from collections.abc import Iterator

SUITE_FILE, SOLUTION_FILE = "tests.py", "solution.py"
SUBJECTS = ("solution", "function_to_test")
VIEW_MODULE = "_solution_as_tested"
VET, ADOPT = "__vet__", "__adopt__"


def global_names(table: symtable.SymbolTable, top: bool = True) -> Iterator[tuple[str, bool]]:
    """Each use of a global name, and whether it binds the name."""
    for symbol in table.get_symbols():
        if top or symbol.is_global():
            yield symbol.get_name(), symbol.is_assigned() or symbol.is_imported()
    for child in table.get_children():
        yield from global_names(child, top=False)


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


class SuiteSource:
    def __init__(self, text: str) -> None:
        self.text = text = text.removeprefix("\ufeff")
        tree = ast.parse(text, SUITE_FILE)
        # Without a guard, an exit after `unittest.main()` would end the run before it began.
        tree.body = [statement for statement in tree.body if not is_exit(statement)]
        self.nodes = list(ast.walk(tree))
        uses = list(global_names(symtable.symtable(text, SUITE_FILE, "exec")))
        self.global_names = {name for name, _ in uses}
        unbound = self.global_names - {name for name, binds in uses if binds} - {*vars(builtins), *SUBJECTS}
        self.free_names = sorted(name for name in unbound if not name.startswith("__"))
        self.called_names = {called_name(node) for node in self.nodes if isinstance(node, ast.Call)}
        self.stored = {node.id for node in self.nodes if isinstance(node, ast.Name) and type(node.ctx) is ast.Store}
        self.has_star_import = any(isinstance(node, ast.alias) and node.name == "*" for node in self.nodes)
        self.modules = {alias.name for node in self.nodes if isinstance(node, ast.Import) for alias in node.names}
        if self.called_names & {"import_module", "__import__"}:
            self.modules.update("solution" for node in self.nodes if getattr(node, "value", None) == "solution")
        self.reads_bytecode = "dis" in self.global_names or "__code__" in text or "__defaults__" in text
        for owner in tree.body:
            if isinstance(owner, ast.ClassDef):
                first = owner.decorator_list[0] if owner.decorator_list else owner
                owner.decorator_list.insert(0, ast.copy_location(ast.Name(ADOPT, ast.Load()), first))
        self.imported_from_solution: set[str] = set()
        for node in self.nodes:
            self.rewrite(node)
        self.imports = list(certain_imports(tree))
        self.code = compile(tree, SUITE_FILE, "exec", dont_inherit=True)

    def rewrite(self, node: ast.AST) -> None:
        """Shows the guard what assertions compare, and imports from the solution through it."""
        if isinstance(node, ast.ImportFrom) and node.module == "solution":
            node.module, node.level = VIEW_MODULE, 0
            self.imported_from_solution.update(alias.name for alias in node.names)
        elif isinstance(node, ast.Assert):
            self.vet_comparisons(node.test)
        elif isinstance(node, ast.Call) and called_name(node).startswith("assert"):
            for argument in node.args:
                self.vet_comparisons(argument)
            node.args = [vetted(argument) for argument in node.args]

    def vet_comparisons(self, root: ast.expr) -> None:
        for node in [node for node in ast.walk(root) if isinstance(node, ast.Compare)]:
            node.left, node.comparators = vetted(node.left), [vetted(value) for value in node.comparators]
