"""Changes each answer of a reference as the written suite runs, to find what the suite lets a solution vary."""

from __future__ import annotations

import functools
from typing import Any

from runner.cheats.guard import Guard


def changed(value: Any, reverse_at: int | None, add: float) -> Any:
    """With its lists at the depth `reverse_at` reversed, and with `add` added to its floats."""
    below = None if reverse_at is None else reverse_at - 1
    if type(value) in (list, tuple):
        items = [changed(item, below, add) for item in value]
        return type(value)(items[::-1] if reverse_at == 0 else items)
    if type(value) in (set, frozenset):
        return type(value)(changed(item, below, add) for item in value)
    if isinstance(value, dict):
        return {key: changed(item, below, add) for key, item in value.items()}
    return value + add if isinstance(value, float) else value


class ProbeGuard(Guard):
    """Records `touched` if the change made a difference to an answer."""

    def __init__(self, change: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.reverse_at, self.add = change.get("reverse_at"), change.get("add", 0)
        self.has_touched = False

    def change(self, value: Any) -> Any:
        other = changed(value, self.reverse_at, self.add)
        if not self.has_touched and other != value:
            self.has_touched = True
            self.journal.add("touched")
        return other

    def wrap(self, subject: Any) -> Any:
        if not callable(subject):
            return subject

        @functools.wraps(subject)
        def solution(*args: Any, **kwargs: Any) -> Any:
            answer = subject(*args, **kwargs)
            other = self.change(answer)
            # The suite may read the answer from an argument.
            for argument in args:
                if type(argument) is list and (answer is None or answer == argument):
                    argument[:] = self.change(argument)
            return answer if any(answer is argument and type(answer) is list for argument in args) else other

        return super().wrap(solution)
