"""Judges a function on a benchmark's cases, by the rules of that benchmark's own harness.

The cases are a problem's `test_data`: JSON of the rules' name and of the benchmark's text. Python reads that text,
since JavaScript would lose long integers and the difference between 1 and 1.0.
"""

from __future__ import annotations

import copy
import json
import math
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice
from numbers import Number
from time import thread_time
from typing import Any

from runner.suite.describe import describe_value
from runner.suite.journal import Meter
from runner.suite.syntax import compile_module

# The arguments, what is expected, and whether an answer is right.
Cases = Iterator[tuple[list[Any], object, Callable[[Any], object]]]
Reader = Callable[[Any, str], Cases]
DEFAULT_TOLERANCE, RELATIVE_TOLERANCE = 1e-6, 1e-7
CASES_LISTED = 10


def are_close(answer: Any, expected: Any, tolerance: float) -> bool:
    if isinstance(expected, (list, tuple)):
        same_form = type(answer) is type(expected) and len(answer) == len(expected)
        return same_form and all(are_close(one, other, tolerance) for one, other in zip(answer, expected))
    if not all(isinstance(each, Number) for each in (answer, expected)):
        return False
    return bool(answer == expected or abs(answer - expected) <= tolerance + RELATIVE_TOLERANCE * abs(expected))


def holds_floats(value: object) -> bool:
    items = value if isinstance(value, (list, tuple)) else [value]
    return bool(items) and all(isinstance(item, float) for item in items)


def evalplus(task: dict[str, Any], group: str) -> Cases:
    """The expected answers come from the task's own solution."""
    names: dict[str, Any] = {"__name__": "reference"}
    exec(compile_module(task["prompt"] + task["canonical_solution"], "reference.py"), names)
    for args in task[group]:
        if task["entry_point"] == "find_zero":
            # A polynomial can have several zeros.
            def is_zero(x: float, terms: list[float] = args[0][:]) -> bool:
                return bool(abs(sum(term * math.pow(x, power) for power, term in enumerate(terms))) <= task["atol"])

            yield args, "a zero of the polynomial", is_zero
            continue
        expected = names[task["entry_point"]](*copy.deepcopy(args))
        tolerance = task["atol"] or DEFAULT_TOLERANCE * holds_floats(expected)

        def is_right(answer: object, expected: object = expected, tolerance: float = tolerance) -> object:
            return answer == expected or (tolerance and are_close(answer, expected, tolerance))

        yield args, expected, is_right


def as_list(answer: object) -> Any:
    """JSON has no tuples."""
    return list(answer) if isinstance(answer, tuple) else answer


def livecodebench(groups: dict[str, list[dict[str, str]]], group: str) -> Cases:
    for case in groups[group]:
        expected = json.loads(case["output"])

        def is_right(answer: object, expected: object = expected) -> object:
            return as_list(answer) == expected

        yield [json.loads(line) for line in case["input"].strip().split("\n")], expected, is_right


def with_number_keys(value: Any) -> Any:
    with suppress(ValueError, AttributeError):
        return {int(key): item for key, item in value.items()}
    return value


def apps(task: dict[str, Any], group: str) -> Cases:
    """A problem's outputs are all wrapped in a list, or none is. The group says which, if a reference showed it."""
    are_single = all(isinstance(output, list) and len(output) == 1 for output in task["outputs"])
    for args, output in zip(task["inputs"], task["outputs"]):
        if group == "wrapped_cases":
            forms = output[:1]
        else:
            forms = [output[0], output] if are_single and group != "plain_cases" else [output]

        def is_right(answer: object, forms: list[Any] = forms) -> bool:
            answer = as_list(answer)
            answers = [answer, list(map(as_list, answer)) if isinstance(answer, list) else answer]
            return any(each in (form, with_number_keys(form)) for form in forms for each in answers)

        given = args if isinstance(args, list) else [args]
        yield [*map(with_number_keys, given[:1]), *given[1:]], forms[0], is_right


READERS: dict[str, Reader] = {"evalplus": evalplus, "livecodebench": livecodebench, "apps": apps}


def parse_cases(data: str, meter: Meter) -> tuple[Reader, Any]:
    """The benchmark's reader, and what it reads."""
    started = thread_time()
    parsed = json.loads(data)
    meter.allow(thread_time() - started)
    return READERS[parsed["rules"]], parsed["cases"]


def list_cases(data: str, tests: str, meter: Meter) -> str:
    """The first cases of each group that the suite checks, as comments."""
    read, cases = parse_cases(data, meter)
    parts = []
    for name, group in re.findall(r'check_benchmark_cases\((\w+), "(\w+)"\)', tests):
        count = len(cases["inputs" if read is apps else group])
        lines = [f'The cases of "{group}", with the expected answers. Long values are shortened.']
        # A task's own solution may raise on a case. The test itself reports that.
        with suppress(Exception):
            for args, expected, _ in islice(read(cases, group), CASES_LISTED):
                lines.append(f"{name}({', '.join(map(describe_value, args))}) -> {describe_value(expected)}")
        if more := count - (len(lines) - 1):
            lines.append(f"and {more} more")
        parts.append("\n".join(f"# {line}" for line in lines))
    return "\n\n".join(parts)


def case_checker(data: str, meter: Meter) -> Callable[[Callable[..., object], str], None]:
    read, cases = parse_cases(data, meter)

    def check(function: Callable[..., object], group: str) -> None:
        for args, expected, is_right in read(cases, group):
            if read is not evalplus:
                # These harnesses give each case a time limit of its own.
                meter.begin_case()
            shown = ", ".join(map(describe_value, args))
            answer = function(*args)
            if not is_right(answer):
                raise AssertionError(f"For ({shown}) it gave {describe_value(answer)}, not {describe_value(expected)}.")

    return check
