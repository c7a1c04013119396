"""Short, repeatable text for exceptions and values."""

from __future__ import annotations

import builtins
import re
import reprlib
from os import getcwd
from traceback import walk_tb

from runner.suite.source import SOLUTION_FILE

globals()["__builtins__"] = dict(vars(builtins))

MESSAGE_CHARACTERS, LINE_CHARACTERS = 1000, 200
FRAMES_AT_EACH_END = 4
# The attribute under which an exception from the solution's process keeps its frames there.
FRAMES_ELSEWHERE = "_solution_frames"
LINE_BREAK = re.compile(r"\r\n?|\n")

short = reprlib.Repr()
short.maxstring = short.maxother = short.maxlong = LINE_CHARACTERS
short.maxlist = short.maxtuple = short.maxset = short.maxdict = 20
short.maxlevel = 3


def clip(text: str, characters: int = LINE_CHARACTERS) -> str:
    text = text if len(text) <= characters else text[:characters] + "..."
    return text.encode(errors="backslashreplace").decode().replace("\0", "\\x00")


def describe_value(value: object) -> str:
    try:
        return clip(short.repr(value))
    except BaseException:
        return f"<{type(value).__name__}>"


def describe_error(error: BaseException) -> str:
    try:
        # An import error names the interpreter's own files, which differ between machines.
        text = re.sub(r" \(/[^(]*\)$", "", str(error)) if isinstance(error, ImportError) else str(error)
        text = text.replace(getcwd(), ".")
    except BaseException:
        text = ""
    return clip(f"{type(error).__name__}: {text}".removesuffix(": ").rstrip(), MESSAGE_CHARACTERS)


def one_line(error: BaseException) -> str:
    return clip(describe_error(error).partition("\n")[0])


def quote_line(text: str, number: int | None) -> str:
    lines = LINE_BREAK.split(text)
    return f"    {clip(lines[number - 1].strip())}\n" if number and 0 < number <= len(lines) else ""


def frames_of(error: BaseException) -> list[tuple[str, str, int]]:
    """The file, function and line of each."""
    here = [(frame.f_code.co_filename, frame.f_code.co_name, line) for frame, line in walk_tb(error.__traceback__)]
    return here + [(SOLUTION_FILE, name, line) for name, line in vars(error).get(FRAMES_ELSEWHERE, ())]


def describe_frames(error: BaseException, sources: dict[str, str]) -> str:
    """The traceback through the suite and the solution, without the runner or the library."""
    frames = [frame for frame in frames_of(error) if frame[0] in sources]
    skipped = len(frames) - 2 * FRAMES_AT_EACH_END
    if skipped > 0:
        del frames[FRAMES_AT_EACH_END:-FRAMES_AT_EACH_END]
    parts = [
        f'  File "{file}", line {line}, in {clip(name)}\n' + quote_line(sources[file], line)
        for file, name, line in frames
    ]
    if skipped > 0:
        parts.insert(FRAMES_AT_EACH_END, "  [more frames]\n")
    return "".join(parts)


def is_failed_assertion(error: BaseException) -> bool:
    """`pytest.fail` and `pytest.raises` raise a class of their own, which is no `Exception`."""
    return isinstance(error, AssertionError) or (type(error).__name__ == "Failed" and not isinstance(error, Exception))


def failure_kind(error: BaseException) -> str:
    if isinstance(error, MemoryError):
        return "memory_limit"
    if isinstance(error, (SystemExit, KeyboardInterrupt)):
        return "exited"
    raised_by_solution = any(file == SOLUTION_FILE for file, _, _ in frames_of(error))
    return "wrong_answer" if is_failed_assertion(error) and not raised_by_solution else "exception"
