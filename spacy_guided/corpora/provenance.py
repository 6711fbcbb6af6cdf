"""Recording which file and line each part of a gold Doc came from, so that a user can find it."""

from bisect import bisect_right
from collections.abc import Iterable
from typing import NamedTuple

from spacy.tokens import Doc

USER_DATA_KEY = "guided_whereabouts"  # in a Doc's user data


class Provenance(NamedTuple):
    """Where a sentence came from: its file, and its record's id or a location such as "line 12"."""

    source: str = ""
    id: str = ""

    def __str__(self) -> str:
        return ", ".join(filter(None, self))


def attach_to_doc(doc: Doc, by_first_token: Iterable[tuple[int, Provenance]]) -> None:
    """Store where each part of a Doc came from, given as (first token index, provenance) pairs."""
    if entries := [(start, *origin) for start, origin in by_first_token if any(origin)]:
        doc.user_data[USER_DATA_KEY] = entries


def strip_from_doc(doc: Doc) -> Doc:
    """Remove a Doc's file names and line numbers in place, since they reveal the user's paths."""
    doc.user_data.pop(USER_DATA_KEY, None)
    return doc


def get_for_token(doc: Doc, index: int) -> Provenance:
    """The file and line that the token at `index` came from. The fields are empty if unknown."""
    entries = doc.user_data.get(USER_DATA_KEY, ())
    number = bisect_right(entries, index, key=lambda entry: entry[0])
    return Provenance(*entries[number - 1][1:]) if number else Provenance()
