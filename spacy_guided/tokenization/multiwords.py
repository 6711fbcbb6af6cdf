"""Stores a treebank's multiword tokens in a Doc's user data.

"don't" is two tokens that are its words. "allo" is one token, whose words "a" and "lo" are not in
the text. The key is that of a token extension, so spaCy moves it along with its token.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from spacy.tokens import Doc

WORD_FIELDS = ("form", "lemma", "pos", "tag", "morph")
_KEY_PREFIX = ("._.", "guided_multiword")


class Multiword(NamedTuple):
    """A CoNLL-U multiword token: its range of tokens in the Doc, and its syntactic words."""

    start: int
    end: int
    words: Sequence[Sequence[str]] = ()  # their WORD_FIELDS, unless the tokens are the words

    def with_offset(self, offset: int) -> "Multiword":
        """Return a copy whose token range is moved by `offset`."""
        return Multiword(self.start + offset, self.end + offset, self.words)


def as_user_data(multiwords: Iterable[Multiword], offset: Callable[[int], int]) -> dict[Any, Any]:
    """Encode multiword tokens for `doc.user_data`. `offset` maps a token's index to its `idx`."""
    return {(*_KEY_PREFIX, offset(x.start), None): (x.end - x.start, x.words) for x in multiwords}


def is_multiword_key(key: Any) -> bool:
    """Return whether a key of `doc.user_data` holds a multiword token."""
    return isinstance(key, tuple) and key[:2] == _KEY_PREFIX


def read_multiwords(doc: Doc) -> list[Multiword]:
    """Return the multiword tokens that are stored in the Doc's user data."""
    stored: Any = doc.user_data
    by_offset = {key[2]: stored[key] for key in stored if is_multiword_key(key)}
    offsets = doc.to_array("IDX").tolist() if by_offset else []
    entries = ((i, by_offset[offset]) for i, offset in enumerate(offsets) if offset in by_offset)
    return [Multiword(i, min(i + length, len(doc)), words) for i, (length, words) in entries]
