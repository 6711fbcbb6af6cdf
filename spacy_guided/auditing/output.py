"""An audit's doubts as rows, as a page, or as tasks for an annotation tool."""

import codecs
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from spacy.tokens import Doc, Span

from ..annotation.layers import SPANS, Layer
from ..corpora import provenance
from ..errors import Say, printable
from ..inference.labelled_doc import LabelledDoc, OutputSchema
from ..inference.passages import Passage
from ..inference.writers import WRITERS
from ..inference.writers.tables import InContext, as_csv, write_workbook
from ..pages.rendering import one_line, render
from ..storage.files import write_whole, writing_whole
from ..tokenization.detokenization import bare_copy, text_of
from .label_issues import LabelIssue
from .sentences import Range, ranges_of


class IssueRow(NamedTuple):
    source: str
    id: str
    start: int
    end: int
    text: str
    label: str
    problem: str
    suggestion: str
    suggested_text: str
    confidence: float
    reason: str
    sentence: InContext

    @property
    def advice(self) -> str:
        now = f'"{one_line(self.text)}"' + f" as {self.label}" * bool(self.label)
        better = f'"{one_line(self.suggested_text)}" as {self.suggestion}'
        instead = better if self.suggestion else "no span"
        return f"{self.problem.capitalize()}: {now}. Perhaps {instead}."


def row_of(doubt: LabelIssue, doc: Doc) -> IssueRow:
    def labels(ranges: Sequence[Range]) -> str:
        return " | ".join(label for _, _, label in ranges)

    tokens, sentence = doubt.tokens, doubt.sentence
    span = doc[tokens.start : tokens.stop]
    before, after = doc[sentence.start : tokens.start], doc[tokens.stop : sentence.stop]
    return IssueRow(
        *provenance.of_token(doc, tokens.start),
        span.start_char,
        span.end_char,
        span.text,
        labels(doubt.gold),
        doubt.problem,
        labels(doubt.suggested),
        " | ".join(doc[start:stop].text for start, stop, _ in doubt.suggested),
        round(doubt.error_probability, 3),
        doubt.reason,
        InContext(before.text_with_ws, span.text, span[-1].whitespace_ + after.text),
    )


def as_lines(rows: Sequence[IssueRow]) -> Iterator[str]:
    for row in rows:
        place = provenance.Provenance(row.source, row.id)
        yield printable(f"{row.confidence:>4.0%}  {row.advice} ({place})")
        yield printable(f"      {row.sentence}")


def write_rows(rows: Sequence[IssueRow], format: str, output: Path, data: str) -> None:
    if format == "xlsx":
        with writing_whole(output) as file:
            write_workbook(IssueRow._fields, rows, file)
    elif format == "csv":
        write_whole(output, codecs.BOM_UTF8 + as_csv([IssueRow._fields, *rows]))
    else:
        write_whole(output, render("audit.html", rows=rows, data=data).encode())


def write_tasks(
    doubts: Sequence[LabelIssue],
    docs: Sequence[Doc],
    layer: Layer,
    format: str,
    output: Path,
    say: Say,
) -> None:
    """Write each doubted text whole, with its current labels, so a task can replace its record."""
    by_doc: dict[int, list[IssueRow]] = defaultdict(list)
    for doubt in doubts:
        by_doc[doubt.owner].append(row_of(doubt, docs[doubt.owner]))
    types = sorted({label for doc in docs for _, _, label in ranges_of(layer, doc)})
    contents = OutputSchema([], False, [], True, False, False, True, types, has_doubts=True)
    writer: Any = WRITERS[format](contents)

    def task(number: int, owner: int) -> bytes:
        doc, rows = bare_copy(docs[owner]), by_doc[owner]
        doc.spans[SPANS.key] = [Span(doc, *own) for own in sorted(ranges_of(layer, docs[owner]))]
        advice = [row.advice for row in rows]
        passage = Passage(rows[0].source, rows[0].id, 0, text_of(doc), number, advice)
        return writer.render(LabelledDoc(doc, passage, contents))

    writer.write((task(number, owner) for number, owner in enumerate(by_doc, 1)), output, say)
