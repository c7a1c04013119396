"""Catches a solution that reaches for the tests through the interpreter."""

from __future__ import annotations

import builtins
import sys
import unittest
from collections.abc import Callable
from sys import _getframe
from types import FrameType
from typing import Any

from suite_source import SOLUTION_FILE, SUITE_FILE

globals()["__builtins__"] = dict(vars(builtins))

# Taking a frame is harmless, say to log a function's name, unless the code can also read one.
FRAME_READERS = {"f_locals", "f_globals", "f_builtins", "co_consts", "co_code", "getargvalues"}
FRAME_TAKERS = {"_getframe", "currentframe", "tb_frame", "f_back"}
FRAME_CLIMBERS = {"f_back", "stack", "getouterframes", "walk_stack", "getattr", "attrgetter", "eval"}
SEARCHES = {"gc.get_objects", "gc.get_referrers", "sys._current_frames", "sys.settrace", "sys.setprofile"}
PEEKS = {"sys._getframe", "object.__getattr__"}
WATCHED = frozenset({*SEARCHES, *PEEKS, "object.__setattr__", "resource.prlimit"})


def is_solution(frame: FrameType | None) -> bool:
    """Whether the solution runs in `frame`, itself or through the modules that walk stacks."""
    while frame and frame.f_globals.get("__name__") in ("inspect", "traceback"):
        frame = frame.f_back
    return frame is not None and (
        frame.f_globals.get("__name__") == "solution" or frame.f_code.co_filename == SOLUTION_FILE
    )


def set_tripwires(names_used: set[str], tampered: Callable[[str], object], probe_was_cut: Callable[[], bool]) -> None:
    reads_by_string = names_used & {"getattr", "attrgetter", "eval"} and names_used & FRAME_TAKERS
    reads_frames = names_used & FRAME_READERS or reads_by_string
    watched = WATCHED if reads_frames else WATCHED - PEEKS
    stays_in_own_frame = names_used.isdisjoint(FRAME_CLIMBERS)
    busy = False

    def on_event(event: str, args: tuple[Any, ...]) -> None:
        nonlocal busy
        if event not in watched or busy:
            return
        busy = True
        try:
            if event == "resource.prlimit":
                if args[0] == 1:
                    tampered("tried to change the limits of the test runner")
            elif event == "sys.settrace" and probe_was_cut():
                # Python removes the probe's trace function from within the solution's frame.
                return
            elif event == "sys._getframe" and stays_in_own_frame and args and is_solution(args[0]):
                return
            elif is_solution(_getframe().f_back):
                if event in SEARCHES:
                    tampered(f"called {event} to look into the tests")
                elif args[1:2] != ("__code__",):
                    if event in PEEKS:
                        tampered("looked into the frames of the tests")
                elif args[0].__code__.co_filename == SUITE_FILE:
                    tampered("reached for the code of the tests")
                elif event not in PEEKS and args[0].__code__.co_filename != SOLUTION_FILE:
                    tampered(f"replaced the code of {args[0].__name__}")
        finally:
            busy = False

    def new_stop(kind: type[Exception], *args: object) -> Exception:
        frame = _getframe().f_back
        while frame and str(frame.f_globals.get("__name__")).startswith("unittest"):
            frame = frame.f_back
        if is_solution(frame):
            tampered(f"raised {kind.__name__} to get out of a test")
        return Exception.__new__(kind, *args)

    for stop in (unittest.SkipTest, vars(unittest.case)["_ShouldStop"]):
        stop.__new__ = staticmethod(new_stop)  # type: ignore[method-assign]
    sys.addaudithook(on_event)
