"""Calls a generator or a solution on each of several inputs, and records one item for each call.

A job may end before its last input, at a limit or to keep its record small. The worker then starts one for the rest.
"""

from __future__ import annotations

import json
import random
from collections.abc import Callable, Iterable, Iterator
from time import process_time
from typing import Any, NoReturn

from runner.generated.values import (
    differs,
    no_result,
    own_limits,
    pack_arguments,
    show_arguments,
    unpack_arguments,
    write_result,
)
from runner.suite.describe import describe_error, describe_frames, failure_kind
from runner.suite.journal import SIZE_BYTES, Journal
from runner.suite.solution import Stop, compile_solution, load_solution
from runner.suite.source import SOLUTION_FILE

Item = dict[str, Any]
ENOUGH_BYTES = SIZE_BYTES // 8
# The journal escapes an item once more, which can double it.
LARGEST_ITEM_BYTES = 3 * SIZE_BYTES // 8
ARGUMENTS_BYTES = LARGEST_ITEM_BYTES - 2**20


def record_calls(call: Callable[[Any], Item], inputs: Iterable[Any], source: str, journal: Journal) -> NoReturn:
    loading_seconds = process_time()
    for index, each in enumerate(inputs):
        started = process_time()
        try:
            item = json.dumps({**call(each), "seconds": loading_seconds + process_time() - started})
        except Stop:
            raise
        except BaseException as error:
            if isinstance(error, MemoryError) and index > 0:
                # The inputs before it may have filled the memory.
                break
            frames = describe_frames(error, {SOLUTION_FILE: source})
            action = f"raised {describe_error(error)}"
            item = json.dumps({"kind": failure_kind(error), "action": action, "frames": frames})
        if len(item) > LARGEST_ITEM_BYTES:
            item = json.dumps({"kind": "wrong_answer", "action": "gave far too large a result", "frames": ""})
        journal.add("item", item)
        if journal.memory.tell() > ENOUGH_BYTES:
            break
    journal.finish()


def load_function(job: dict[str, Any], journal: Journal) -> Callable[[], dict[str, Any]]:
    code = compile_solution(job["solution"], job["entry_point"])
    journal.signals.watch(code)
    journal.solution_ran = True
    return lambda: load_solution(code, job)[1]


def generate(job: dict[str, Any], journal: Journal) -> NoReturn:
    load = load_function(job, journal)

    def make_input(seed_and_size: list[int]) -> Item:
        seed, size = seed_and_size
        # An input must not depend on those before it, so the generator is loaded anew.
        random.seed(seed)
        function = load().get("generate")
        if function is None:
            raise Stop("no_solution", "It does not define `generate`.", "")
        made = function(random.Random(seed), size)
        if job["is_program"]:
            if not isinstance(made, str):
                raise TypeError(f"A program's input is text, and this is a {type(made).__name__}.")
            return {"text": made}
        arguments = made if isinstance(made, tuple) else (made,)
        with own_limits():
            packed = pack_arguments(arguments)
            is_short, shown = show_arguments(arguments, packed)
        return {"text": packed, "is_short": is_short, "shown": shown}

    record_calls(make_input, job["inputs"], job["solution"], journal)


def write_arguments(arguments: tuple[Any, ...], packed: str) -> list[Item]:
    """As a call left them. If they do not all fit in an item, the longest go."""
    written: list[Item] = [
        {**write_result(after), "is_changed": differs(after, before)}
        for after, before in zip(arguments, unpack_arguments(packed))
    ]
    room = ARGUMENTS_BYTES
    for each in sorted(written, key=lambda each: len(each["text"])):
        room -= len(json.dumps(each))
        if room < 0:
            each.update(no_result("is far too large"))
    return written


def answer(job: dict[str, Any], journal: Journal) -> NoReturn:
    function = next(iter(load_function(job, journal)().values()), None)
    if function is None:
        raise Stop("no_solution", "It does not define `solution`.", "")
    # References that draw at random must not agree because they drew alike.
    random.seed(job["seed"])

    def call(packed: str) -> Item:
        arguments = unpack_arguments(packed)
        returned = function(*arguments)
        if isinstance(returned, Iterator):
            # A generator does its work only now, and what it raises is the solution's.
            returned = list(returned)
        with own_limits():
            item: Item = {"returned": write_result(returned)}
            if returned is None or job["with_arguments"]:
                item["arguments"] = write_arguments(arguments, packed)
        return item

    record_calls(call, job["inputs"], job["solution"], journal)
