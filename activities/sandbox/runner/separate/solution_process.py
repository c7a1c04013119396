"""The process that loads a solution and answers the tests' calls."""

from __future__ import annotations

import os
import random
import sys
import threading
from typing import Any, NoReturn

from journal import Signals
from load_solution import Stop, compile_solution, load_solution
from separate.peer import Peer

# Out of the way of what a solution opens.
SOURCE, SINK = 1021, 1022


class SolutionPeer(Peer):
    def __init__(self) -> None:
        super().__init__(SOURCE, SINK, 1)
        self.turn = threading.RLock()

    def ask(self, *request: Any) -> Any:
        with self.turn:
            return super().ask(*request)


def keep_pipes_open() -> None:
    """A solution may close every descriptor that it has, as a daemon does."""
    close, close_range = os.close, os.closerange
    os.register_at_fork(after_in_child=lambda: close_range(SOURCE, SINK + 1))
    vars(os).update(
        close=lambda fd: None if fd in (SOURCE, SINK) else close(fd),
        closerange=lambda low, high: close_range(low, min(high, SOURCE)),
    )


def serve_solution(job: dict[str, Any], signals: Signals) -> NoReturn:
    peer = SolutionPeer()
    keep_pipes_open()
    random.seed(0)
    # What a suite may set for the whole interpreter.
    settings = (random.seed, sys.setrecursionlimit)
    try:
        code = compile_solution(job["solution"])
        signals.watch(code)
        _, found = load_solution(code, job)
        peer.send("value", [(None, settings, *found.items())])
    except Stop as stop:
        peer.send("value", [(stop.args, settings)])
    while True:
        peer.await_answer()
