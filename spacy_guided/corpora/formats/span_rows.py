"""Reading back the one-span-a-row spreadsheet that `label` writes, after manual correction."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise

from ...errors import quote
from ...tokenization.unspaced_scripts import is_mostly_unspaced
from ..containers.rows import (
    TableLayout,
    TextOrSheet,
    cell_to_str,
    configure_for_texts,
    iter_header_layouts,
    read_dict_rows,
)
from ..diagnostics import BadRecord, Severity
from .alignment import phrase_pattern
from .item_types import AnnotatedText, Items, TextSpan, WarningItem

SENTENCE_COLUMN, SENTENCE_START_COLUMN, TEXT_NUMBER_COLUMN = (
    "sentence",
    "sentence_start",
    "text_number",
)
_SHEET_COLUMNS = {
    "source",
    "id",
    "start",
    "end",
    "text",
    "label",
    SENTENCE_COLUMN,
    SENTENCE_START_COLUMN,
}
_ROW_ADVICE = (
    f"Copy the cells from '{SENTENCE_COLUMN}' on, and 'source' and 'id', from its sentence's row."
)
Row = dict[str, str]


@dataclass(eq=False)
class _SheetSentence:
    """A sentence in a spreadsheet of spans, with its offset in its text and its spans."""

    first_row: int
    offset: int
    text: str
    spans: set[TextSpan] = field(default_factory=set)


def detect_span_sheet(file: TextOrSheet) -> TableLayout | None:
    """The table's layout if it has the columns of the span sheet that `label` writes, else None."""
    layouts = (
        x for x in iter_header_layouts(file, ",;\t") if _SHEET_COLUMNS.issubset(x.header or ())
    )
    return next((configure_for_texts(file, layout) for layout in layouts), None)


def read_span_sheet(file: TextOrSheet, layout: TableLayout) -> Items:
    """Rebuild the annotated texts from a spreadsheet with one span a row, in any order of rows."""
    warning = WarningItem("Sheets of spans, with every row taken as checked", Severity.MINOR)
    yield layout.header_line, warning
    rows: dict[int, Row] = {}
    texts: dict[tuple[str, ...], dict[tuple[int, str], _SheetSentence]] = defaultdict(dict)
    by_row: dict[int, _SheetSentence] = {}  # each row's sentence, by the row's number
    try:
        for number, cells in read_dict_rows(file, layout):
            if isinstance(cells, BadRecord):
                raise cells
            row = rows[number] = {name: cell_to_str(cell) for name, cell in cells.items()}
            if row[SENTENCE_COLUMN].strip():
                sentences = texts[row["source"], row["id"], row.get(TEXT_NUMBER_COLUMN, "")]
                key = _sentence_offset(row), row[SENTENCE_COLUMN]
                sentence = by_row[number] = sentences.setdefault(key, _SheetSentence(number, *key))
                sentence.spans.update(spans := _row_spans(row, sentence.text, sentence.offset))
                offsets = [row["start"], row["end"]]
                if spans and all(offsets) and offsets != [str(key[0] + x) for x in spans[0][:2]]:
                    moved = "Rows placed by their text, and not their offsets"
                    yield number, WarningItem(moved, Severity.MINOR)
        added = [x for x in rows if x not in by_row and rows[x]["label"].strip()]
        is_in_place = bool(added) and _is_unsorted(rows, by_row)
        for number in added:
            sentence = _find_sentence(number, rows[number], by_row, is_in_place)
            sentence.spans.update(_row_spans(rows[number], sentence.text, sentence.offset))
    except BadRecord as error:
        raise file.error(number, str(error)) from None
    for sentences in texts.values():
        for text in _group_by_text(list(sentences.values())):
            yield min(sentence.first_row for sentence in text), _join_sentences(text)


def _sentence_offset(row: Row) -> int:
    if not row[SENTENCE_START_COLUMN].isdecimal():
        raise BadRecord(f"needs its '{SENTENCE_START_COLUMN}'. {_ROW_ADVICE}")
    return int(row[SENTENCE_START_COLUMN])


