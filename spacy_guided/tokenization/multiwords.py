"""A treebank's multiword tokens, as a Doc carries them.

"don't" is two tokens that are its words. "allo" is one token, whose words "a" and "lo" are not in
the text. The key is that of a token extension, so spaCy moves it along with its token.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from spacy.tokens import Doc

WORD_FIELDS = ("form", "lemma", "pos", "tag", "morph")
_KEY_START = ("._.", "guided_multiword")


class Multiword(NamedTuple):
    start: int
    end: int
    words: Sequence[Sequence[str]] = ()  # their WORD_FIELDS, unless the tokens are the words

    def shifted(self, offset: int) -> "Multiword":
        return Multiword(self.start + offset, self.end + offset, self.words)


def as_user_data(multiwords: Iterable[Multiword], offset: Callable[[int], int]) -> dict[Any, Any]:
    """The multiwords as a Doc's user data. `offset` gives a token's offset from its index."""
    return {(*_KEY_START, offset(x.start), None): (x.end - x.start, x.words) for x in multiwords}


def is_multiword_key(key: Any) -> bool:
    return isinstance(key, tuple) and key[:2] == _KEY_START


def read_multiwords(doc: Doc) -> list[Multiword]:
    stored: Any = doc.user_data
    by_offset = {key[2]: stored[key] for key in stored if is_multiword_key(key)}
    offsets = doc.to_array("IDX").tolist() if by_offset else []
    found = ((i, by_offset[offset]) for i, offset in enumerate(offsets) if offset in by_offset)
    return [Multiword(i, min(i + length, len(doc)), words) for i, (length, words) in found]
