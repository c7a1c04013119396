"""One end of the conversation between the tests' process and the solution's.

What is no plain value stays where it is, and the other side gets a handle. A handle passes on calls, iteration and
attributes, but no comparison with a plain value and no search. So it equals none, and learns no expected value.
"""

from __future__ import annotations

import builtins
import functools
import itertools
import json
import math
import operator
from collections.abc import Callable, Generator
from inspect import isgenerator
from os import _exit, getpid
from time import perf_counter, thread_time
from typing import Any, NoReturn

from runner.separate.mirror import NOTHING, Mirror
from runner.separate.values import KINDS, SCALARS, Kind, kind_of, kind_of_exception

globals()["__builtins__"] = dict(vars(builtins))

SIZE_BYTES = 8
encode = json.JSONEncoder(ensure_ascii=False, check_circular=False, separators=(",", ":")).encode
decode = json.JSONDecoder(parse_constant=lambda name: math.nan if name == "NaN" else float(name)).decode

PASSED_ON: dict[str, Callable[..., Any]] = {
    **{f"__{each.__name__}__": each for each in (iter, next, len, repr, abs, format)},
    **{f"__{each.__name__}__": each for each in (str, bool, int, float, reversed)},
    **{
        f"__{name}__": getattr(operator, name)
        for name in ("getitem", "setitem", "delitem", "index", "neg", "add", "mul")
    },
}
# Only between two handles.
OPERATORS = {f"__{name}__": getattr(operator, f"__{name}__") for name in "sub truediv and or eq lt le gt ge".split()}
# A test passes these its expected value and trusts the result, so a handle refuses them.
QUESTIONS = {
    *"startswith endswith count find index".split(),
    *"difference symmetric_difference intersection issubset issuperset isdisjoint".split(),
}


def take(iterator: Any, most: int) -> tuple[list[Any], BaseException | None]:
    """Its next items, and the exception that ended it. It stops at a mutable item, which a later step could change."""
    items: list[Any] = []
    try:
        while len(items) < most:
            items.append(item := next(iterator))
            if type(item) not in SCALARS and not (type(item) is tuple and SCALARS.issuperset(map(type, item))):
                break
    except BaseException as error:
        return items, error
    return items, None


OPERATIONS = {**PASSED_ON, **OPERATORS, "__getattr__": getattr, "__setattr__": setattr, "take": take}


class Resumed:
    """What `yield from` needs of a generator that is in the other process."""

    def __init__(self, ask: Callable[..., Any]) -> None:
        self.ask = ask

    def __iter__(self) -> Resumed:
        return self

    def __next__(self) -> Any:
        return self.ask("__next__")

    def __getattr__(self, name: str) -> Any:
        return self.ask("__getattr__", name)


def generator_over(resumed: Any) -> Generator[Any, Any, Any]:
    return (yield from resumed)


