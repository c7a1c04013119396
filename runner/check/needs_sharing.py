"""Tells from a suite's source whether it needs more of a solution than plain values in and out."""

from __future__ import annotations

import ast
import builtins
import collections
import random
import re
import sys
import unittest
from collections.abc import Iterator

from runner.suite.forgotten_imports import HOME_OF
from runner.suite.source import VIEW_MODULE, SuiteSource
from runner.suite.syntax import dotted_name, imported_name, name_of

INSPECTS_TYPE = re.compile("instance|subclass|[st]attr")
# None of these lets a suite change or watch the process that a solution runs in.
PLAIN_MODULES = {
    *"__future__ array base64 binascii bisect calendar cmath codecs collections copy datetime decimal difflib".split(),
    *"fractions functools hashlib heapq ipaddress itertools json math numbers numpy operator pprint random re".split(),
    *"statistics string struct textwrap time timeit types typing unicodedata unittest uuid zlib zoneinfo".split(),
}
VALUE_MODULES = {"array", "datetime", "decimal", "fractions", "ipaddress", "numpy", "uuid"}
PLAIN_PARTS = {
    "sys": set("maxsize maxunicode float_info version_info path argv exit setrecursionlimit getrecursionlimit".split())
    | {"set_int_max_str_digits"},
    "os": {"path"},
    "ast": {"literal_eval"},
    "pytest": {"approx", "fail", "fixture", "main", "mark", "param", "raises", "skip", "xfail"},
}
SHARING_NAMES = {
    *"mock IsolatedAsyncioTestCase assertWarns assertWarnsRegex assertLogs assertNoLogs".split(),
    *"getcontext setcontext localcontext getstate setstate namedtuple NamedTuple TypedDict".split(),
    *"Match FunctionType LambdaType MethodType process_time thread_time filterwarnings".split(),
}
SHARING_FIXTURES = set(
    "monkeypatch capsys capsysbinary capfd capfdbinary capteesys caplog recwarn "
    "tmp_path tmp_path_factory tmpdir tmpdir_factory".split()
)
# Of what `pytest.raises` gives, and of a fixture's request.
PYTEST_ATTRIBUTES = {"value", "type", "match", "param", "parametrize", "fixturenames"}
SHARING_BUILTINS = {"eval", "exec", "compile", "__import__", "globals", "setattr", "delattr", "vars", "dir"}
PLAIN_CLASSES = (
    *(int, float, complex, str, bytes, bytearray, list, tuple, dict, set, range, OSError, SystemExit),
    *(collections.deque, collections.Counter, collections.OrderedDict, collections.defaultdict),
    *(random.Random, re.Match, re.Pattern, unittest.TestCase, unittest.TestResult(), unittest.TextTestRunner),
    *(unittest.TestLoader, unittest.TestSuite),
)
PLAIN_ATTRIBUTES = {name for each in PLAIN_CLASSES for name in dir(each) if not name.startswith("__")} | {
    *"exception result send throw close __name__ __class__ __init__ __cause__ __iter__ __next__".split()
}


def used_imports(source: SuiteSource) -> dict[str, str]:
    """The dotted name behind each name that the suite reads and that comes from a module."""
    found = {name: f"{HOME_OF[name]}.{name}" if name in HOME_OF else name for name in source.forgotten_names}
    for node in (*source.preamble.body, *source.nodes):
        if isinstance(node, ast.Import):
            found.update({imported_name(each): each.name for each in node.names})
        elif isinstance(node, ast.ImportFrom):
            found.update({imported_name(each): f"{node.module}.{each.name}" for each in node.names})
    read = {node.id for node in source.nodes if isinstance(node, ast.Name)}
    if source.has_star_import:
        read.add("*")
    own = ("solution", "__main__", VIEW_MODULE)
    return {name: dotted for name, dotted in found.items() if name in read and dotted.partition(".")[0] not in own}


def is_plain_import(dotted: str) -> bool:
    module, *parts = dotted.split(".")
    if module in PLAIN_PARTS:
        return not parts or parts[0] in PLAIN_PARTS[module]
    return module in PLAIN_MODULES and SHARING_NAMES.isdisjoint(parts) and dotted != "numpy.random"


