"""What a record comes to, whichever tool wrote it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple


class BadRecord(Exception):
    """The cause alone. The loop over the records adds the place."""


class Mark(NamedTuple):
    """A span of a text. Its offsets are in the file's own unit until they have been placed."""

    start: int
    end: int
    label: str
    words: str | None = None  # what the file says that it covers
    is_doubtful: bool = False  # so its tokens are neither in a span nor outside one


@dataclass
class MarkedText:
    text: str
    marks: list[Mark] | None  # None if the text was not annotated for entities
    groups: dict[str, list[Mark]] = field(default_factory=dict)
    tokens: Any = None
    is_partial: bool = False  # nothing is known of the words that have no mark
    starts_doc: bool = True


@dataclass
class LabelledTokens:
    words: list[str]
    columns: dict[str, Sequence[Any]]  # by the file's own names for them
    spaces: list[bool] | None = None
    text: str | None = None
    starts_doc: bool = False


class Remark(NamedTuple):
    warning: str


def skipped(reason: str) -> Remark:
    return Remark(f"Records skipped as {reason}")


class Unread(NamedTuple):
    """Annotation of a kind that we do not read."""

    what: str


Item = MarkedText | LabelledTokens | Remark | Unread | BadRecord
