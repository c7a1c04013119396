"""How exceptions and classes cross. A class that the other side lacks is made anew, with no methods."""

from __future__ import annotations

import builtins
import sys
from contextlib import suppress
from importlib import import_module
from traceback import walk_tb
from typing import Any

from describe import FRAMES_AT_EACH_END, FRAMES_ELSEWHERE
from separate.values import KINDS, Kind
from suite_source import SOLUTION_FILE

globals()["__builtins__"] = dict(vars(builtins))

VALUE_CLASSES = (bool, int, float, complex, str, bytes, bytearray, list, tuple, dict, set, frozenset, type(None))
CLASS_NAMED = {each.__name__: each for each in VALUE_CLASSES}
LIBRARIES = ("collections", "datetime", "decimal", "fractions")
TEXT = "_text"
made: dict[tuple[object, ...], type] = {}


def is_exception_class(value: object) -> bool:
    return isinstance(value, type) and issubclass(value, BaseException)


def class_parts(owner: type) -> list[Any]:
    module = "solution" if owner.__module__ in ("__main__", "test_solution") else str(owner.__module__)
    return [module, owner.__name__, *filter(is_exception_class, owner.__bases__)]


def make_class(module: str, name: str, *bases: Any) -> Any:
    if module == "builtins" and name in CLASS_NAMED:
        return CLASS_NAMED[name]
    if module in LIBRARIES and f"{module}.{name}" in KINDS:
        return getattr(import_module(module), name)
    known = getattr(sys.modules.get(module), "__dict__", {}).get(name)
    if is_exception_class(known):
        return known
    if not bases or not all(map(is_exception_class, bases)):
        raise ValueError("It is no class that can cross.")
    members = {"__module__": module, "__str__": lambda error: vars(error).get(TEXT, "")}
    return made.setdefault((module, name, *bases), type(name, bases, members))


def exception_parts(error: BaseException) -> list[Any]:
    steps = walk_tb(error.__traceback__)
    frames = [(frame.f_code.co_name, line) for frame, line in steps if frame.f_code.co_filename == SOLUTION_FILE]
    del frames[FRAMES_AT_EACH_END + 1 : -FRAMES_AT_EACH_END]
    fields = {name: value for name, value in vars(error).items() if not name.startswith("_") and value is not error}
    if isinstance(error, OSError) and error.filename is not None:
        fields["filename"] = error.filename
    text = ""
    with suppress(Exception):
        text = str(error)
    cause = None if error.__cause__ is error else error.__cause__
    # A group must have its members when it is made, and a list is filled only later.
    is_group = any(base.__name__ == "BaseExceptionGroup" for base in type(error).__mro__)
    args = (error.message, error.exceptions) if is_group else error.args  # type: ignore[attr-defined]
    return [type(error), text, tuple(frames), cause, args, *fields.items()]


def make_exception(owner: Any, text: str, frames: Any, cause: Any, args: tuple[Any, ...], *fields: Any) -> Any:
    if not is_exception_class(owner):
        raise ValueError("It is no exception.")
    builtin = next(base for base in owner.__mro__ if base.__module__ == "builtins")
    error = builtin.__new__(owner, *args)
    with suppress(Exception):
        builtin.__init__(error, *args)
    for name, value in fields:
        if not name.startswith("_"):
            with suppress(AttributeError):
                setattr(error, name, value)
    error.args, error.__cause__ = args, cause
    vars(error).update({TEXT: str(text), FRAMES_ELSEWHERE: [(str(name), int(line or 0)) for name, line in frames]})
    return error


def kind_of_exception(value: object) -> str | None:
    if isinstance(value, BaseException):
        return "exception"
    if not isinstance(value, type):
        return None
    is_of_library = value.__module__ in LIBRARIES and f"{value.__module__}.{value.__name__}" in KINDS
    return "class" if is_exception_class(value) or is_of_library or value in VALUE_CLASSES else None


EXCEPTION_KINDS = {"class": Kind(class_parts, make_class), "exception": Kind(exception_parts, make_exception)}
