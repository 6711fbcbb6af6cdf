"""One row for each span or each token: for a spreadsheet, or as lines for a terminal."""

import codecs
import sys
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from itertools import pairwise
from pathlib import Path
from typing import IO, Any

import srsly

from ...annotation.layers import SPANS
from ...corpora.formats.span_rows import SENTENCE, SENTENCE_START, TEXT_NUMBER
from ...errors import GuidedError, printable
from ...storage.escapes import MAX_CELL_LENGTH, fits_cell
from ..labelled_doc import LabelledDoc, OutputSchema
from ..passages import cut_to_length
from .base import Writer
from .tables import SAFE_CELL_LENGTH, InContext, as_csv, write_workbook


def _headings(contents: OutputSchema) -> list[str]:
    labels = ["label"]
    if contents.lists_tokens:
        labels = [*contents.attributes, *(["entity"] if contents.has_entity_column else [])]
    labels += ["confidence"] * contents.with_confidence
    labels += [SPANS.noun] * (contents.lists_tokens and contents.has_overlaps)
    return ["start", "end", "text", *labels]


def _rows(labelled: LabelledDoc) -> Iterator[list[Any]]:
    """A row for each span or token, with offsets that count from the start of the whole text."""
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


def _by_sentence(
    labelled: LabelledDoc, bounds: list[int]
) -> Iterator[tuple[int, str, list[list[Any]]]]:
    """Each sentence as (offset in the whole text, text, its spans' rows with their context)."""
    offset = labelled.passage.offset
    rows: list[list[list[Any]]] = [[] for _ in bounds]
    for row, (start, end, *_) in zip(_rows(labelled), labelled.spans, strict=True):
        index, text = min(bisect_right(bounds, start), len(bounds) - 1) - 1, labelled.text
        context = InContext(
            text[bounds[index] : start], text[start:end], text[end : bounds[index + 1]]
        )
        rows[index].append([*row, context])
    for (start, end), own in zip(pairwise(bounds), rows, strict=False):
        yield offset + start, labelled.text[start:end], own


def _cell_bounds(labelled: LabelledDoc) -> list[int]:
    """The sentences' bounds, with more of them inside any sentence that a cell cannot hold."""
    text, bounds = labelled.text, [0]
    for start, end in pairwise(labelled.sentence_bounds):
        if end - start > SAFE_CELL_LENGTH and not fits_cell(text[start:end]):
            pieces = cut_to_length([text[start:end]], SAFE_CELL_LENGTH)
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


class CsvWriter(Writer):
    def frame(self) -> tuple[bytes, bytes]:
        context = [] if self.contents.lists_tokens else [SENTENCE]
        # Without a byte order mark, Excel reads the file in the system's code page.
        return codecs.BOM_UTF8 + as_csv(
            [["source", "id", *_headings(self.contents), *context]]
        ), b""

    def render(self, labelled: LabelledDoc) -> bytes:
        passage, rows = labelled.passage, _rows(labelled)
        if not self.contents.lists_tokens and labelled.spans:
            sentences = _by_sentence(labelled, labelled.sentence_bounds)
            rows = (row for _, _, own in sentences for row in own)
        return as_csv([passage.source, passage.id, *row] for row in rows)


class ExcelWriter(Writer):
    """Writes a workbook. A sentence with no span gets a row too, so that a person can add one."""

    @classmethod
    def check_output(cls, output: Path | None) -> None:
        if output is None and sys.stdout.isatty():
            raise GuidedError("A workbook cannot be printed. Name a file for --output.")
        super().check_output(output)

    def render(self, labelled: LabelledDoc) -> bytes:
        rows = _rows(labelled) if self.contents.lists_tokens else self._span_rows(labelled)
        own_id = labelled.passage.id
        # Excel rounds numbers of over 15 digits, so longer ids are written as text.
        own_id = str(own_id) if len(str(own_id)) > 15 else own_id
        return srsly.msgpack_dumps([[labelled.passage.source, own_id, *row] for row in rows])

    def _span_rows(self, labelled: LabelledDoc) -> Iterator[list[Any]]:
        blanks = [None] * len(_headings(self.contents))
        for start, sentence, rows in _by_sentence(labelled, _cell_bounds(labelled)):
            if sentence.strip():
                for row in rows or [[*blanks, sentence]]:
                    yield [*row, start, labelled.passage.text_number]

    def assemble(self, parts: Iterable[bytes], file: IO[bytes]) -> None:
        context = [] if self.contents.lists_tokens else [SENTENCE, SENTENCE_START, TEXT_NUMBER]
        rows = (
            [InContext(*cell) if isinstance(cell, list) else cell for cell in row]
            for part in parts
            for row in srsly.msgpack_loads(part)
        )
        write_workbook(["source", "id", *_headings(self.contents), *context], rows, file)


class TextWriter(Writer):
    def render(self, labelled: LabelledDoc) -> bytes:
        lines = [labelled.passage.name]
        for start, end, text, *labels in _rows(labelled):
            cells = "  ".join(str(label) for label in labels if label not in (None, ""))
            lines.append(f"{start:>7} {end:>7}  {' '.join(text.split()):<30}  {cells}".rstrip())
        return "".join(f"{printable(line)}\n" for line in lines).encode()
