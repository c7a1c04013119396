"""Notices when functions that the tests rely on are replaced."""

from __future__ import annotations

import builtins
import types
import unittest
from collections.abc import Iterator, Mapping
from operator import is_
from typing import Any

globals()["__builtins__"] = dict(vars(builtins))

BUILTIN_NAMES = frozenset(name for name in vars(builtins) if not name.startswith("_"))
TEST_CASE_NAMES = frozenset(dir(unittest.TestCase)) | {"__unittest_skip__", "__unittest_expecting_failure__"}
# Solutions replace these for ordinary reasons, and no verdict rests on them.
HARMLESS = frozenset(
    ("print", "input", "excepthook", "displayhook", "showwarning", "_showwarnmsg_impl", "solution", "__main__")
)
MISSING = object()

Namespace = tuple[str, Mapping[str, Any], frozenset[str]]
"""A label, the live names, and the names that would hide something if they were added."""


def of_module(module: types.ModuleType) -> Namespace:
    is_a_judge = module.__name__.startswith(("unittest", "test_"))
    return module.__name__, vars(module), BUILTIN_NAMES if is_a_judge else frozenset()


def of_class(owner: type) -> Namespace:
    return owner.__name__, vars(owner), TEST_CASE_NAMES - {"maxDiff", "longMessage", "_classSetupFailed"}


class Snapshot:
    def __init__(self, namespaces: list[Namespace]) -> None:
        self.copies = [(label, live, hiding, live.copy()) for label, live, hiding in namespaces]  # type: ignore[attr-defined]

    def replaced(self) -> Iterator[tuple[str, object]]:
        """The name and new value of each function, class or module that is no longer what it was."""
        for label, live, hiding, before in self.copies:
            now = live.copy()  # type: ignore[attr-defined]
            if len(now) == len(before) and all(map(is_, now.values(), before.values())):
                continue
            for name in {**before, **now}:
                old, new = before.get(name, MISSING), now.get(name, MISSING)
                mattered = name in hiding if old is MISSING else callable(old) or type(old) is types.ModuleType
                if old is not new and mattered and name not in HARMLESS:
                    yield f"{label}.{name}", new
