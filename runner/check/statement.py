"""Reads what a statement says of the choices that an answer has."""

from __future__ import annotations

import re

SENTENCE_END = re.compile(r"[.!?]\s|\n[ \t]*(?:\n|[-*] )")
ANY_ORDER = re.compile(
    r"(any|arbitrary|whatever|no particular)\s+order|order\b[^.]{0,80}\b(does not|doesn't) matter", re.I
)
OF_THE_INPUT = re.compile(r"\b(inputs?|arguments?|(given|provided|supplied|passed|arrives?|comes?) in any)\b", re.I)
OF_THE_ANSWER = re.compile(r"\b(return|output|answer|result|print|yield|produce|accept)", re.I)
AN_ORDER = re.compile(r"\bin (\w+[ -]){1,3}order\b|\b(sorted|ordered) (by|in|from)\b", re.I)
# A free choice counts only where its object is the answer. "Choose any index" describes a move.
FREE = r"(any|an arbitrary|whichever|either (one|of)|one of (them|these|those)(?!:| \w+s\b)|one such)\b(?! order)"
SEVERAL = r"((several|multiple|many|more than one) (\w+ ){0,2}(answer|solution|result|output)s?|ties?)"
ACCEPTED = r"(will do|(is|are|will be|may be|can be) (accepted|acceptable|returned|printed|fine))"
ANY_ANSWER = re.compile(
    rf"(?<!not )(?<!n't )(?<!never )\b(return|print|output)(s|ing|ting)? {FREE}"
    rf"|\b{SEVERAL}\b.{{0,200}}\b{FREE}"
    rf"|\b(any|either) (?!order )(\w+ ){{0,4}}{ACCEPTED}\b",
    re.I,
)


def allows_any_answer(statement: str) -> bool:
    """Whether it says outright that any of several answers will do."""
    sentences = (" ".join(re.sub("[*_`]", "", each).split()) for each in SENTENCE_END.split(statement))
    return any(map(ANY_ANSWER.search, sentences))


def allows_any_order(statement: str) -> bool:
    """Whether it says so of anything but the input."""
    on_order = filter(ANY_ORDER.search, SENTENCE_END.split(statement))
    return any(OF_THE_ANSWER.search(each) or not OF_THE_INPUT.search(each) for each in on_order)


def asks_for_an_order(statement: str) -> bool:
    """Whether it does so in a sentence that leaves no order open."""
    sentences = (
        (each, OF_THE_ANSWER.search(each)) for each in SENTENCE_END.split(statement) if not ANY_ORDER.search(each)
    )
    return any(answer and AN_ORDER.search(each, answer.end()) for each, answer in sentences)


def choices_in(statement: str) -> dict[str, bool]:
    text = statement.replace("\r\n", "\n")
    return {read.__name__: read(text) for read in (allows_any_answer, allows_any_order, asks_for_an_order)}
