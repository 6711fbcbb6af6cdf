"""The kinds of item that a record is read into, whichever tool wrote it."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ..diagnostics import BadRecord, Severity
from ..input_file import Place


class Mark(NamedTuple):
    """A span of a text. Its offsets are in the file's own unit until they have been placed."""

    start: int
    end: int
    label: str
    words: str | None = None  # the span's text, as the file quotes it
    is_doubtful: bool = False  # if so, its tokens are left unannotated
    piece: int = 0  # its number, if it is one of several that make up a span


@dataclass
class MarkedText:
    text: str
    marks: list[Mark] | None  # None if the text was not annotated for entities
    groups: dict[str, list[Mark]] = field(default_factory=dict)
    tokens: Any = None
    words: list[str] | None = None  # the tokens, if the text was made by joining them with spaces
    is_partial: bool = False  # nothing is known of the words that have no mark
    starts_doc: bool = True
    # The tool's id for the text, and for one person's annotation of it.
    task: str | None = None
    answer: Any = None
    is_guess: bool = False  # its spans are just those that `label` wrote
    is_from_doccano: bool = False
    corrects: bool = False  # whether it replaces any other record of its text


@dataclass
class LabelledTokens:
    words: list[str]
    columns: dict[str, Sequence[Any]]  # label lists, by the file's field names
    spaces: list[bool] | None = None
    text: str | None = None
    starts_doc: bool = False


class Remark(NamedTuple):
    warning: str
    harm: Severity = Severity.LOSS


def skipped(reason: str) -> Remark:
    return Remark(f"Records skipped as {reason}")


class Unread(NamedTuple):
    """Annotation of a kind that we do not read."""

    what: str


Item = MarkedText | LabelledTokens | Remark | Unread | BadRecord
Items = Iterator[tuple[Place, Item]]


def has_surrogate(text: str) -> bool:
    return not text.isascii() and bool(re.search("[\ud800-\udfff]", text))


def checked_string(value: Any, name: str) -> str:
    if not isinstance(value, str):
        raise BadRecord(f"{name} is missing, or is not a string.")
    if has_surrogate(value):
        raise BadRecord(f"{name} holds half of a surrogate pair.")
    return value
