"""The sheet that `label` writes, with a row for each span, after a person has corrected it."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise

from ...errors import quote
from ...tokenization.unspaced_scripts import is_mostly_unspaced
from ..containers.rows import (
    Container,
    TableLayout,
    as_text,
    for_texts,
    named_rows,
    possible_headers,
)
from ..diagnostics import BadRecord, Severity
from .item_types import Items, Mark, MarkedText, Remark

SENTENCE, SENTENCE_START, TEXT_NUMBER = "sentence", "sentence_start", "text_number"
_NEEDED = {"source", "id", "start", "end", "text", "label", SENTENCE, SENTENCE_START}
_COPY_A_ROW = (
    f"Copy the cells from '{SENTENCE}' on, and 'source' and 'id', from its sentence's row."
)
Row = dict[str, str]


@dataclass(eq=False)
class _SheetSentence:
    first_row: int
    offset: int
    text: str
    marks: set[Mark] = field(default_factory=set)


def layout_of(file: Container) -> TableLayout | None:
    layouts = (x for x in possible_headers(file, ",;\t") if _NEEDED.issubset(x.header or ()))
    return next((for_texts(file, layout) for layout in layouts), None)


def items_of(file: Container, layout: TableLayout) -> Items:
    """The sheet's texts, in any order of rows."""
    taken = Remark("Sheets of spans, with every row taken as checked", Severity.SLIGHT)
    yield layout.header_line, taken
    rows: dict[int, Row] = {}
    texts: dict[tuple[str, ...], dict[tuple[int, str], _SheetSentence]] = defaultdict(dict)
    owners: dict[int, _SheetSentence] = {}  # by the row's number
    try:
        for number, cells in named_rows(file, layout):
            if isinstance(cells, BadRecord):
                raise cells
            row = rows[number] = {name: as_text(cell) for name, cell in cells.items()}
            if row[SENTENCE].strip():
                sentences = texts[row["source"], row["id"], row.get(TEXT_NUMBER, "")]
                key = _offset_of(row), row[SENTENCE]
                owner = owners[number] = sentences.setdefault(key, _SheetSentence(number, *key))
                owner.marks.update(marks := _marks(row, owner.text, owner.offset))
                given = [row["start"], row["end"]]
                if marks and all(given) and given != [str(key[0] + x) for x in marks[0][:2]]:
                    moved = "Rows placed by their text, and not their offsets"
                    yield number, Remark(moved, Severity.SLIGHT)
        added = [x for x in rows if x not in owners and rows[x]["label"].strip()]
        is_in_place = bool(added) and _keeps_added_rows_in_place(rows, owners)
        for number in added:
            owner = _owner_of(number, rows[number], owners, is_in_place)
            owner.marks.update(_marks(rows[number], owner.text, owner.offset))
    except BadRecord as error:
        raise file.error(number, str(error)) from None
    for sentences in texts.values():
        for text in _texts_among(list(sentences.values())):
            yield min(sentence.first_row for sentence in text), _joined(text)


def _offset_of(row: Row) -> int:
    if not row[SENTENCE_START].isdecimal():
        raise BadRecord(f"needs its '{SENTENCE_START}'. {_COPY_A_ROW}")
    return int(row[SENTENCE_START])


