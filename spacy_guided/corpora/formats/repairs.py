"""Repairing spans. Each repair needs evidence and is reported; otherwise the span is doubtful."""

from collections.abc import Callable, Container, Iterator

from ...errors import quote
from ..diagnostics import BadRecord, Severity
from ..schemes import split_label
from .item_types import Mark, MarkedText
from .offset_units import OUTSIDE, fault_of, in_characters, is_mid_word, joints

Warn = Callable[..., None]
# A span that overruns its text by at most this many characters probably lost trailing whitespace.
MOST_OVERRUN = 2
# How far from its offsets a span's own words are looked for.
SEARCH_REACH = 200
OTHER_UNIT = {"characters": "utf-16", "utf-16": "characters"}
_UNMENDED = {
    "move": "Spans whose own words are not at their offsets, left unannotated",
    "cut": "Spans whose offsets run past the end of their text, left unannotated",
    "trim": "Spans that start or end with whitespace, left unannotated",
    "split": "Spans that miss token boundaries in mid-word, left unannotated (see --repairs split)",
}


def fits_other_unit(record: MarkedText, marks: list[Mark], unit: str) -> list[Mark] | None:
    """The marks recounted in the other unit, if all then fit. A file may mix the two units."""
    other = in_characters(OTHER_UNIT[unit], record.text, None, marks) if unit in OTHER_UNIT else []
    return (
        other if other and not any(fault_of(record.text, x, joints(other)) for x in other) else None
    )


def can_be_cut(text: str, mark: Mark) -> bool:
    """Whether an overrun is small and the text ends in a word, so the intended end is clear."""
    return mark.end <= len(text) + MOST_OVERRUN and text.rstrip()[-1:].isalnum()


class SpanRepairer:
    """Places and repairs a file's spans. `names` are the texts of its faultless spans."""

    def __init__(self, unit: str, repairs: Container[str], names: Container[str]) -> None:
        self._unit, self._repairs, self._names = unit, repairs, names

    def placed(
        self, record: MarkedText, written: list[Mark], edges: set[int], warn: Warn
    ) -> list[Mark]:
        """The marks in character offsets, repaired if need be. `edges` are token boundaries."""
        text, marks = record.text, in_characters(self._unit, record.text, record.words, written)
        meant = edges | joints(marks)
        if not any(fault_of(text, mark, meant) for mark in marks):
            return marks
        if "recount" in self._repairs and (other := fits_other_unit(record, written, self._unit)):
            warn("Records whose offsets count in another unit than the rest")
            return other
        mended = (
            self._mended(text, *pair, meant, warn) for pair in zip(marks, written, strict=True)
        )
        return [mark for mark in mended if mark]

    def _mended(
        self, text: str, mark: Mark, given: Mark, meant: set[int], warn: Warn
    ) -> Mark | None:
        while (fault := fault_of(text, mark, meant)) and fault != OUTSIDE:
            if fault == "trim" and text[mark.start : mark.end].isspace():
                warn("Spans of whitespace alone, skipped")
                return None
            mended, told = self._repair(fault, text, mark, given)
            if not mended:
                warn(_UNMENDED[fault], harm=Severity.LOSS)
                mark = mark._replace(is_doubtful=True)
                break
            if told:
                warn(told)
            mark = mended
        if not 0 <= mark.start < min(mark.end, len(text)) or mark.end > len(text) + MOST_OVERRUN:
            raise BadRecord(
                f"the span {quote(list(given[:3]))} is empty or outside the text, which has "
                f"{len(text):,} characters. If its offsets count something else, see --offsets."
            )
        return mark._replace(end=min(mark.end, len(text)))

    def _repair(self, fault: str, text: str, mark: Mark, given: Mark) -> tuple[Mark | None, str]:
        (start, end), covered = mark[:2], text[mark.start : mark.end]
        if fault == "split":
            if "split" in self._repairs or covered in self._names:
                return mark._replace(words=covered), ""  # the token's split is reported later
            return self._completed(text, mark), "Spans moved by one letter to the edge of a word"
        if fault not in self._repairs:
            return None, ""
        if fault == "trim":
            start, end = end - len(covered.lstrip()), start + len(covered.rstrip())
            return mark._replace(start=start, end=end), "Spans trimmed of whitespace"
        if fault == "cut":
            cut = mark._replace(end=len(text)) if can_be_cut(text, mark) else None
            return cut, "Spans that run past the end of their text, cut back"
        words = (mark.words or "").strip()
        near = min(start if start >= 0 else given.start, len(text))
        before = text.rfind(words, max(near - SEARCH_REACH, 0), near + len(words))
        after = text.find(words, near, near + SEARCH_REACH + len(words))
        start = min((x for x in (before, after) if x >= 0), key=lambda x: abs(x - near), default=-1)
        moved = mark._replace(start=start, end=start + len(words)) if start >= 0 else None
        return moved, "Spans moved to where their own words stand"

    def _completed(self, text: str, mark: Mark) -> Mark | None:
        """The mark with its mid-word ends moved by a letter, if that name is marked elsewhere."""
        starts, ends = ([x - 1, x + 1] if is_mid_word(text, x) else [x] for x in mark[:2])
        near = (mark._replace(start=start, end=end) for start in starts for end in ends)
        whole = (x for x in near if text[x.start : x.end] in self._names and not fault_of(text, x))
        return next(whole, None) if "complete" in self._repairs else None


def joined(text: str, marks: list[Mark]) -> Iterator[Mark]:
    """Whole spans from pieces with labels such as B-PER and I-PER."""
    last: Mark | None = None
    is_open = False
    for mark in sorted(marks, key=lambda mark: mark[:2]):
        if mark.label == "O":
            continue
        prefix, name = split_label(mark.label) or ("S", mark.label)
        prefix, name = (prefix.upper(), name) if name else ("S", mark.label)
        follows = last and last.label == name and not text[last.end : mark.start].strip()
        if last and is_open and follows and prefix in "IMEL":
            last = last._replace(end=mark.end, is_doubtful=last.is_doubtful or mark.is_doubtful)
        else:
            yield from [last] if last else ()
            last = mark._replace(label=name)
        is_open = prefix in "BIM"
    yield from [last] if last else ()
