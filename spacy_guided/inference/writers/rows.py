"""Writers of one row for each span or token: CSV, Excel, and plain lines for a terminal."""

import codecs
import sys
from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise
from pathlib import Path
from typing import IO, Any

import srsly

from ...annotation.layers import SPANS
from ...corpora.formats.span_rows import SENTENCE_COLUMN, SENTENCE_START_COLUMN, TEXT_NUMBER_COLUMN
from ...errors import GuidedError, printable
from ...storage.escapes import MAX_CELL_LENGTH, fits_cell
from ..kept_columns import as_cell
from ..labelled_doc import LabelledDoc
from ..passages import TEXT_OPTION_SOURCE, split_long_text
from ..schema import OutputSchema
from .base import Writer
from .tables import SAFE_CELL_LENGTH, Row, SpanInContext, as_csv, write_workbook

# Maps a range of a passage's characters to the offsets that a row shows.
Locate = Callable[[int, int], tuple[int, int]]


def _column_names(schema: OutputSchema) -> list[str]:
    labels = ["label"]
    if schema.lists_tokens:
        labels = [*schema.attributes, *(["entity"] if schema.has_entity_column else [])]
    if schema.with_confidence:
        labels.append("confidence")
    if schema.lists_tokens and schema.has_overlaps:
        labels.append(SPANS.noun)
    return ["start", "end", "text", *labels]


def _kept_cells(labelled: LabelledDoc) -> list[Any]:
    return [as_cell(value) for value in labelled.schema.kept_fields(labelled.passage).values()]


def _label_rows(labelled: LabelledDoc, locate: Locate) -> Iterator[Row]:
    """Yield a table row for each span or token, with offsets from the start of the whole text."""
    schema = labelled.schema
    if not schema.lists_tokens:
        for start, end, label, confidence, _ in labelled.spans:
            row = [*locate(start, end), labelled.text[start:end], label]
            yield [*row, confidence] if schema.with_confidence else row
        return
    columns: list[list[Any]] = list(labelled.columns.values())
    entities, entity_confidence = labelled.iob(labelled.spans_by_depth[0])
    if schema.has_entity_column:
        columns.append(entities)
    if schema.with_confidence:
        columns.append(labelled.token_confidence if schema.attributes else entity_confidence)
    if schema.has_overlaps:
        columns.append(labelled.nested_labels())
    for index in labelled.non_space:
        word, start = labelled.words[index], labelled.starts[index]
        yield [*locate(start, start + len(word)), word, *(column[index] for column in columns)]


def _rows_by_sentence(
    labelled: LabelledDoc, bounds: list[int], locate: Locate
) -> Iterator[tuple[int, str, list]]:
    """Group the spans' table rows by sentence, and add to each row its span in context.

    bounds (list[int]): Each sentence's start offset in the passage, then the passage's length.
    YIELDS (tuple[int, str, list]): A sentence's offset in the whole text, its text, and its rows.
    """
    text, offset = labelled.text, labelled.passage.offset
    rows: list[list[Row]] = [[] for _ in bounds]
    for row, (start, end, *_) in zip(_label_rows(labelled, locate), labelled.spans, strict=True):
        index = min(bisect_right(bounds, start), len(bounds) - 1) - 1
        before, after = text[bounds[index] : start], text[end : bounds[index + 1]]
        rows[index].append([*row, SpanInContext(before, text[start:end], after)])
    for (start, end), sentence_rows in zip(pairwise(bounds), rows, strict=False):
        yield offset + start, text[start:end], sentence_rows


def _cell_bounds(labelled: LabelledDoc) -> list[int]:
    """The sentence boundaries, with extra ones inside any sentence too long for an Excel cell."""
    text, bounds = labelled.text, [0]
    for start, end in pairwise(labelled.sentence_bounds):
        if end - start > SAFE_CELL_LENGTH and not fits_cell(text[start:end]):
            pieces = split_long_text([text[start:end]], SAFE_CELL_LENGTH)
            cuts = {start + offset for offset, _ in pieces if offset}
            for span in labelled.spans:
                cuts.difference_update(range(span.start + 1, span.end))
            for first, stop in pairwise([start, *sorted(cuts), end]):
                if not fits_cell(text[first:stop]):
                    problem = f"has a span that is too long for a cell of {MAX_CELL_LENGTH:,}"
                    advice = "characters. Write another format."
                    raise GuidedError(printable(f"{labelled.passage.name}: {problem} {advice}"))
            bounds += sorted(cuts)
        bounds.append(end)
    return bounds


