"""Keeps the objects that both processes have alike, so that changes, aliases and cycles cross as well.

A value is sent as itself if it is a scalar, and otherwise as `[number]`. Beside it go nodes, `[number, kind, parts]`,
for each object that the other side does not have yet, or that has changed since it crossed.
"""

from __future__ import annotations

import builtins
from collections.abc import Callable, Iterator
from operator import is_
from typing import Any

from runner.separate.values import SCALARS, Kind

globals()["__builtins__"] = dict(vars(builtins))

# Writing a longer number in decimal takes quadratic time.
LONGEST_DECIMAL_BITS = 10_000
WEIGHT_OF_AN_OBJECT = 20
NOTHING = [-1, -1]


def is_flat(parts: list[Any]) -> bool:
    return SCALARS.issuperset(map(type, parts))


def are_same(now: list[Any], before: list[Any]) -> bool:
    """By identity, as 1 and True are equal. Some kinds make their text anew each time."""
    if len(now) != len(before):
        return False
    return all(map(is_, now, before)) or all(
        a is b or (type(a) is type(b) is str and a == b) for a, b in zip(now, before)
    )


class Mirror:
    def __init__(self, kinds: dict[str, Kind], kind_of: Callable[[Any], str], new_numbers: Iterator[int]) -> None:
        self.kinds, self.kind_of, self.new_numbers = kinds, kind_of, new_numbers
        self.objects: dict[int, Any] = {}
        self.as_crossed: dict[int, tuple[str, list[Any]]] = {}
        self.forget(NOTHING)

    def newest(self) -> list[int]:
        """The highest number that each side has given. One gives the even ones, and the other the odd."""
        return [max((number for number in self.objects if number % 2 == side), default=-1) for side in (0, 1)]

    def forget(self, after: list[int]) -> None:
        self.objects = {number: value for number, value in self.objects.items() if number <= after[number % 2]}
        self.as_crossed = {number: state for number, state in self.as_crossed.items() if number in self.objects}
        self.numbers = {id(value): number for number, value in self.objects.items()}
        parts = sum(len(parts) for _, parts in self.as_crossed.values())
        self.weight = WEIGHT_OF_AN_OBJECT * len(self.objects) + parts
        """Grows with the work of looking for changes."""

    def keep(self, number: int, value: Any) -> None:
        self.objects[number] = value
        self.numbers[id(value)] = number
        self.weight += WEIGHT_OF_AN_OBJECT

    def pack(self, values: list[Any]) -> tuple[list[Any], list[Any]]:
        pending = list(self.as_crossed)

        def reference(value: Any) -> Any:
            if type(value) in SCALARS and (type(value) is not int or value.bit_length() < LONGEST_DECIMAL_BITS):
                return value
            if id(value) not in self.numbers:
                pending.append(next(self.new_numbers))
                self.keep(pending[-1], value)
            return [self.numbers[id(value)]]

        references, nodes = list(map(reference, values)), []
        for number in pending:
            value = self.objects[number]
            name, before = self.as_crossed.get(number) or (self.kind_of(value), None)
            parts = list(self.kinds[name].parts(value))
            if before is not None and are_same(parts, before):
                continue
            if self.kinds[name].fill:
                self.as_crossed[number] = name, parts
                self.weight += len(parts)
            nodes.append([number, name, parts if is_flat(parts) else list(map(reference, parts))])
        return nodes, references

    def unpack(self, nodes: list[Any], references: list[Any]) -> list[Any]:
        """Raises if they are malformed."""
        objects = self.objects

        def resolved(parts: list[Any]) -> list[Any]:
            return parts if is_flat(parts) else [part if type(part) in SCALARS else objects[part[0]] for part in parts]

        to_fill, to_make = [], {}
        for number, name, parts in nodes:
            kind = self.kinds[name]
            if number in objects and self.as_crossed[number][0] != name:
                raise ValueError("An object cannot change its kind.")
            if kind.fill is None:
                to_make[number] = kind, parts
                continue
            if number not in objects:
                self.keep(number, kind.make(*parts[: kind.fixed]))
            to_fill.append((number, name, kind.fill, parts))
        # What cannot be changed is made after its parts. No recursion, since a chain of tuples can be long.
        stack, opened = list(to_make), set()
        while stack:
            number = stack.pop()
            if number in objects:
                continue
            kind, parts = to_make[number]
            missing = [part[0] for part in parts if type(part) is list and part[0] not in objects]
            if not missing:
                self.keep(number, kind.make(*resolved(parts)))
            elif number in opened:
                raise ValueError("An object cannot be part of itself.")
            else:
                opened.add(number)
                stack += [number, *missing]
        for number, name, fill, parts in to_fill:
            fill(objects[number], resolved(parts))
            self.as_crossed[number] = name, list(self.kinds[name].parts(objects[number]))
            self.weight += len(parts)
        return resolved(references)
