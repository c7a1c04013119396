"""Reads what a statement says of the choices that an answer has."""

from __future__ import annotations

import re

SENTENCE_END = re.compile(r"[.!?]\s|\n[ \t]*(?:\n|[-*] )")
ANY_ORDER = re.compile(r"any\s+order|order\b[^.]{0,80}\b(does not|doesn't) matter", re.I)
OF_THE_INPUT = re.compile(r"\b(inputs?|arguments?|(given|provided|supplied|passed|arrives?|comes?) in any)\b", re.I)
OF_THE_ANSWER = re.compile(r"\b(return|output|answer|result|print|yield|produce|accept)", re.I)
AN_ORDER = re.compile(r"\bin (\w+[ -]){1,3}order\b|\b(sorted|ordered) (by|in|from)\b", re.I)
ANY_ANSWER = re.compile(
    r"\b(return|print|output|choose|pick) any\b(?!\s+order)"
    r"|\bany (\w+ ){1,3}(is|will be|may be|can be) (accepted|acceptable|returned|printed|fine)\b",
    re.I,
)


def allows_any_answer(statement: str) -> bool:
    """Whether it says outright that any of several answers will do."""
    return bool(ANY_ANSWER.search(statement))


def allows_any_order(statement: str) -> bool:
    """Whether it says so of anything but the input."""
    on_order = filter(ANY_ORDER.search, SENTENCE_END.split(statement))
    return any(OF_THE_ANSWER.search(each) or not OF_THE_INPUT.search(each) for each in on_order)


def asks_for_an_order(statement: str) -> bool:
    sentences = ((each, OF_THE_ANSWER.search(each)) for each in SENTENCE_END.split(statement))
    return any(answer and AN_ORDER.search(each, answer.end()) for each, answer in sentences)


def choices_in(statement: str) -> dict[str, bool]:
    text = statement.replace("\r\n", "\n")
    return {read.__name__: read(text) for read in (allows_any_answer, allows_any_order, asks_for_an_order)}
