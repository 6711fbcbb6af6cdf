"""Passages of text to label, and the splitting of texts that are too long for a pipeline."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from .html_text import HtmlSource

# The source's name for the text of --text.
TEXT_OPTION_SOURCE = "text"
# spaCy's neural components need about 1 GB for this many characters.
MAX_PIECE_CHARS = 100_000
# From the best place to split to the worst: a paragraph's end, a sentence's, a line's, a word's.
_SPLIT_PATTERNS = [
    re.compile(r"\n\s*\n\s*"),
    re.compile(r"(?<=\w{5})[.!?][\"”’)]?\s+|[。！？]"),  # a shorter word may be an abbreviation
    re.compile(r"[.!?]\s+"),
    re.compile(r"\n\s*"),
    re.compile(r"\s+"),
]


@dataclass(slots=True)
class Passage:
    """A text to label, or one piece of a text that was too long, with where it came from.

    source (str): The name of the input file.
    id (str | int | float | None): The record's id, in a file that has several records.
    offset (int): The passage's character offset in its text. It is 0 unless the text was split.
    number (int): The passage's number among all the passages of a run.
    label_issues (Sequence[str]): An audit's notes on the labels that may be wrong.
    text_number (int): The text's number among all the texts of a run, since ids may repeat.
    kept (Sequence[Any]): The record's values for the columns of --keep.
    html (HtmlSource | None): The original, if the text is what a browser shows of some HTML.
    """

    source: str
    id: str | int | float | None
    offset: int
    text: str
    number: int = 1
    label_issues: Sequence[str] = ()
    text_number: int = 1
    kept: Sequence[Any] = ()
    html: HtmlSource | None = None

    def __len__(self) -> int:
        return len(self.text)

    def locate(self, start: int, end: int) -> tuple[int, int]:
        """Map a range of the passage's characters to offsets in the whole original text."""
        if self.html is not None:
            return self.html.locate(start, end)
        return self.offset + start, self.offset + end

    @property
    def name(self) -> str:
        """The passage's file, record id and offset, for messages and headings."""
        record = "" if self.id is None else f", {self.id}"
        place = f", from character {self.locate(0, 0)[0]}" if self.offset else ""
        return self.source + record + place


def split_long_text(blocks: Iterable[str], max_length: int) -> Iterator[tuple[int, str]]:
    """Split a text at natural boundaries if it is longer than `max_length` characters.

    blocks (Iterable[str]): The text, as consecutive strings, so that it need not fit in memory.
    YIELDS (tuple[int, str]): Each piece's character offset and text.
    """
    piece_length = min(max_length, MAX_PIECE_CHARS)
    offset, rest = 0, ""
    for block in blocks:
        rest += block
        start = 0
        while len(rest) - start > (piece_length if offset else max_length):
            stop = _find_split_point(rest, start + piece_length // 2, start + piece_length)
            yield offset, rest[start:stop]
            offset, start = offset + stop - start, stop
        rest = rest[start:]
    yield offset, rest


def _find_split_point(text: str, earliest: int, latest: int) -> int:
    for pattern in _SPLIT_PATTERNS:
        if ends := [match.end() for match in pattern.finditer(text, earliest, latest)]:
            return ends[-1]
    return latest
