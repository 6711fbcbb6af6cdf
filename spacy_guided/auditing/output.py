"""Writing an audit's label issues as a table, an HTML page or tasks for an annotation tool."""

import codecs
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from spacy.tokens import Doc, Span

from ..annotation.layers import SPANS, Layer
from ..annotation.stores.docs import DocTokenStore
from ..corpora import provenance
from ..errors import Echo, printable
from ..inference.labelled_batch import LabelledBatch
from ..inference.labelled_doc import LabelledDoc
from ..inference.passages import Passage
from ..inference.schema import OutputSchema
from ..inference.writers import WRITERS
from ..inference.writers.tables import SpanInContext, as_csv, write_workbook
from ..pages.rendering import one_line, render
from ..storage.files import open_atomic, write_atomic
from ..tokenization.detokenization import text_of, unannotated_copy
from .label_issues import LabelIssue
from .sentences import Range, gold_ranges

# From this probability, a label is more likely wrong than right.
LIKELY_ERROR_PROBABILITY = 0.5


class IssueRow(NamedTuple):
    """A label issue as a row of the audit's output. The field names are the column headers."""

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
    sentence: SpanInContext

    @property
    def message(self) -> str:
        """The problem and the suggested correction, as one line for the user."""
        label = f" as {self.label}" if self.label else ""
        suggested = f'"{one_line(self.suggested_text)}" as {self.suggestion}'
        instead = suggested if self.suggestion else "no span"
        return f'{self.problem.capitalize()}: "{one_line(self.text)}"{label}. Perhaps {instead}.'

    @property
    def is_likely_error(self) -> bool:
        return self.confidence >= LIKELY_ERROR_PROBABILITY

    @property
    def verdict(self) -> str:
        """Whether the label is likely to be wrong, as a sentence for the user."""
        conclusion = "A likely error" if self.is_likely_error else "Your label is probably right"
        return f"{conclusion}: the chance that it is wrong is {self.confidence:.0%}."


def issue_to_row(issue: LabelIssue, doc: Doc) -> IssueRow:
    """Convert a label issue to an output row, with its text, offsets and source file."""

    def join_labels(ranges: Sequence[Range]) -> str:
        return " | ".join(label for _, _, label in ranges)

    tokens, sentence = issue.tokens, issue.sentence
    span = doc[tokens.start : tokens.stop]
    before, after = doc[sentence.start : tokens.start], doc[tokens.stop : sentence.stop]
    return IssueRow(
        *provenance.get_for_token(doc, tokens.start),
        span.start_char,
        span.end_char,
        span.text,
        join_labels(issue.gold),
        issue.problem,
        join_labels(issue.suggested),
        " | ".join(doc[start:stop].text for start, stop, _ in issue.suggested),
        issue.confidence,
        issue.reason,
        SpanInContext(before.text_with_ws, span.text, span[-1].whitespace_ + after.text),
    )


def print_rows(rows: Sequence[IssueRow], echo: Echo) -> None:
    """Print two lines for each label issue: its message and source, and then its sentence."""
    for row in rows:
        source = provenance.Provenance(row.source, row.id)
        echo(printable(f"{row.confidence:>4.0%}  {row.message} ({source})"))
        echo(printable(f"      {row.sentence}"))


def write_rows(
    rows: Sequence[IssueRow], format: str, output: Path, data_name: str, n_likely: int
) -> None:
    """Write label issues to an Excel workbook, a CSV file or an HTML page.

    n_likely (int): The number of likely errors, of which `rows` may have only the worst.
    """
    if format == "xlsx":
        with open_atomic(output) as file:
            write_workbook(IssueRow._fields, rows, file)
    elif format == "csv":
        write_atomic(output, codecs.BOM_UTF8 + as_csv([IssueRow._fields, *rows]))
    else:
        write_atomic(
            output, render("audit.html", rows=rows, data=data_name, n_likely=n_likely).encode()
        )


def write_tasks(
    issues: list[LabelIssue], docs: list[Doc], layer: Layer, format: str, output: Path, echo: Echo
) -> None:
    """Write each text that has a label issue as a task for an annotation tool.

    A task has the whole text and all its labels, so once corrected it can replace its record.
    """
    by_doc: dict[int, list[IssueRow]] = defaultdict(list)
    for issue in issues:
        by_doc[issue.doc_index].append(issue_to_row(issue, docs[issue.doc_index]))
    types = sorted({label for doc in docs for _, _, label in gold_ranges(layer, doc)})
    schema = OutputSchema([], False, [], True, False, False, True, types, has_label_issues=True)
    writer: Any = WRITERS[format](schema)

    def render_task(number: int, index: int) -> bytes:
        doc, rows = unannotated_copy(docs[index]), by_doc[index]
        doc.spans[SPANS.key] = [Span(doc, *x) for x in sorted(gold_ranges(layer, docs[index]))]
        messages = [f"{row.message} {row.verdict}" for row in rows]
        passage = Passage(rows[0].source, rows[0].id, 0, text_of(doc), number, messages)
        return writer.render(LabelledDoc(LabelledBatch(DocTokenStore([doc]), [passage], schema), 0))

    writer.write((render_task(n, index) for n, index in enumerate(by_doc, 1)), output, echo)