class Peer:
    def __init__(self, source: int, sink: int, first_number: int) -> None:
        self.source, self.sink = open(source, "rb", closefd=False), open(sink, "wb", closefd=False)
        self.pid = getpid()
        self.lent: dict[int, Any] = {}
        self.handles: dict[int, Any] = {}
        self.number_of: dict[int, int] = {}
        self.new_numbers = itertools.count(first_number, 2)
        self.forgot_after: list[int] | None = None
        # The wall time and CPU of the other side's requests here, and what the other side says of its own.
        self.busy_seconds = self.busy_cpu = 0.0
        self.their_busy_seconds = self.their_passing_cpu = 0.0
        self.handle_class = functools.cache(self.new_handle_class)
        kinds = {**KINDS, "handle": Kind(self.handle_parts, self.make_handle)}
        self.mirror = Mirror(kinds, self.kind_of, self.new_numbers)

    def lost(self, fault: Exception | None) -> NoReturn:
        """The other side has ended, or with a `fault`, has sent what cannot be read."""
        _exit(0)

    def allows(self, operation: str, target: object, args: list[Any]) -> bool:
        return True

    def kind_of(self, value: object) -> str:
        return "handle" if id(value) in self.number_of else kind_of(value) or kind_of_exception(value) or "handle"

    def handle_parts(self, value: object) -> list[Any]:
        if id(value) not in self.number_of:
            number = self.number_of[id(value)] = next(self.new_numbers)
            self.lent[number] = value
        offered = [
            name for name in ("__call__", *PASSED_ON, *OPERATORS) if any(name in vars(c) for c in type(value).__mro__)
        ]
        return [self.number_of[id(value)], type(value).__name__, "yield" if isgenerator(value) else " ".join(offered)]

    def make_handle(self, number: int, name: str, offered: str) -> Any:
        if number in self.lent:
            return self.lent[number]
        if number not in self.handles:
            resumed = Resumed(lambda operation, *args: self.ask(operation, number, args, {}))
            handle = generator_over(resumed) if offered == "yield" else self.handle_class(name, offered)()
            self.handles[number], self.number_of[id(handle)] = handle, number
        return self.handles[number]

    def new_handle_class(self, name: str, offered: str) -> type:
        def passing_on(operation: str) -> Callable[..., Any]:
            def method(handle: object, /, *args: Any, **kwargs: Any) -> Any:
                if operation in OPERATORS and id(args[0]) not in self.number_of:
                    return NotImplemented
                if operation == "__getattr__" and args[0].startswith("__") and args[0] not in ("__name__", "__dict__"):
                    raise AttributeError(args[0])
                value = self.ask(operation, self.number_of[id(handle)], args, kwargs)
                if operation == "__getattr__" and args[0] in QUESTIONS and callable(value):
                    raise AttributeError(f"'{name}' is no plain value, so its `{args[0]}` is not asked.")
                return value

            return method

        names = {"__getattr__", "__setattr__", *({"__call__", *PASSED_ON, *OPERATORS} & set(offered.split()))}
        members = {"__hash__": object.__hash__, "__deepcopy__": lambda handle, _: handle}
        return type(name, (), {**{each: passing_on(each) for each in names}, **members, "__module__": "solution"})

    def forget(self, after: list[int] = NOTHING) -> None:
        self.mirror.forget(after)
        self.forgot_after = after

    def send(self, what: str, values: list[Any]) -> None:
        if getpid() != self.pid:
            # A process that the solution forked has returned into the runner.
            _exit(0)
        try:
            data = encode(
                [what, self.forgot_after, *self.mirror.pack(values), self.busy_seconds, thread_time() - self.busy_cpu]
            ).encode(errors="surrogatepass")
        except BaseException:
            self.forget()
            raise
        self.forgot_after = None
        try:
            self.sink.write(len(data).to_bytes(SIZE_BYTES, "big"))
            self.sink.write(data)
            self.sink.flush()
        except OSError:
            self.lost(None)

    def receive(self) -> tuple[str, list[Any]]:
        try:
            size = int.from_bytes(self.source.read(SIZE_BYTES), "big")
            data = self.source.read(size) if size < 2**40 else b"?" * SIZE_BYTES
            if size == 0 or len(data) < size < 2**40:
                self.lost(None)
            what, forgot_after, nodes, references, *times = decode(data.decode(errors="surrogatepass"))
            self.their_busy_seconds, self.their_passing_cpu = map(float, times)
            if forgot_after:
                self.mirror.forget(forgot_after)
            return what, self.mirror.unpack(nodes, references)
        except Exception as fault:
            self.lost(fault)

    def ask(self, operation: str, number: int, args: tuple[Any, ...], kwargs: dict[str, Any]) -> Any:
        self.send("ask", [operation, number, len(args), *args, *kwargs, *kwargs.values()])
        return self.await_answer(args)

    def await_answer(self, args: tuple[Any, ...] = ()) -> Any:
        while True:
            what, values = self.receive()
            if what == "ask":
                self.answer(*values)
            elif what == "raised":
                raise values[0]
            else:
                return args[values[0]] if what == "argument" else values[0]

    def answer(self, operation: str, number: int, count: int, *rest: Any) -> None:
        args, named = list(rest[:count]), rest[count:]
        try:
            target = self.lent[number]
            if not self.allows(operation, target, args):
                raise AttributeError(f"A solution cannot use {operation} on the tests' {type(target).__name__}.")
            started, cpu_before = perf_counter(), thread_time()
            try:
                if operation == "__call__":
                    value = target(*args, **dict(zip(named, named[len(named) // 2 :])))
                else:
                    value = OPERATIONS[operation](target, *args)
            finally:
                self.busy_seconds += perf_counter() - started
                self.busy_cpu += thread_time() - cpu_before
            # Strings and numbers lose their identity as they cross, so an argument is returned by its position.
            place = next((place for place, each in enumerate(args) if each is value), None)
            self.send("value", [value]) if place is None else self.send("argument", [place])
        except BaseException as error:
            self.send("raised", [error])
