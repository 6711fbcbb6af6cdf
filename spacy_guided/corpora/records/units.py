"""What a file's offsets count, decided from where its spans would land.

Python counts characters. Tools that run in a browser count UTF-16 units, of which an emoji has
two, and some count a Windows line end as one character.
"""

import re
from bisect import bisect_left
from collections import Counter
from collections.abc import Callable
from itertools import accumulate
from typing import NamedTuple

from ...errors import quote
from ...tokens.unspaced import is_unspaced
from ..findings import Harm
from .kinds import BadRecord, Mark

Warn = Callable[..., None]
# A span that ends so few characters after its text has only lost some whitespace.
MOST_OVERRUN = 2
# How far from its offsets a span's own words are looked for.
SEARCH_REACH = 200
# What it counts that a span fits at all, against one for each sign that it fits well.
FIT = 4
_NOWHERE = -1
_ASTRAL = re.compile("[\U00010000-\U0010ffff]")


def _in_utf16(text: str) -> list[int] | None:
    return [1 + (char > "\uffff") for char in text] if _ASTRAL.search(text) else None


def _in_bytes(text: str) -> list[int] | None:
    return None if text.isascii() else [len(char.encode()) for char in text]


def _in_short_line_ends(text: str) -> list[int] | None:
    if "\r\n" not in text:
        return None
    return [char != "\0" for char in text.replace("\0", " ").replace("\r\n", "\r\0")]


class Unit(NamedTuple):
    name: str
    # The width of each character, or None if all are one.
    widths: Callable[[str], list[int] | None] = lambda text: None
    includes_end: bool = False

    def in_characters(self, text: str, marks: list[Mark]) -> list[Mark]:
        widths = self.widths(text)
        if widths is None and not self.includes_end:
            return marks
        edges = range(len(text) + 1) if widths is None else [0, *accumulate(widths)]

        def convert(offset: int) -> int:
            if offset > edges[-1]:
                return len(text) + offset - edges[-1]
            index = bisect_left(edges, offset + 1) - 1
            return index if edges[index] == offset else _NOWHERE

        return [
            mark._replace(start=convert(mark.start), end=convert(mark.end + self.includes_end))
            for mark in marks
        ]


CHARACTERS, UTF16 = Unit("characters"), Unit("UTF-16 units", _in_utf16)
# On a tie the earlier wins.
UNITS = (
    CHARACTERS,
    UTF16,
    Unit("characters, with a Windows line end as one", _in_short_line_ends),
    Unit("UTF-8 bytes", _in_bytes),
    Unit("characters, with the last one included", includes_end=True),
)


def is_word_edge(text: str, offset: int) -> bool:
    pair = text[max(offset - 1, 0) : offset + 1]
    return len(pair) < 2 or not pair.isalnum() or is_unspaced(pair[0]) or is_unspaced(pair[1])


def _has_its_words(text: str, mark: Mark) -> bool:
    written = (mark.words or "").replace("\\n", " ")
    return text[mark.start : mark.end].replace("\\n", " ").split() == written.split()


def _fits(text: str, mark: Mark) -> bool:
    if not 0 <= mark.start < mark.end <= len(text):
        return False
    if mark.words:
        return _has_its_words(text, mark)
    has_solid_ends = not text[mark.start].isspace() and not text[mark.end - 1].isspace()
    return has_solid_ends and is_word_edge(text, mark.start) and is_word_edge(text, mark.end)


def _count_fitting(text: str, marks: list[Mark]) -> int:
    return sum(_fits(text, mark) for mark in marks)


def _likelihood(text: str, marks: list[Mark]) -> int:
    """Most spans have a letter at each end and a space beyond it, which a shifted one may lack."""
    total = 0
    for start, end, *_ in (mark for mark in marks if _fits(text, mark)):
        beyond = text[max(start - 1, 0) : start], text[end : end + 1]
        total += FIT + text[start].isalnum() + text[end - 1].isalnum()
        total += sum(not neighbour.strip() for neighbour in beyond)
    return total


class UnitVote:
    def __init__(self) -> None:
        self._votes = Counter(dict.fromkeys(UNITS, 0))
        self._differs_in_utf16 = False

    def add(self, text: str, marks: list[Mark]) -> None:
        as_they_are = _likelihood(text, marks)
        for unit in UNITS[1:] if marks else ():
            if (moved := unit.in_characters(text, marks)) != marks:
                self._votes[unit] += _likelihood(text, moved) - as_they_are
                self._differs_in_utf16 |= unit is UTF16

    def winner(self) -> Unit:
        return max(UNITS, key=self._votes.__getitem__)

    def is_undecided(self) -> bool:
        return self._differs_in_utf16 and self.winner() is CHARACTERS and not self._votes[UTF16]


def placed(text: str, marks: list[Mark], unit: Unit, warn: Warn) -> list[Mark]:
    """The marks in characters, and inside the text."""
    moved = unit.in_characters(text, marks)
    if unit in (CHARACTERS, UTF16) and _count_fitting(text, moved) < len(marks):
        # A file may mix the spans that a script made with those that were made by hand.
        other = (UTF16 if unit is CHARACTERS else CHARACTERS).in_characters(text, marks)
        if _count_fitting(text, other) == len(marks):
            warn("Records whose offsets count in another unit than the rest")
            return other
    return [_repaired(text, *pair, warn) for pair in zip(moved, marks, strict=True)]


def _repaired(text: str, mark: Mark, written: Mark, warn: Warn) -> Mark:
    words = (mark.words or "").strip()
    if words and not _has_its_words(text, mark):
        near = min(written.start, len(text))
        before = text.rfind(words, max(near - SEARCH_REACH, 0), near + len(words))
        after = text.find(words, near, near + SEARCH_REACH + len(words))
        if starts := [start for start in (before, after) if start >= 0]:
            warn("Spans moved to where their own words stand")
            start = min(starts, key=lambda start: abs(start - near))
            return mark._replace(start=start, end=start + len(words))
        warn("Spans whose own words are not at their offsets, left unannotated", harm=Harm.LOSS)
        mark = mark._replace(is_doubtful=True)
    if not 0 <= mark.start < min(mark.end, len(text)) or mark.end > len(text) + MOST_OVERRUN:
        raise BadRecord(
            f"the span {quote(list(written[:3]))} is empty or outside the text, which has "
            f"{len(text):,} characters."
        )
    if mark.end > len(text):
        warn("Spans cut back to the end of their text")
    return mark._replace(end=min(mark.end, len(text)))
