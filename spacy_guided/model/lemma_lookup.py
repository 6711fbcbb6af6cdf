"""The lemmatizer's lookup table, which holds the lemmas of the words in the training data."""

import zlib
from collections.abc import Iterable
from typing import NamedTuple

import srsly

from ..tokenization.normalization import normalize_word

# A token's pos, tag and morphology. One that is not set is empty.
TokenTags = tuple[str, ...]
# A word's tags and lemma, and how often it had them in training.
LemmaCount = tuple[TokenTags, str, int]


class LemmaMatch(NamedTuple):
    """A lemma from the lookup table, with its share of the word's matching training tokens."""

    lemma: str
    share: float


def _tag_similarity(tags: TokenTags, others: TokenTags) -> int:
    """How well two sets of tags match, from 0 to 4. A pipeline may set only some of the tags."""
    if tags == others:
        return 4
    if tags[1] and tags[1] == others[1]:
        return 3
    if tags[0] and tags[0] == others[0]:
        return 2
    return int(not any(tags) or not any(others))


class LemmaLookup:
    """A table from each training word to its lemmas. It is immutable, so threads can share it."""

    def __init__(self, entries: dict[str, tuple[LemmaCount, ...]] | None = None) -> None:
        self._entries = entries or {}

    def with_counts(self, new: Iterable[tuple[str, LemmaCount]]) -> "LemmaLookup":
        """Return a copy of the table with these pairs of a word and a lemma count added."""
        entries = dict(self._entries)
        for written, (tags, lemma, count) in new:
            word = normalize_word(written).word
            counts = {entry[:2]: entry[2] for entry in entries.get(word, ())}
            counts[tags, lemma] = counts.get((tags, lemma), 0) + count
            entries[word] = tuple((*key, total) for key, total in counts.items())
        return LemmaLookup(entries)

    def find(self, written: str, token_tags: Iterable[str]) -> LemmaMatch | None:
        """Find a word's commonest lemma among the training tokens with the most similar tags.

        written (str): The word as it is in the text. Its lower case is looked up too.
        token_tags (Iterable[str]): The token's pos, tag and morphology.
        RETURNS (LemmaMatch | None): None if training had no such word with compatible tags.
        """
        word = normalize_word(written).word
        exact, lower = self._entries.get(word), self._entries.get(word.lower())
        if not exact and not lower:
            return None
        tags, closest, matches = tuple(token_tags), 0, []
        for entries in filter(None, [exact] if lower is exact else [exact, lower]):
            rated = [(_tag_similarity(tags, entry[0]), entry) for entry in entries]
            if (best := max(rated)[0]) > closest:
                closest = best
                matches = [entry for similarity, entry in rated if similarity == best]
        if not matches:
            return None
        counts: dict[str, int] = {}
        for _, lemma, count in matches:
            counts[lemma] = counts.get(lemma, 0) + count
        lemma = max(counts, key=counts.__getitem__)
        return LemmaMatch(lemma, counts[lemma] / sum(counts.values()))

    def to_state(self) -> bytes:
        return zlib.compress(srsly.msgpack_dumps(list(self._entries.items())))

    @classmethod
    def from_state(cls, state: bytes) -> "LemmaLookup":
        return cls(dict(srsly.msgpack_loads(zlib.decompress(state), use_list=False)))
