"""The tool-independent forms ("items") that the records of annotated files are parsed into."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ..diagnostics import BadRecord, Severity
from ..input_file import LineRef
from .cells import ColumnStats


class TextSpan(NamedTuple):
    """A labelled span of a text. Its offsets are in the file's unit until converted to characters.

    words: The span's text, if the file quotes it.
    is_uncertain: Whether to leave the span's tokens unannotated.
    piece: The fragment's number from 1, if it is part of a discontinuous span.
    """

    start: int
    end: int
    label: str
    words: str | None = None
    is_uncertain: bool = False
    piece: int = 0


SpansByKey = dict[str, list[TextSpan]]


@dataclass
class AnnotatedText:
    """A text with its entity spans, as parsed from one record of an annotated file.

    spans: The entities, or None if the text was not annotated for entities.
    groups: Other spans, by their key in `doc.spans`.
    tokens: The record's tokens as the file has them, if any.
    words: The tokens, if the text was made by joining them with spaces.
    is_partial: Whether the words outside all spans are unannotated, rather than O.
    task_id: The annotation tool's id for the text.
    annotation_id: The tool's id for one person's annotation of the text.
    is_prediction: Whether the spans are just the predictions that the `label` command wrote.
    is_correction: Whether this record replaces any other record with the same text.
    """

    text: str
    spans: list[TextSpan] | None
    groups: SpansByKey = field(default_factory=dict)
    tokens: Any = None
    words: list[str] | None = None
    is_partial: bool = False
    starts_doc: bool = True
    task_id: str | None = None
    annotation_id: Any = None
    is_prediction: bool = False
    is_from_doccano: bool = False
    is_correction: bool = False


@dataclass
class LabelledTokens:
    """A sentence's tokens with lists of per-token labels, as parsed from one record.

    columns: The label lists, by the file's field names.
    """

    words: list[str]
    columns: dict[str, Sequence[Any]]
    spaces: list[bool] | None = None
    text: str | None = None
    starts_doc: bool = False

    def label_strings(self, name: str) -> tuple[str, ...]:
        """The per-token labels in the field `name` as strings, with "" for a missing label."""
        if name not in self.columns:
            return ("",) * len(self.words)
        labels = tuple("" if label is None else str(label).strip() for label in self.columns[name])
        check_string("".join(labels), "a label")
        return labels


class WarningItem(NamedTuple):
    """A warning for the user, which a parser yields among the records of a file."""

    warning: str
    severity: Severity = Severity.LOSS


class UnreadItem(NamedTuple):
    """A note among a file's parsed records, naming annotation that the reader does not support."""

    what: str


NO_SPANS_WARNING = WarningItem("Files with no spans, read as having no entities", Severity.SUSPECT)
Item = AnnotatedText | LabelledTokens | WarningItem | UnreadItem | BadRecord
Items = Iterator[tuple[LineRef, Item]]


@dataclass
class ItemStats:
    """Statistics from a first pass over the records of an annotated file.

    labels: How often each span label occurs.
    span_texts: The texts of the spans whose offsets are valid.
    binary_spans: For each text, the spans of all its accept/reject (binary) annotations.
    words: The tokens of the records that have token lists.
    columns: The per-token labels of those records, by field name.
    superseded: The indices of the items to skip, because another record has the same text.
    """

    labels: Counter[str] = field(default_factory=Counter)
    span_texts: set[str] = field(default_factory=set)
    binary_spans: dict[str, list[TextSpan]] = field(default_factory=lambda: defaultdict(list))
    words: ColumnStats = field(default_factory=ColumnStats)
    columns: dict[str, ColumnStats] = field(default_factory=lambda: defaultdict(ColumnStats))
    superseded: set[int] = field(default_factory=set)


def has_surrogate(text: str) -> bool:
    """Whether a string has a lone UTF-16 surrogate, and so cannot be encoded as UTF-8."""
    return not text.isascii() and bool(re.search("[\ud800-\udfff]", text))


def check_string(value: Any, name: str) -> str:
    """Return `value` if it is a valid Unicode string, or raise `BadRecord`, calling it `name`."""
    if not isinstance(value, str):
        raise BadRecord(f"{name} is missing, or is not a string.")
    if has_surrogate(value):
        raise BadRecord(f"{name} holds half of a surrogate pair.")
    return value
