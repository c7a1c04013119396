"""Finds every module that a problem imports and the sandbox lacks, where running it would show only the first."""

from __future__ import annotations

import ast
import sys
from collections.abc import Iterator
from contextlib import suppress
from importlib.util import find_spec

from runner.suite.source import certain_imports
from runner.suite.syntax import COMPILE_ERRORS


def imported_modules(text: str) -> Iterator[str]:
    with suppress(*COMPILE_ERRORS):
        for statement in certain_imports(ast.parse(text)):
            if isinstance(statement, ast.Import):
                yield from (alias.name for alias in statement.names)
            elif statement.module and not statement.level:
                yield statement.module


def missing_modules(texts: list[str]) -> list[str]:
    names = {dotted.partition(".")[0] for text in texts for dotted in imported_modules(text)}
    return sorted(name for name in names - {"solution", *sys.modules} if not find_spec(name))
