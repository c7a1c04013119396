"""Notes how a reference answers each test, so that two references can be compared."""

from __future__ import annotations

import functools
import re
import unittest
from opcode import opname
from typing import Any

from runner.cheats.guard import Guard
from runner.suite.source import SOLUTION_FILE

DENIES_RAISING = re.compile(
    r"(\bnot|n\Wt|\bnever|\bno need|\bwithout)( (need|have|required|expected))?( to)? (rais|throw)\w* (an?y? )?\S+",
    re.IGNORECASE,
)
SPEAKS_OF_RAISING = re.compile(r"\b(rais|throw)\w* an? (\w+ )?(error|exception)", re.IGNORECASE)
NAMES_AN_ERROR = re.compile(r"\b[A-Z]\w+Error\b")


def canonical(value: object) -> object:
    """The same for two values that a test would take for one answer. Raises TypeError if it is no plain data."""
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else f"{value:.9g}"
    if isinstance(value, int):
        return str(int(value)) if value.bit_length() < 1024 else hex(value)
    if value is None or isinstance(value, (str, bytes)):
        return (type(value).__name__, str(value))
    if isinstance(value, (dict, set, frozenset)):
        return frozenset(map(canonical, value.items() if isinstance(value, dict) else value))
    if isinstance(value, (list, tuple)):
        return (type(value).__name__, *map(canonical, value))
    raise TypeError


def is_refusal(error: BaseException) -> bool:
    """Whether the reference's own `assert` or `raise` rejected the input, as opposed to a crash."""
    last = error.__traceback__
    while last and last.tb_next:
        last = last.tb_next
    if last is None or last.tb_frame.f_code.co_filename != SOLUTION_FILE:
        return False
    return opname[last.tb_frame.f_code.co_code[last.tb_lasti]] == "RAISE_VARARGS"


def is_named(error: BaseException, statement: str) -> bool:
    return any(kind.__name__ in statement for kind in type(error).__mro__ if kind not in Exception.__mro__)


def is_any_exception_asked(error: BaseException, statement: str) -> bool:
    """Whether the statement asks for an exception of any type, and this is one. An assertion or a crash is not."""
    is_asked = SPEAKS_OF_RAISING.search(statement) and not NAMES_AN_ERROR.search(statement)
    return bool(is_asked) and is_refusal(error) and not isinstance(error, AssertionError)


class ReferenceGuard(Guard):
    def __init__(self, statement: str, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.statement = DENIES_RAISING.sub("", statement)
        self.reset()

    def reset(self) -> None:
        self.answers = 0
        # What it last raised, and the last exception that the statement does not name.
        self.raised = self.unnamed = ""
        self.is_opaque = False

    def wrap(self, subject: Any) -> Any:
        guarded = super().wrap(subject)
        if guarded is subject:
            return subject

        @functools.wraps(guarded)
        def solution(*args: Any, **kwargs: Any) -> Any:
            try:
                answer = guarded(*args, **kwargs)
            except Exception as error:
                self.raised = "refusal" if is_refusal(error) else type(error).__name__
                if is_named(error, self.statement):
                    raise
                if is_any_exception_asked(error, self.statement):
                    # A right solution may choose another type, so no test may count on this one.
                    raise Exception(*error.args) from None
                self.unnamed = type(error).__name__
                raise
            # A function that returns nothing answers in its arguments. The runner fixes the seed of `hash`.
            try:
                self.answers = hash((self.answers, canonical(args if answer is None else answer)))
            except (TypeError, RecursionError):
                self.is_opaque = True
            return answer

        return solution

    def protect_suite(self, *args: Any, **kwargs: Any) -> None:
        super().protect_suite(*args, **kwargs)
        # The calls that the suite made as it loaded belong to no test, so they go under no name.
        self.journal.add("response", "", self.raised, "", self.unnamed)

    def begin(self, test: unittest.TestCase) -> None:
        super().begin(test)
        self.reset()

    def end(self, name: str, status: str, message: str) -> None:
        super().end(name, status, message)
        # An object or a generator cannot be hashed by value, so the test's message is compared instead.
        answers = f"{self.answers} {message}" if self.is_opaque else str(self.answers or "")
        self.journal.add("response", name, self.raised, answers, self.unnamed)
