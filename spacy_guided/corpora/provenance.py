"""Where each stretch of a gold Doc came from, so that a person can find it again."""

from bisect import bisect_right
from collections.abc import Iterable
from typing import NamedTuple

from spacy.tokens import Doc

KEY = "guided_whereabouts"  # in a Doc's user data


class Provenance(NamedTuple):
    source: str = ""
    id: str = ""  # the record's own id, or else a place such as "line 12"

    def __str__(self) -> str:
        return ", ".join(filter(None, self))


def store(doc: Doc, by_first_token: Iterable[tuple[int, Provenance]]) -> None:
    if known := [(start, *own) for start, own in by_first_token if any(own)]:
        doc.user_data[KEY] = known


def without(doc: Doc) -> Doc:
    """Remove the whereabouts from a Doc that is handed on, since they reveal the user's paths."""
    doc.user_data.pop(KEY, None)
    return doc


def of_token(doc: Doc, index: int) -> Provenance:
    known = doc.user_data.get(KEY, ())
    number = bisect_right(known, index, key=lambda entry: entry[0])
    return Provenance(*known[number - 1][1:]) if number else Provenance()