def _keeps_added_rows_in_place(rows: dict[int, Row], owners: dict[int, _SheetSentence]) -> bool:
    """Whether no sorting can have moved the rows that have only a text and a label.

    Sorting by one of those two scatters them. By another column, they join its blanks at one end.
    """
    if not any(min(owners, default=0) < x < max(owners, default=0) for x in rows.keys() - owners):
        return False
    # A few texts and labels may have been corrected since the sorting.
    tolerances = dict.fromkeys(["text", "label"], len(rows) // 10)
    for column in "text", "label", "id", "start", "end", "confidence":
        cells = [row.get(column, "").casefold() for row in rows.values()]
        cells = [cell.zfill(20) if cell.isdecimal() else cell for cell in cells]
        changes = [(above, below) for above, below in pairwise(cells) if above != below]
        n_rises = sum(above < below for above, below in changes if above and below)
        n_falls = sum(above > below for above, below in changes if above and below)
        n_exceptions = min(n_rises, n_falls) + max(sum("" in pair for pair in changes) - 1, 0)
        if changes and n_exceptions <= tolerances.get(column, 0):
            return False
    return True


def _owner_of(
    number: int, row: Row, owners: dict[int, _SheetSentence], is_in_place: bool
) -> _SheetSentence:
    """The sentence of a row that a person has added without one."""
    above = owners.get(max((x for x in owners if x < number), default=0))
    if above and is_in_place:
        return above
    words = row["text"].strip()
    holders = [x for x in dict.fromkeys(owners.values()) if _holds(x, words, whole=False)]
    holders = [x for x in holders if _holds(x, words, whole=True)] or holders
    # A sentence that has the span already does not need the row.
    lacking = [x for x in holders if not x.marks.issuperset(_marks(row, x.text, x.offset))]
    if len(candidates := lacking or holders[:1]) != 1:
        found = f"its text {quote(words)} is in {len(candidates):,} sentences"
        raise BadRecord(f"has no sentence, {found}, and the rows may be sorted. {_COPY_A_ROW}")
    return candidates[0]


def _holds(sentence: _SheetSentence, words: str, whole: bool) -> bool:
    if not words or words.split()[0] not in sentence.text:
        return False
    edges = (r"(?<!\w)", r"(?!\w)") if whole and not is_mostly_unspaced(words) else ("", "")
    return bool(re.search(_pattern(words).join(edges), sentence.text))


def _pattern(words: str) -> str:
    return r"\s+".join(map(re.escape, words.split()))


def _marks(row: Row, sentence: str, offset: int) -> list[Mark]:
    """Marks for the row's text: the occurrence nearest to its start, or all if it has no start."""
    words, label = row["text"].strip(), row["label"].strip()
    if not label:
        return []
    start = int(row["start"]) - offset if row["start"].isdecimal() else None
    found = list(_occurrences(words, sentence, start)) if words else []
    if not found:
        raise BadRecord(f"its text {quote(words)} is not in its sentence, {quote(sentence)}.")
    if start is not None:
        found = [min(found, key=lambda place: abs(place[0] - start))]
    return [Mark(*place, label) for place in found]


def _occurrences(words: str, sentence: str, start: int | None) -> Iterator[tuple[int, int]]:
    """Where `words` occur in the sentence, preferring whole words. Any whitespace matches any."""
    pattern = _pattern(words)
    every = [match.span(1) for match in re.finditer(f"(?=({pattern}))", sentence)]
    whole = {match.span() for match in re.finditer(rf"(?<!\w){pattern}(?!\w)", sentence)}
    takes_parts = not whole or is_mostly_unspaced(sentence)
    return (place for place in every if takes_parts or place in whole or place[0] == start)


def _texts_among(sentences: list[_SheetSentence]) -> list[list[_SheetSentence]]:
    """Sentences that overlap are of different texts. Sheets with no `TEXT_NUMBER` need this."""
    texts: list[list[_SheetSentence]] = []
    for sentence in sorted(sentences, key=lambda x: (x.offset, x.first_row)):
        gaps = [
            (gap, abs(sentence.first_row - last.first_row), last.first_row > sentence.first_row, i)
            for i, last in enumerate(text[-1] for text in texts)
            # A person may have edited a sentence, which changes its length a little.
            if (gap := abs(sentence.offset - last.offset - len(last.text))) < len(last.text) / 2
            or last.offset + len(last.text) < sentence.offset
        ]
        if gaps:
            texts[min(gaps)[-1]].append(sentence)
        else:
            texts.append([sentence])
    return texts


def _joined(sentences: list[_SheetSentence]) -> MarkedText:
    text, marks, expected = "", [], 0
    for sentence in sentences:
        if text and sentence.offset != expected and not text[-1].isspace():
            text += " "
        shift = len(text)
        marks += [Mark(shift + x.start, shift + x.end, x.label) for x in sorted(sentence.marks)]
        text, expected = text + sentence.text, sentence.offset + len(sentence.text)
    return MarkedText(text, marks)
