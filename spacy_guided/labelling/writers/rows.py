"""One row for each span or each token: as CSV for a spreadsheet, or as lines for a terminal."""

import codecs
import csv
import io
from collections.abc import Iterable, Iterator
from typing import Any

from ...errors import printable
from ...labels.layers import SPANS
from ..labelled import Contents, Labelled
from .base import Writer

# A spreadsheet runs a cell that starts with one of these, or with its full-width form.
_FORMULA_STARTS = tuple("=+-@＝＋－＠")


def _headings(contents: Contents) -> list[str]:
    labels = ["label"]
    if contents.lists_tokens:
        labels = [*contents.attributes, *(["entity"] if contents.has_entity_column else [])]
    labels += ["confidence"] * contents.with_confidence
    labels += [SPANS.noun] * (contents.lists_tokens and contents.has_overlaps)
    return ["start", "end", "text", *labels]


def _rows(labelled: Labelled) -> Iterator[list[Any]]:
    """Offsets count from the start of the whole text."""
    contents, offset = labelled.contents, labelled.passage.offset
    if not contents.lists_tokens:
        for start, end, label, confidence, _ in labelled.spans:
            row = [offset + start, offset + end, labelled.text[start:end], label]
            yield [*row, confidence] if contents.with_confidence else row
        return
    columns: list[list[Any]] = list(labelled.columns.values())
    entities, entity_confidence = labelled.iob(labelled.depths[0])
    if contents.has_entity_column:
        columns.append(entities)
    if contents.with_confidence:
        columns.append(labelled.token_confidence if contents.attributes else entity_confidence)
    if contents.has_overlaps:
        columns.append(labelled.nested_labels())
    for index in labelled.solid:
        word, start = labelled.words[index], offset + labelled.starts[index]
        yield [start, start + len(word), word, *(column[index] for column in columns)]


class CsvWriter(Writer):
    def frame(self) -> tuple[bytes, bytes]:
        # Without the mark, Excel reads the file in the system's code page.
        return codecs.BOM_UTF8 + _csv([["source", "id", *_headings(self.contents)]]), b""

    def render(self, labelled: Labelled) -> bytes:
        passage = labelled.passage
        return _csv([passage.source, passage.id, *row] for row in _rows(labelled))


def _csv(rows: Iterable[list[Any]]) -> bytes:
    lines = io.StringIO()
    # Quoted, so that a spreadsheet which splits at semicolons cannot start a cell inside a text.
    csv.writer(lines, quoting=csv.QUOTE_NONNUMERIC).writerows(map(_inert, row) for row in rows)
    return lines.getvalue().encode()


def _inert(cell: Any) -> Any:
    is_formula = isinstance(cell, str) and cell.lstrip().startswith(_FORMULA_STARTS)
    return f"'{cell}" if is_formula else cell


class TextWriter(Writer):
    def render(self, labelled: Labelled) -> bytes:
        lines = [labelled.passage.name]
        for start, end, text, *labels in _rows(labelled):
            cells = "  ".join(str(label) for label in labels if label not in (None, ""))
            lines.append(f"{start:>7} {end:>7}  {' '.join(text.split()):<30}  {cells}".rstrip())
        return "".join(f"{printable(line)}\n" for line in lines).encode()
