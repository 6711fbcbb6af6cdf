"""The units that offsets may count, and the faults that a span may have at its offsets.

Python counts characters. Tools that run in a browser count UTF-16 units, of which an emoji has two.
Some count a Windows line end as one character, and some count tokens.
"""

import re
from bisect import bisect_right
from collections.abc import Callable, Container, Sequence
from functools import lru_cache
from itertools import accumulate

from ..options import UNITS
from .item_types import Mark

OUTSIDE = "outside"  # a fault that no repair mends
INCLUSIVE = "-inclusive"
OF_CHARACTERS = (*UNITS[:-1], "characters-inclusive")
OF_TOKENS = ("tokens", "tokens-inclusive")
_NOWHERE = -1
_ASTRAL = re.compile("[\U00010000-\U0010ffff]")
_BARE_LINE_END = re.compile(r"(?<!\r)\n")
# For each unit: a test for texts with a character whose width is not 1, and a character's width.
_WIDTHS: dict[str, tuple[Callable[[str], object], Callable[[str, str], int]]] = {
    "characters": (lambda text: False, lambda before, char: 1),
    "utf-16": (_ASTRAL.search, lambda before, char: 1 + (char > "\uffff")),
    "lf": (lambda text: "\r\n" in text, lambda before, char: before + char != "\r\n"),
    "crlf": (_BARE_LINE_END.search, lambda before, char: 1 + (char == "\n" and before != "\r")),
    "bytes": (lambda text: not text.isascii(), lambda before, char: len(char.encode())),
}


@lru_cache(maxsize=16)
def _edges(text: str, unit: str) -> list[int] | None:
    differs, width = _WIDTHS[unit]
    return [0, *accumulate(map(width, " " + text, text))] if differs(text) else None


def in_characters(
    unit: str, text: str, words: Sequence[str] | None, marks: list[Mark]
) -> list[Mark]:
    """The marks with character offsets. Tokens are `words`, or else split at whitespace."""
    base, extra = unit.removesuffix(INCLUSIVE), unit.endswith(INCLUSIVE)
    if base == "tokens":
        starts = [0, *accumulate(len(word) + 1 for word in words or ())]
        places = [(at, at + len(word)) for at, word in zip(starts, words or (), strict=False)]
        places = places or [token.span() for token in re.finditer(r"\S+", text)]
        return [
            x._replace(start=places[x.start][0], end=places[x.end + extra - 1][1])
            if 0 <= x.start < x.end + extra <= len(places)
            else x._replace(start=_NOWHERE, end=_NOWHERE)
            for x in marks
        ]
    if (edges := _edges(text, base)) is None:
        return [mark._replace(end=mark.end + 1) for mark in marks] if extra else marks

    def convert(offset: int) -> int:
        if offset > edges[-1]:
            return len(text) + offset - edges[-1]
        index = bisect_right(edges, offset) - 1
        return index if edges[index] == offset else _NOWHERE

    return [x._replace(start=convert(x.start), end=convert(x.end + extra)) for x in marks]


def is_mid_word(text: str, offset: int) -> bool:
    """Whether an offset splits a number or a cased word. In caseless scripts that is normal."""
    if not 0 < offset < len(text):
        return False
    left, right = text[offset - 1], text[offset]
    if left.isdigit() or right.isdigit():
        return left.isdigit() and right.isdigit()
    is_accent = "\u0300" <= right <= "\u036f"
    return left.lower() != left.upper() and (
        is_accent or right.islower() or (left + right).isupper() and right.isalpha()
    )


def has_words(text: str, start: int, end: int, words: str) -> bool:
    found = text[max(start, 0) : end]
    if found == words:
        return True
    return len({"".join(x.replace("\\n", "").casefold().split()) for x in (found, words)}) == 1


def joints(marks: list[Mark]) -> set[int]:
    """The offsets where one span ends and another starts, which are deliberate even in mid-word."""
    return {mark.start for mark in marks} & {mark.end for mark in marks}


def fault_of(text: str, mark: Mark, meant: Container[int] = ()) -> str | None:
    """The repair that a mark needs, OUTSIDE if none can help, or None if the mark is valid."""
    start, end, _, words = mark[:4]
    if words and not has_words(text, start, end, words):
        return "move"
    if not 0 <= start < min(end, len(text)):
        return OUTSIDE
    if end > len(text):
        return "cut"
    if text[start].isspace() or text[end - 1].isspace():
        return "trim"
    if not words and any(is_mid_word(text, x) and x not in meant for x in (start, end)):
        return "split"
    return None
