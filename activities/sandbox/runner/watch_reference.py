"""Notes how a reference answers each test, so that two references can be compared."""

from __future__ import annotations

import functools
import re
import unittest
from typing import Any

from guard import Guard

# A reference that turns an input down may do so with any of these.
REFUSALS = (AssertionError, ValueError, TypeError)
SPEAKS_OF_RAISING = re.compile(r"\b(rais(e|es|ed|ing)|throws?|exceptions?)\b", re.IGNORECASE)
NAMES_AN_ERROR = re.compile(r"\b[A-Z]\w+Error\b")


def canonical(value: object, depth: int = 0) -> object:
    """The same for two values that a test would take for one answer."""
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else f"{value:.9g}"
    if isinstance(value, int):
        return str(int(value)) if value.bit_length() < 1024 else hex(value)
    if value is None or isinstance(value, (str, bytes)) or depth > 20:
        return (type(value).__name__, str(value) if depth <= 20 else "")
    if isinstance(value, dict):
        return ("dict", frozenset(canonical(item, depth + 1) for item in value.items()))
    if isinstance(value, (set, frozenset)):
        return ("set", frozenset(canonical(item, depth + 1) for item in value))
    if isinstance(value, (list, tuple)):
        return (type(value).__name__, *(canonical(item, depth + 1) for item in value))
    return re.sub(r" at 0x\w+", "", repr(value))


def is_named(error: BaseException, statement: str) -> bool:
    if any(kind.__name__ in statement for kind in type(error).__mro__ if kind not in Exception.__mro__):
        return True
    return bool(SPEAKS_OF_RAISING.search(statement)) and not NAMES_AN_ERROR.search(statement)


class ReferenceGuard(Guard):
    def __init__(self, statement: str, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.statement = statement
        self.answers = 0
        self.raised = self.unnamed = ""

    def wrap(self, subject: Any) -> Any:
        guarded = super().wrap(subject)
        if guarded is subject:
            return subject

        @functools.wraps(guarded)
        def solution(*args: Any, **kwargs: Any) -> Any:
            try:
                answer = guarded(*args, **kwargs)
            except Exception as error:
                self.raised = "refusal" if isinstance(error, REFUSALS) else type(error).__name__
                if not is_named(error, self.statement):
                    self.unnamed = type(error).__name__
                raise
            # A function that returns nothing answers in its arguments. The runner fixes the seed of `hash`.
            self.answers = hash((self.answers, canonical(args if answer is None else answer)))
            return answer

        return solution

    def begin(self, test: unittest.TestCase) -> None:
        super().begin(test)
        self.answers = 0
        self.raised = self.unnamed = ""

    def end(self, name: str, status: str, message: str) -> None:
        super().end(name, status, message)
        self.journal.add("way", name, self.raised, str(self.answers or ""), self.unnamed)
