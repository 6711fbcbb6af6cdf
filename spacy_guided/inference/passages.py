"""A text to label, with where it came from, and the cutting of texts that are too long."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

# spaCy's neural components need about 1 GB for this many characters.
PIECE_LENGTH = 100_000
# From the best place to cut to the worst: a paragraph's end, a sentence's, a line's, a word's.
_PLACES_TO_CUT = [
    re.compile(r"\n\s*\n\s*"),
    re.compile(r"(?<=\w{5})[.!?][\"”’)]?\s+|[。！？]"),  # a shorter word may be an abbreviation
    re.compile(r"[.!?]\s+"),
    re.compile(r"\n\s*"),
    re.compile(r"\s+"),
]


@dataclass(frozen=True)
class Passage:
    source: str
    id: str | int | float | None  # of the record, in a file that has several
    offset: int  # where it starts in its text: 0, unless that was too long for the pipeline
    text: str
    number: int = 1  # among all the passages of a run
    doubts: Sequence[str] = ()  # what an audit doubts about its labels
    text_number: int = 1  # among all the texts of a run, whose ids need not differ

    def __len__(self) -> int:
        return len(self.text)

    @property
    def name(self) -> str:
        record = "" if self.id is None else f", {self.id}"
        return self.source + record + (f", from character {self.offset}" if self.offset else "")


def cut_to_length(blocks: Iterable[str], max_length: int) -> Iterator[tuple[int, str]]:
    """A text as (offset, piece) pairs: one piece, unless it is longer than `max_length`."""
    piece_length = min(max_length, PIECE_LENGTH)
    offset, rest = 0, ""
    for block in blocks:
        rest += block
        start = 0
        while len(rest) - start > (piece_length if offset else max_length):
            stop = _best_cut(rest, start + piece_length // 2, start + piece_length)
            yield offset, rest[start:stop]
            offset, start = offset + stop - start, stop
        rest = rest[start:]
    yield offset, rest


def _best_cut(text: str, earliest: int, latest: int) -> int:
    for pattern in _PLACES_TO_CUT:
        if ends := [match.end() for match in pattern.finditer(text, earliest, latest)]:
            return ends[-1]
    return latest