def attributes_of_classes_in(modules: set[str]) -> set[str]:
    members = (value for name in modules if name in sys.modules for value in vars(sys.modules[name]).values())
    return {name for value in members if isinstance(value, type) for name in dir(value) if not name.startswith("_")}


def passed_values(node: ast.AST) -> Iterator[ast.AST]:
    yield node
    if isinstance(node, (ast.List, ast.Tuple, ast.Set, ast.Dict, ast.keyword)):
        for inner in ast.iter_child_nodes(node):
            yield from passed_values(inner)


def passes_code(call: ast.Call, functions: set[str]) -> bool:
    values = (value for argument in (*call.args, *call.keywords) for value in passed_values(argument))
    return any(
        isinstance(each, (ast.Lambda, ast.GeneratorExp)) or getattr(each, "id", "") in functions for each in values
    )


def needs_the_object(node: ast.AST, subjects: set[str]) -> bool:
    """Whether the solution's module or class itself is used, or what it gives may swallow a failure."""
    if isinstance(node, ast.Import):
        return any(alias.name == "solution" and alias.asname for alias in node.names)
    if isinstance(node, ast.withitem):
        return isinstance(node.context_expr, ast.Call) and name_of(node.context_expr.func) in subjects
    inspects_type = isinstance(node, ast.Call) and INSPECTS_TYPE.search(name_of(node.func).lower())
    return bool(inspects_type) and any(getattr(each, "id", "") in subjects for each in getattr(node, "args", ()))


def is_test_class(node: ast.ClassDef, classes: set[str]) -> bool:
    bases = {name_of(base) for base in node.bases}
    has_tests = any(getattr(member, "name", "").startswith(("test", "Test")) for member in node.body)
    return has_tests or "TestCase" in bases or bool(bases & classes)


def needs_sharing(source: SuiteSource) -> bool:
    """A callback or an object that this misses still works in a separate process, through a handle."""
    subjects, imports = set(source.subjects), used_imports(source)
    if source.solution_names() - {*subjects, "*"} or not all(map(is_plain_import, imports.values())):
        return True
    if source.needs_pytest and (SHARING_FIXTURES & source.parameters or "pytest_plugins" in source.bound_names):
        return True
    # The solution may have a class of such a name.
    if any(
        name[0].isupper() and HOME_OF[name] not in ("typing", "unittest")
        for name in source.forgotten_names
        if name in HOME_OF
    ):
        return True
    if not SHARING_BUILTINS.isdisjoint(source.global_names - source.bound_names):
        return True

    functions = {node.name for node in source.nodes if isinstance(node, ast.FunctionDef)}
    stored = {node.attr for node in source.nodes if isinstance(node, ast.Attribute) and type(node.ctx) is ast.Store}
    callbacks = {*functions, *(name for name in source.global_names if type(vars(builtins).get(name)) is type(len))}
    unknown, classes = set(), set[str]()
    for node in source.nodes:
        if isinstance(node, (ast.AsyncFunctionDef, ast.Await)) or needs_the_object(node, subjects):
            return True
        if isinstance(node, ast.ClassDef):
            if not is_test_class(node, classes):
                return True
            classes.add(node.name)
        elif isinstance(node, ast.Call) and name_of(node.func) in subjects:
            if passes_code(node, callbacks - source.stored - source.parameters):
                return True
        elif isinstance(node, ast.Attribute):
            owner = getattr(node.value, "id", "")
            if node.attr in SHARING_NAMES or (owner in subjects and node.attr not in subjects):
                return True
            if dotted_name(node).partition(".")[0] in imports:
                is_changed = type(node.ctx) is not ast.Load
                if is_changed or (owner and not is_plain_import(f"{imports[owner]}.{node.attr}")):
                    return True
            elif owner not in ("self", "cls") and node.attr not in subjects:
                unknown.add(node.attr)
    # What no plain value has must be an attribute of one of the solution's objects.
    unknown -= PLAIN_ATTRIBUTES | functions | stored | (PYTEST_ATTRIBUTES if source.needs_pytest else set())
    modules = VALUE_MODULES & {dotted.partition(".")[0] for dotted in imports.values()}
    return bool(unknown and unknown - attributes_of_classes_in(modules))
