"""What a suite may use of the standard library without importing it."""

from __future__ import annotations

import ast
import os
import sys
from contextlib import suppress
from importlib import import_module

# Supplied however they are used. Any other standard module is, if the suite reads an attribute of it.
FORGOTTEN_MODULES = (
    "asyncio bisect collections contextlib copy datetime decimal fractions functools heapq inspect io itertools "
    "json math operator os pytest random re statistics string sys tempfile threading time typing unittest"
).split()
FORGOTTEN_NAMES = {
    "collections": "Counter OrderedDict defaultdict deque namedtuple",
    "contextlib": "redirect_stdout",
    "decimal": "Decimal",
    "fractions": "Fraction",
    "io": "StringIO",
    "typing": "Any Callable Dict List Optional Set Tuple Union",
    "unittest": "TestCase mock",
    "unittest.mock": "MagicMock Mock patch",
}
# A solution could have a helper of such a name, so these are supplied only where it has none.
UNLESS_DEFINED = {
    "copy": "deepcopy",
    "dataclasses": "dataclass",
    "datetime": "date timedelta timezone",
    "functools": "lru_cache partial reduce",
    "io": "BytesIO",
    "itertools": "accumulate chain combinations groupby islice permutations product",
    "math": "ceil comb factorial floor gcd inf isclose isqrt pi sqrt",
    "pathlib": "Path",
}
HOME_OF, LAST_RESORT_OF = (
    {name: module for module, names in table.items() for name in names.split()}
    for table in (FORGOTTEN_NAMES, UNLESS_DEFINED)
)
# Importing these does something.
NOT_LIBRARIES = ("antigravity", "this", "test", "idlelib", "turtledemo")


def is_standard_module(name: str) -> bool:
    folder = os.path.dirname(os.__file__)
    names = getattr(sys, "stdlib_module_names", None) or {
        *sys.builtin_module_names,
        *(entry.partition(".")[0] for each in (folder, f"{folder}/lib-dynload") for entry in os.listdir(each)),
    }
    return name in names and name not in NOT_LIBRARIES


def forgotten_among(free_names: list[str], nodes: list[ast.AST]) -> list[str]:
    owners = {getattr(node.value, "id", "") for node in nodes if isinstance(node, ast.Attribute)}
    return [
        name
        for name in free_names
        if name in HOME_OF or name in FORGOTTEN_MODULES or (name in owners and is_standard_module(name))
    ]


def import_name(name: str) -> object:
    home = HOME_OF.get(name) or LAST_RESORT_OF.get(name)
    return getattr(__import__(home, fromlist=[name]), name) if home else import_module(name)


def import_submodules(dotted: str) -> None:
    """Such as `unittest.mock` in `unittest.mock.patch`, after `import unittest` alone."""
    name, *parts = dotted.split(".")
    with suppress(ImportError):
        module = import_module(name)
        for part in parts:
            if not hasattr(module, "__path__"):
                break
            module = getattr(module, part, None) or import_module(f"{module.__name__}.{part}")
