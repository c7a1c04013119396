"""Writes a function's arguments and answers as text, so that they can leave the sandbox."""

from __future__ import annotations

import base64
import json
import marshal
import sys
from collections import deque
from collections.abc import ItemsView, Iterator, KeysView, Mapping, Set, ValuesView
from contextlib import contextmanager
from numbers import Integral, Number
from typing import Any

from runner.suite.describe import clip, describe_value, one_line

# This version writes a value twice if it occurs twice, so that what is read back has no aliases.
MARSHAL_VERSION = 2
SCALARS = frozenset((type(None), bool, int, float, str))
MOST_CHARACTERS_SHOWN = 600
# Longer text than this cannot be of a value that is shown whole.
SURELY_LONG = 20 * MOST_CHARACTERS_SHOWN
# `parseValue` in read-answer.ts knows a set by this key.
SET_KEY = "\0set"
# Enough for the deepest answer that `parseValue` reads, and too little to overflow the stack.
RECURSION_LIMIT = 1000


@contextmanager
def own_limits() -> Iterator[None]:
    """Writing a value must not depend on the limits that the code runs under, nor change them."""
    frames, digits = sys.getrecursionlimit(), getattr(sys, "get_int_max_str_digits", int)()
    limit_digits = getattr(sys, "set_int_max_str_digits", int)
    sys.setrecursionlimit(RECURSION_LIMIT)
    limit_digits(0)
    try:
        yield
    finally:
        sys.setrecursionlimit(frames)
        limit_digits(digits)


def built_in(value: Any) -> Any:
    """The same value, of built-in types alone. Raises TypeError if it is no plain data."""
    if type(value) in SCALARS:
        return value
    if isinstance(value, (list, tuple, deque, range, Iterator, KeysView, ValuesView, ItemsView)):
        items = [built_in(item) for item in value]
        return tuple(items) if isinstance(value, tuple) else items
    if isinstance(value, Mapping):
        return {built_in(key): built_in(item) for key, item in value.items()}
    if isinstance(value, Set):
        return (frozenset if isinstance(value, frozenset) else set)(map(built_in, value))
    if isinstance(value, str):
        return str.__str__(value)
    if isinstance(value, (bytes, bytearray)):
        return bytes(value)
    if isinstance(value, Number):
        number: Any = value
        return int(number) if isinstance(value, Integral) else float(number)
    if hasattr(value, "tolist"):
        return built_in(value.tolist())
    raise TypeError(f"A {type(value).__name__} is no plain value, such as a number, a string or a list.")


def pack_arguments(arguments: tuple[Any, ...]) -> str:
    try:
        packed = marshal.dumps(arguments, MARSHAL_VERSION)
    except ValueError:
        packed = marshal.dumps(built_in(arguments), MARSHAL_VERSION)
    return base64.b64encode(packed).decode()


def unpack_arguments(text: str) -> Any:
    return marshal.loads(base64.b64decode(text))


def describe_size(value: Any) -> str:
    if isinstance(value, str) and len(value) > 20:
        return f"a string of {len(value):,} characters"
    if isinstance(value, (list, tuple, dict, set, frozenset)):
        return f"a {type(value).__name__} of {len(value):,} item{'s' * (len(value) != 1)}"
    return describe_value(value)


def show_arguments(arguments: tuple[Any, ...], packed: str) -> tuple[bool, str]:
    """Whether they are short enough to show whole; and them, or else their sizes."""
    if len(packed) < SURELY_LONG and len(whole := ", ".join(map(repr, arguments))) <= MOST_CHARACTERS_SHOWN:
        return True, clip(f"solution({whole})", SURELY_LONG)
    return False, clip("; ".join(map(describe_size, arguments)), MOST_CHARACTERS_SHOWN)


def for_json(value: Any) -> Any:
    """A value of built-in types, without the sets, bytes and keys that JSON lacks."""
    if isinstance(value, (list, tuple)):
        return list(map(for_json, value))
    if isinstance(value, dict):
        return {key if type(key) in SCALARS else as_json(key): for_json(item) for key, item in value.items()}
    if isinstance(value, (set, frozenset)):
        return {SET_KEY: sorted(map(for_json, value), key=repr)}
    return repr(value) if isinstance(value, bytes) else value


def as_json(value: Any) -> str:
    return json.dumps(for_json(value), separators=(",", ":"))


def no_result(why: str) -> dict[str, str]:
    """It equals no expected answer. It is no error, since an argument that is not the answer may hold anything."""
    return {"text": "", "shown": f"a value that {why}"}


def write_result(value: object) -> dict[str, str]:
    try:
        try:
            # Most answers need no walk in Python, which would take longer than the solution.
            text = json.dumps(value, separators=(",", ":"))
        except TypeError:
            value = built_in(value)
            text = as_json(value)
        shown = clip(repr(value), MOST_CHARACTERS_SHOWN) if len(text) < SURELY_LONG else describe_value(value)
    except MemoryError:
        raise
    except Exception as error:
        return no_result(f"cannot be compared ({one_line(error)})")
    return {"text": text, "shown": shown}


def differs(after: object, before: object) -> bool:
    try:
        return bool(after != before)
    except Exception:
        return True
