"""The sheet that `label` writes, with a row for each span, after a person has corrected it."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

from ...errors import quote
from ...tokens.unspaced import is_mostly_unspaced
from ..containers.rows import Container, Layout, as_text, for_texts, named_rows, possible_headers
from ..findings import BadRecord, Harm
from .kinds import Items, Mark, MarkedText, Remark

SENTENCE, SENTENCE_START = "sentence", "sentence_start"
_NEEDED = {"source", "id", "start", "end", "text", "label", SENTENCE, SENTENCE_START}
Row = dict[str, str]


@dataclass
class _Sentence:
    first_row: int
    marks: set[Mark] = field(default_factory=set)


def layout_of(file: Container) -> Layout | None:
    layouts = (x for x in possible_headers(file, ",;\t") if _NEEDED.issubset(x.header or ()))
    return next((for_texts(file, layout) for layout in layouts), None)


def items_of(file: Container, layout: Layout) -> Items:
    """The sheet's texts, in any order of rows. A row with no sentence uses the one above it."""
    texts: dict[tuple[str, str], dict[tuple[int, str], _Sentence]] = defaultdict(dict)
    context: Row = {}
    yield (
        layout.header_line,
        Remark("Sheets of spans, with every row taken as checked", Harm.SLIGHT),
    )
    for number, cells in named_rows(file, layout):
        try:
            if isinstance(cells, BadRecord):
                raise cells
            row = {name: as_text(cell) for name, cell in cells.items()}
            context = row if row[SENTENCE].strip() else context
            offset = _offset_of(context)
            sentences = texts[context["source"], context["id"]]
            own = sentences.setdefault((offset, context[SENTENCE]), _Sentence(number))
            marks = _marks(row, context[SENTENCE], offset)
        except BadRecord as error:
            raise file.error(number, str(error)) from None
        own.marks.update(marks)
        given = [row["start"], row["end"]]
        if marks and all(given) and given != [str(offset + place) for place in marks[0][:2]]:
            yield number, Remark("Rows placed by their text, and not their offsets", Harm.SLIGHT)
    for sentences in texts.values():
        yield min(own.first_row for own in sentences.values()), _joined(sentences)


def _offset_of(row: Row) -> int:
    if not row.get(SENTENCE_START, "").isdecimal():
        raise BadRecord(f"needs a '{SENTENCE}' and its '{SENTENCE_START}'. Copy them from its row.")
    return int(row[SENTENCE_START])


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
    pattern = r"\s+".join(map(re.escape, words.split()))
    every = [match.span(1) for match in re.finditer(f"(?=({pattern}))", sentence)]
    whole = {match.span() for match in re.finditer(rf"(?<!\w){pattern}(?!\w)", sentence)}
    takes_parts = not whole or is_mostly_unspaced(sentence)
    return (place for place in every if takes_parts or place in whole or place[0] == start)


def _joined(sentences: dict[tuple[int, str], _Sentence]) -> MarkedText:
    text, marks, expected = "", [], 0
    for offset, sentence in sorted(sentences):
        if text and offset != expected and not text[-1].isspace():
            text += " "
        own = sorted(sentences[offset, sentence].marks)
        marks += [Mark(len(text) + x.start, len(text) + x.end, x.label) for x in own]
        text, expected = text + sentence, offset + len(sentence)
    return MarkedText(text, marks)
