"""Turns the examples of a statement into tests. It takes only those whose input and result are plain literals."""

from __future__ import annotations

import ast
import re
from collections.abc import Iterator
from string import whitespace

from runner.check.statement import ANY_ORDER, allows_any_order

MOST_EXAMPLES, MOST_CHARACTERS = 10, 2000
JSON_NAMES = {"true": True, "false": False, "null": None}
CALL = re.compile(r"(?<![\w.(])(?<!def )(?<!\S [-+*/%] )(print\()?solution\(")
SEVERAL_ANSWERS = re.compile(r"also (an? )?(valid|correct|accept)|any (valid|one of|of them)", re.I)
RESULT_FOLLOWS = re.compile(
    r"(?:[`\s#*]*(?:(?:should |must |will )?returns?|gives|==|-+>|→|=>|(?:expected )?(?:output|result))|[ \t]+#)"
    r"[*: \t]*",
    re.I,
)
# A comment may also head the call after it, so the lines up to the next gap must be calls with a comment below each.
RESULT_BELOW = re.compile(
    r"[ \t]*\n[ \t]*#[ \t]*(?![ \t])(?=.*(?:\n(?=.*solution\().*\n[ \t]*#.*)*(?:\n[ \t]*(?:\n|```)|\s*\Z))"
)
GOES_ON = re.compile(r"\n[ \t#]*(?:[\[({\"']|-?\d+(?![\d.)]))")
INPUT_AND_OUTPUT = re.compile(r"\bInput\**:\**(?!\*)((?:(?!Input\**:).){1,2000}?)\bOutput\**:\**", re.DOTALL)
QUOTED = re.compile(r"\s*(?:```\w*\n(.*?)```|`([^`]*)`(?=[ \t]*(?:[.,;:(\n]|because|since|$))|([^`\n]+))", re.DOTALL)

# It skips an example that it cannot compare, which no test of a suite may do.
EXAMPLE_CHECKER = "_check_statement_example"
CHECK = """

def _check_statement_example(names, values, expected, may_be_reordered):
    import inspect, math, unittest

    def form(value):
        forms = ((list, tuple), (int, float), str, dict, (set, frozenset))
        return [isinstance(value, each) for each in forms]

    def same(a, b, in_any_order=False):
        if a is not None and b is not None and form(a) != form(b):
            raise unittest.SkipTest("The example is written in another form than the result.")
        if isinstance(a, (list, tuple)) and isinstance(b, (list, tuple)):
            if in_any_order:
                return len(a) == len(b) and all(any(same(x, y, True) for x in a) for y in b)
            return len(a) == len(b) and all(map(same, a, b))
        if in_any_order and isinstance(a, str) and isinstance(b, str):
            return sorted(a) == sorted(b)
        if isinstance(a, dict) and isinstance(b, dict):
            a, b = ({str(key): value for key, value in each.items()} for each in (a, b))
            return a.keys() == b.keys() and all(same(a[key], b[key], in_any_order) for key in a)
        if None not in (a, b) and float in (type(a), type(b)):
            # A statement may round its examples.
            return math.isclose(a, b, abs_tol=10 ** -(len(str(b).partition(".")[2]) or 6))
        return a == b

    def allow_other_order(answer):
        if not same(answer, expected) and same(answer, expected, in_any_order=True):
            raise unittest.SkipTest("The example differs from the result only in order.")

    shown = ", ".join(map(repr, values))
    if names and set(names) <= set(inspect.signature(function_to_test).parameters):
        answer = function_to_test(**dict(zip(names, values)))
    elif len(names) > 1:
        raise unittest.SkipTest("The example names its inputs otherwise than the function does.")
    else:
        answer = function_to_test(*values)
    if may_be_reordered:
        allow_other_order(answer)
    assert same(answer, expected), f"The statement gives {expected!r} for solution({shown})."
"""

Example = tuple[list[str], list[object], object]


class JsonNames(ast.NodeTransformer):
    def visit_Name(self, node: ast.Name) -> ast.expr:
        return ast.Constant(JSON_NAMES[node.id]) if node.id in JSON_NAMES else node


def literal(node: ast.expr) -> object:
    if any(getattr(inner, "value", None) is ... for inner in ast.walk(node)):
        raise ValueError("The example is abridged.")
    return ast.literal_eval(JsonNames().visit(node))


def read_example(arguments: str, rest: str) -> Example | None:
    found = QUOTED.match(rest)
    result = next((text for text in found.groups() if text), "") if found else ""
    # A result over several lines, or with a comma between thousands, would be misread.
    if not found or GOES_ON.match(rest, found.end()) or re.match(r"-?\d+,", result.strip()):
        return None
    try:
        call = ast.parse(f"f({arguments})", mode="eval").body
        expected = literal(ast.parse(result.strip().removesuffix("."), mode="eval").body)
        if not isinstance(call, ast.Call) or not isinstance(call.func, ast.Name):
            return None
        values = [literal(node) for node in [*call.args, *(keyword.value for keyword in call.keywords)]]
    except (SyntaxError, ValueError, TypeError, RecursionError, MemoryError):
        return None
    if call.args and call.keywords:
        return None
    return [keyword.arg or "" for keyword in call.keywords], values, expected


def find_examples(statement: str) -> Iterator[Example | None]:
    for call in list(CALL.finditer(statement))[:MOST_EXAMPLES]:
        text = statement[call.end() : call.end() + MOST_CHARACTERS]
        is_doctest = statement.endswith(">>> ", 0, call.start())
        starts_line = not statement[: call.start()].rpartition("\n")[2].strip()
        for close in re.finditer(r"\)(?=\))" if call[1] else r"\)", text):
            end = close.end() + bool(call[1])
            link = (re.compile(r"[ \t]*\n") if is_doctest else RESULT_FOLLOWS).match(text, end)
            if link := link or (RESULT_BELOW.match(text, end) if starts_line else None):
                example = read_example(text[: close.start()], text[link.end() :])
                # Printed, the strings 'null' and '"a"' look like None and 'a'.
                yield None if example and call[1] and isinstance(example[2], (str, type(None))) else example
                break
    for pair in list(INPUT_AND_OUTPUT.finditer(statement))[:MOST_EXAMPLES]:
        given = re.sub(r"```\w*|`", "", pair[1].rstrip(f"-*{whitespace}")).strip()
        arguments = re.sub(r",?[ \t]*\n\s*(?=\w+\s*=)", ", ", given)
        yield read_example(arguments, statement[pair.end() : pair.end() + MOST_CHARACTERS])


def examples_as_tests(statement: str) -> str:
    """A suite of its own, which can also be appended to another. Empty if no example could be read."""
    statement = statement.replace("\r\n", "\n")
    if SEVERAL_ANSWERS.search(statement) or allows_any_order(statement):
        return ""
    # "The pairs may be given in any order" can still mean the answer, so order alone must not make an example wrong.
    may_be_reordered = bool(ANY_ORDER.search(statement))
    tests = [
        f"\n\ndef test_statement_example_{number}():\n    _check_statement_example{(*example, may_be_reordered)!r}\n"
        for number, example in enumerate(filter(None, find_examples(statement)), 1)
    ]
    return CHECK + "".join(tests) if tests else ""
