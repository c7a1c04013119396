"""The kinds of value that cross between the tests and a solution, each taken apart and put together again.

Only the functions here ever build a value, so what the other side sends names no code to run.
"""

from __future__ import annotations

import builtins
import functools
import sys
from collections import Counter, OrderedDict, defaultdict, deque, namedtuple
from collections.abc import Callable, Iterable
from contextlib import suppress
from importlib import import_module
from operator import attrgetter
from traceback import walk_tb
from types import MappingProxyType, SimpleNamespace
from typing import Any, NamedTuple

from runner.suite.describe import FRAMES_AT_EACH_END, FRAMES_ELSEWHERE
from runner.suite.source import SOLUTION_FILE

# A private copy: the code under test may replace the real ones.
globals()["__builtins__"] = dict(vars(builtins))

SCALARS = frozenset((type(None), bool, int, float, str))
VALUE_CLASSES = (bool, int, float, complex, str, bytes, bytearray, list, tuple, dict, set, frozenset, type(None))
CLASS_NAMED = {each.__name__: each for each in VALUE_CLASSES}
LIBRARIES = ("collections", "datetime", "decimal", "fractions")
TEXT = "_text"
made_classes: dict[tuple[object, ...], type] = {}


class Kind(NamedTuple):
    parts: Callable[[Any], Iterable[Any]]
    make: Callable[..., Any]
    """From the parts. A kind with `fill` is made empty instead, from as many of them as `fixed` says."""
    fill: Callable[[Any, list[Any]], object] | None = None
    fixed: int = 0


def library(module: str, name: str) -> Callable[..., Any]:
    return lambda *parts: getattr(import_module(module), name)(*parts)


def record(module: str, name: str, fields: str) -> Kind:
    return Kind(lambda value: [getattr(value, field) for field in fields.split()], library(module, name))


def text(module: str, name: str) -> Kind:
    return Kind(lambda value: [str(value)], library(module, name))


def moment(name: str, fields: str) -> Kind:
    def parts(value: Any) -> list[Any]:
        zone = value.tzinfo
        if zone is not None and kind_of(zone) is None:
            zone = None if value.utcoffset() is None else library("datetime", "timezone")(value.utcoffset())
        return [*attrgetter("fold", *fields.split(), "hour", "minute", "second", "microsecond")(value), zone]

    return Kind(parts, lambda fold, *rest: library("datetime", name)(*rest).replace(fold=fold))


def wrapper(name: str, field: str, *empty: object) -> Kind:
    def make(inner: object) -> object:
        value = library("collections", name)(*empty)
        setattr(value, field, inner)
        return value

    return Kind(lambda value: [getattr(value, field)], make)


