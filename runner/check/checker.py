"""Asks a problem's checker about one output. The program that printed it ran in another sandbox."""

from __future__ import annotations

import builtins
import sys
import types
from symtable import symtable
from typing import Any

from runner.suite.describe import describe_value, one_line
from runner.suite.syntax import compile_module, global_names

FILE = "checker.py"
# What parsing a malformed text raises, and a failed assertion. Any other error is a bug in the checker.
BAD_OUTPUT = (ValueError, LookupError, StopIteration, AssertionError)


def load(checker: str) -> dict[str, Any]:
    module = sys.modules["checker"] = types.ModuleType("checker")
    module.__file__ = FILE
    exec(compile_module(checker, FILE), vars(module))
    return vars(module)


def undefined_names(checker: str, defined: dict[str, Any]) -> list[str]:
    """One of these could otherwise raise on a right answer, in a branch that no expected output takes."""
    uses = list(global_names(symtable(checker, FILE, "exec")))
    bound = {name for name, binds in uses if binds}
    return sorted({name for name, _ in uses if not name.startswith("__")} - {*bound, *defined, *vars(builtins)})


def ask_checker(checker: str, texts: list[str]) -> tuple[str, str]:
    """`right`, `wrong`, `unreadable` or `broken`; and what the checker did."""
    checker = checker.removeprefix("\ufeff")
    if hasattr(sys, "set_int_max_str_digits"):
        sys.set_int_max_str_digits(0)
    try:
        names = load(checker)
    except BaseException as error:
        return "broken", f"does not load: {one_line(error)}"
    if not callable(names.get("check")):
        return "broken", "defines no function check(input, expected, output)"
    if missing := undefined_names(checker, names):
        return "broken", f"uses {', '.join(missing)}, which it does not define"
    try:
        answer = names["check"](*texts)
    except BaseException as error:
        return "unreadable" if isinstance(error, BAD_OUTPUT) else "broken", f"raised {one_line(error)}"
    # By name, so that NumPy's count too.
    if type(answer).__name__ in ("bool", "bool_"):
        return "right" if answer else "wrong", f"returned {bool(answer)}"
    # A message or a pair such as (False, "why") is true to Python, and may mean either.
    is_no = isinstance(answer, (type(None), int, str, list, tuple)) and not answer
    return "wrong" if is_no else "broken", f"returned {describe_value(answer)}, and not True or False"