def _long_value_as_text(value: Any) -> Any:
    """Excel rounds numbers of over 15 digits, so longer ones are written as text."""
    return str(value) if len(str(value)) > 15 else value


class CsvWriter(Writer):
    """Writes a CSV file with a row for each span or token."""

    def header_and_footer(self) -> tuple[bytes, bytes]:
        context = [] if self.schema.lists_tokens else [SENTENCE_COLUMN]
        header = as_csv(
            [["source", "id", *_column_names(self.schema), *context, *self.schema.kept]]
        )
        # Without a byte order mark, Excel reads the file in the system's code page.
        return codecs.BOM_UTF8 + header, b""

    def render(self, labelled: LabelledDoc) -> bytes:
        passage, kept = labelled.passage, _kept_cells(labelled)
        rows = _label_rows(labelled, passage.locate)
        if not self.schema.lists_tokens and labelled.spans:
            sentences = _rows_by_sentence(labelled, labelled.sentence_bounds, passage.locate)
            rows = (row for _, _, sentence_rows in sentences for row in sentence_rows)
        return as_csv([passage.source, passage.id, *row, *kept] for row in rows)


class ExcelWriter(Writer):
    """Writes an Excel workbook. A sentence with no span gets a row too, for adding one by hand."""

    @classmethod
    def check_output(cls, output: Path | None) -> None:
        if output is None and sys.stdout.isatty():
            raise GuidedError("A workbook cannot be printed. Name a file for --output.")
        super().check_output(output)

    def render(self, labelled: LabelledDoc) -> bytes:
        passage = labelled.passage
        if self.schema.lists_tokens:
            rows = _label_rows(labelled, passage.locate)
        else:
            rows = self._span_rows(labelled)
        record_id, *kept = map(_long_value_as_text, [passage.id, *_kept_cells(labelled)])
        return srsly.msgpack_dumps([[passage.source, record_id, *row, *kept] for row in rows])

    def _span_rows(self, labelled: LabelledDoc) -> Iterator[Row]:
        blanks, offset = [None] * len(_column_names(self.schema)), labelled.passage.offset

        def locate(start: int, end: int) -> tuple[int, int]:
            """Return offsets into the visible text, even for HTML, so that the rows read back."""
            return offset + start, offset + end

        for start, sentence, rows in _rows_by_sentence(labelled, _cell_bounds(labelled), locate):
            if sentence.strip():
                for row in rows or [[*blanks, sentence]]:
                    yield [*row, start, labelled.passage.text_number]

    def assemble(self, parts: Iterable[bytes], file: IO[bytes]) -> None:
        context = (
            []
            if self.schema.lists_tokens
            else [SENTENCE_COLUMN, SENTENCE_START_COLUMN, TEXT_NUMBER_COLUMN]
        )
        rows = (
            [SpanInContext(*cell) if isinstance(cell, list) else cell for cell in row]
            for part in parts
            for row in srsly.msgpack_loads(part)
        )
        names = ["source", "id", *_column_names(self.schema), *context, *self.schema.kept]
        write_workbook(names, rows, file)


class TextWriter(Writer):
    """Writes aligned plain-text lines for a terminal, one for each span or token."""

    holds_kept_columns = False

    def render(self, labelled: LabelledDoc) -> bytes:
        passage = labelled.passage
        if passage.name == TEXT_OPTION_SOURCE:  # there is no file to name
            lines = [_text_line(_column_names(self.schema))]
        else:
            lines = [passage.name]
        lines += map(_text_line, _label_rows(labelled, passage.locate))
        return "".join(f"{printable(line)}\n" for line in lines).encode()


def _text_line(row: Row) -> str:
    start, end, text, *labels = row
    cells = "  ".join(str(label) for label in labels if label not in (None, ""))
    return f"{start:>7} {end:>7}  {' '.join(text.split()):<30}  {cells}".rstrip()