def pairs(parts: list[Any]) -> Iterable[tuple[Any, Any]]:
    return zip(parts[: len(parts) // 2], parts[len(parts) // 2 :])


def mapping(base: Any, make: Callable[[], Any]) -> Kind:
    def fill(value: Any, parts: list[Any]) -> None:
        base.clear(value)
        for key, item in pairs(parts):
            base.__setitem__(value, key, item)

    return Kind(lambda value: [*base.keys(value), *base.values(value)], make, fill)


def collection(base: Any, add: Any) -> Kind:
    return Kind(base.__iter__, base, lambda value, parts: (base.clear(value), add(value, parts)))


def fill_defaultdict(value: Any, parts: list[Any]) -> None:
    value.default_factory = parts[0]
    dict.clear(value)
    dict.update(value, pairs(parts[1:]))


def fill_array(value: Any, parts: list[Any]) -> None:
    value[:] = library("array", "array")(parts[0], bytes.fromhex(parts[1]))


def numpy_parts(value: Any) -> list[Any]:
    return [value.dtype.str, " ".join(map(str, value.shape)), value.tobytes().hex()]


def numpy_array(dtype: str, shape: str, data: str | None = None) -> Any:
    numpy, sizes = import_module("numpy"), [int(size) for size in shape.split()]
    return numpy.zeros(sizes, dtype) if data is None else numpy.frombuffer(bytes.fromhex(data), dtype).reshape(sizes)


@functools.cache
def named_tuple(name: str, fields: str) -> Any:
    return namedtuple(name, fields, rename=True)


def own_items(value: Any) -> list[Any]:
    return [*value.keys(), *value.values()]


def is_exception_class(value: object) -> bool:
    return isinstance(value, type) and issubclass(value, BaseException)


def class_parts(owner: type) -> list[Any]:
    module = "solution" if owner.__module__ in ("__main__", "test_solution") else str(owner.__module__)
    return [module, owner.__name__, *filter(is_exception_class, owner.__bases__)]


def make_class(module: str, name: str, *bases: Any) -> Any:
    """An exception class that this side lacks is made anew, with no methods."""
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
    return made_classes.setdefault((module, name, *bases), type(name, bases, members))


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


KINDS: dict[str, Kind] = {
    "builtins.int": Kind(lambda value: [hex(int.__index__(value))], lambda digits: int(digits, 16)),
    "builtins.float": Kind(lambda value: [float.hex(value)], float.fromhex),
    "builtins.str": Kind(lambda value: [str.__str__(value)], str),
    "builtins.bytes": Kind(lambda value: [bytes.hex(value)], bytes.fromhex),
    "builtins.memoryview": Kind(lambda value: [value.hex()], lambda digits: memoryview(bytes.fromhex(digits))),
    "builtins.complex": record("builtins", "complex", "real imag"),
    "builtins.range": record("builtins", "range", "start stop step"),
    "builtins.slice": record("builtins", "slice", "start stop step"),
    "builtins.ellipsis": Kind(lambda _: [], lambda: ...),
    "builtins.NotImplementedType": Kind(lambda _: [], lambda: NotImplemented),
    "builtins.tuple": Kind(tuple.__iter__, lambda *parts: parts),
    "builtins.frozenset": Kind(frozenset.__iter__, lambda *parts: frozenset(parts)),
    "builtins.list": collection(list, list.extend),
    "builtins.set": collection(set, set.update),
    "builtins.dict": mapping(dict, dict),
    "builtins.bytearray": Kind(
        lambda value: [bytearray.hex(value)],
        bytearray,
        lambda value, parts: bytearray.__setitem__(value, slice(None), bytes.fromhex(parts[0])),
    ),
    "builtins.dict_keys": Kind(iter, lambda *keys: dict.fromkeys(keys).keys()),
    "builtins.dict_values": Kind(iter, lambda *values: dict(enumerate(values)).values()),
    "builtins.dict_items": Kind(iter, lambda *items: dict(items).items()),
    "builtins.mappingproxy": Kind(own_items, lambda *parts: MappingProxyType(dict(pairs(list(parts))))),
    "namedtuple": Kind(
        lambda value: [type(value).__name__, " ".join(value._fields), *tuple.__iter__(value)],
        lambda name, fields, *parts: named_tuple(name, fields)(*parts),
    ),
    "collections.OrderedDict": mapping(OrderedDict, OrderedDict),
    "collections.Counter": mapping(dict, Counter),
    "collections.defaultdict": Kind(
        lambda value: [value.default_factory, *dict.keys(value), *dict.values(value)], defaultdict, fill_defaultdict
    ),
    "collections.deque": Kind(
        lambda value: [value.maxlen, *deque.__iter__(value)],
        lambda maxlen: deque(maxlen=maxlen),
        lambda value, parts: (deque.clear(value), deque.extend(value, parts[1:])),
        1,
    ),
    "collections.ChainMap": wrapper("ChainMap", "maps"),
    "collections.UserDict": wrapper("UserDict", "data"),
    "collections.UserList": wrapper("UserList", "data"),
    "collections.UserString": wrapper("UserString", "data", ""),
    "types.SimpleNamespace": Kind(
        lambda value: own_items(vars(value)),
        SimpleNamespace,
        lambda value, parts: (vars(value).clear(), vars(value).update(pairs(parts))),
    ),
    "array.array": Kind(
        lambda value: [value.typecode, value.tobytes().hex()], library("array", "array"), fill_array, 1
    ),
    "decimal.Decimal": text("decimal", "Decimal"),
    "fractions.Fraction": record("fractions", "Fraction", "numerator denominator"),
    "datetime.date": record("datetime", "date", "year month day"),
    "datetime.time": moment("time", ""),
    "datetime.datetime": moment("datetime", "year month day"),
    "datetime.timedelta": record("datetime", "timedelta", "days seconds microseconds"),
    "datetime.timezone": Kind(lambda value: value.__getinitargs__(), library("datetime", "timezone")),
    "zoneinfo.ZoneInfo": record("zoneinfo", "ZoneInfo", "key"),
    "time.struct_time": Kind(tuple.__iter__, lambda *parts: library("time", "struct_time")(parts)),
    "re.Pattern": record("re", "compile", "pattern flags"),
    "uuid.UUID": text("uuid", "UUID"),
    **{f"pathlib.{name}": text("pathlib", name) for name in ("PosixPath", "PurePosixPath", "PureWindowsPath")},
    **{
        f"ipaddress.{name}": text("ipaddress", name)
        for name in (f"IPv{version}{what}" for version in "46" for what in ("Address", "Network", "Interface"))
    },
    "numpy.generic": Kind(numpy_parts, lambda *parts: numpy_array(*parts)[()]),
    "numpy.ndarray": Kind(
        numpy_parts, numpy_array, lambda value, parts: value.__setitem__(..., numpy_array(*parts)), 2
    ),
    "class": Kind(class_parts, make_class),
    "exception": Kind(exception_parts, make_exception),
    "object": Kind(lambda _: [], object),
    # A library's own numbers, such as SymPy's.
    "numbers.Integral": Kind(lambda value: [hex(int(value))], lambda digits: int(digits, 16)),
    "numbers.Rational": Kind(
        lambda value: [int(value.numerator), int(value.denominator)], library("fractions", "Fraction")
    ),
    "numbers.Real": Kind(lambda value: [float(value).hex()], float.fromhex),
}


@functools.cache
def kind_of_class(owner: type) -> str | None:
    if owner is object:
        return "object"
    for base in owner.__mro__:
        name = f"{str(base.__module__).partition('.')[0]}.{base.__name__}"
        if base.__module__ == "solution":
            if "__eq__" in vars(base):
                return None
        elif name in KINDS:
            return "namedtuple" if base is tuple and hasattr(owner, "_fields") else name
    if owner.__module__ not in ("solution", "builtins"):
        for name in ("Integral", "Rational", "Real"):
            if issubclass(owner, getattr(import_module("numbers"), name)):
                return f"numbers.{name}"
    return None


def kind_of(value: Any) -> str | None:
    """None if it is no plain value. One of a subclass crosses as what it extends, unless it compares otherwise."""
    owner: Any = type(value)
    name = kind_of_class(owner)
    return None if name in ("numpy.ndarray", "numpy.generic") and value.dtype.kind in "OVT" else name


def kind_of_exception(value: object) -> str | None:
    if isinstance(value, BaseException):
        return "exception"
    if not isinstance(value, type):
        return None
    is_of_library = value.__module__ in LIBRARIES and f"{value.__module__}.{value.__name__}" in KINDS
    return "class" if is_exception_class(value) or is_of_library or value in VALUE_CLASSES else None


def is_plain(values: Iterable[Any], most_looked_at: int = 200) -> bool:
    pending = list(values)
    for value, _ in zip(pending, range(most_looked_at)):
        if type(value) in SCALARS or value is int or value is str or value is list:
            continue
        if (name := kind_of(value)) is None:
            return False
        pending += [part for part, _ in zip(KINDS[name].parts(value), range(20))]
    return True