def _is_unsorted(rows: dict[int, Row], by_row: dict[int, _SheetSentence]) -> bool:
    """Whether a sheet of spans is unsorted, so that an added row belongs to the sentence above it.

    Added rows have only a text and a label. Sorting by either of those columns scatters them, and
    sorting by another column gathers them with that column's blanks at one end.
    """
    if not any(min(by_row, default=0) < x < max(by_row, default=0) for x in rows.keys() - by_row):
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


def _find_sentence(
    number: int, row: Row, by_row: dict[int, _SheetSentence], is_in_place: bool
) -> _SheetSentence:
    """Find the sentence for a spreadsheet row that a person added with only a text and a label."""
    above = by_row.get(max((x for x in by_row if x < number), default=0))
    if above and is_in_place:
        return above
    words = row["text"].strip()
    matches = [x for x in dict.fromkeys(by_row.values()) if _contains_phrase(x, words, whole=False)]
    matches = [x for x in matches if _contains_phrase(x, words, whole=True)] or matches
    # A sentence that has the span already does not need the row.
    lacking = [x for x in matches if not x.spans.issuperset(_row_spans(row, x.text, x.offset))]
    if len(candidates := lacking or matches[:1]) != 1:
        cause = f"its text {quote(words)} is in {len(candidates):,} sentences"
        raise BadRecord(f"has no sentence, {cause}, and the rows may be sorted. {_ROW_ADVICE}")
    return candidates[0]


def _contains_phrase(sentence: _SheetSentence, words: str, whole: bool) -> bool:
    if not words or words.split()[0] not in sentence.text:
        return False
    edges = (r"(?<!\w)", r"(?!\w)") if whole and not is_mostly_unspaced(words) else ("", "")
    return bool(re.search(phrase_pattern(words).join(edges), sentence.text))


def _row_spans(row: Row, sentence: str, offset: int) -> list[TextSpan]:
    """The spans for one spreadsheet row: the match nearest to its start offset, or else all."""
    words, label = row["text"].strip(), row["label"].strip()
    if not label:
        return []
    start = int(row["start"]) - offset if row["start"].isdecimal() else None
    places = list(_find_in_sentence(words, sentence, start)) if words else []
    if not places:
        raise BadRecord(f"its text {quote(words)} is not in its sentence, {quote(sentence)}.")
    if start is not None:
        places = [min(places, key=lambda place: abs(place[0] - start))]
    return [TextSpan(*place, label) for place in places]


def _find_in_sentence(words: str, sentence: str, start: int | None) -> Iterator[tuple[int, int]]:
    """The offsets of `words` in a sentence, preferring whole-word matches and any at `start`."""
    pattern = phrase_pattern(words)
    matches = [match.span(1) for match in re.finditer(f"(?=({pattern}))", sentence)]
    whole = {match.span() for match in re.finditer(rf"(?<!\w){pattern}(?!\w)", sentence)}
    allows_subwords = not whole or is_mostly_unspaced(sentence)
    return (place for place in matches if allows_subwords or place in whole or place[0] == start)


def _group_by_text(sentences: list[_SheetSentence]) -> list[list[_SheetSentence]]:
    """Group a sheet's sentences into texts. Sentences whose offsets overlap are in different texts.

    This is needed for sheets that have no column for the text's number.
    """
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


def _join_sentences(sentences: list[_SheetSentence]) -> AnnotatedText:
    """Concatenate a text's sentences, and shift their spans to offsets in the whole text."""
    text, spans, expected = "", [], 0
    for sentence in sentences:
        if text and sentence.offset != expected and not text[-1].isspace():
            text += " "
        shift = len(text)
        spans += [TextSpan(shift + x.start, shift + x.end, x.label) for x in sorted(sentence.spans)]
        text, expected = text + sentence.text, sentence.offset + len(sentence.text)
    return AnnotatedText(text, spans)
