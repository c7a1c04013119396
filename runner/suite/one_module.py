"""For a suite that was written to share a file with the solution, as BigCodeBench's are."""

from __future__ import annotations

import ast
import re
import types

from runner.suite.source import SuiteSource
from runner.suite.syntax import dotted_name

ABSENT = object()


def patched_names(source: SuiteSource) -> set[str]:
    """The words in the targets of `patch(__name__ + ".x")`, `patch.object(sys.modules[__name__], "x")` and the like."""
    found = set()
    for call in source.nodes:
        if isinstance(call, ast.Call) and re.search(r"patch|setattr", dotted_name(call.func)):
            parts = [node for argument in call.args[:2] for node in ast.walk(argument)]
            if any(getattr(node, "id", "") == "__name__" for node in parts):
                texts = (str(node.value) for node in parts if isinstance(node, ast.Constant))
                found.update(re.findall(r"\w+", " ".join(texts)))
    return found


def join(suite: types.ModuleType, solution: types.ModuleType, names: set[str]) -> None:
    """Lets a patch of these names in the suite's module reach the solution's as well."""
    # For each name that is patched: what the suite and the solution had for it before.
    originals: dict[str, tuple[object, object]] = {}

    def put(name: str, value: object) -> None:
        if value is ABSENT:
            vars(solution).pop(name, None)
        else:
            vars(solution)[name] = value

    class Joined(types.ModuleType):
        def __getattr__(self, name: str) -> object:
            if name not in names:
                raise AttributeError(name)
            return getattr(solution, name)

        def __setattr__(self, name: str, value: object) -> None:
            if name in originals and value is originals[name][0]:
                put(name, originals.pop(name)[1])
            elif name in names:
                originals.setdefault(name, (vars(self).get(name, ABSENT), vars(solution).get(name, ABSENT)))
                put(name, value)
            super().__setattr__(name, value)

        def __delattr__(self, name: str) -> None:
            super().__delattr__(name)
            if name in originals:
                put(name, originals.pop(name)[1])

    if names:
        suite.__class__ = Joined
