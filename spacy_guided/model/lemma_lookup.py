"""The lemmas of the words that training had."""

import zlib
from collections.abc import Iterable
from typing import NamedTuple

import srsly

from ..tokenization.normalization import standard

# A token's pos, tag and morphology. One that is not set is empty.
Tags = tuple[str, ...]
# How often a word had these tags with this lemma.
Use = tuple[Tags, str, int]


class LemmaMatch(NamedTuple):
    lemma: str
    share: float  # of the word's training uses with such tags


def _likeness(tags: Tags, others: Tags) -> int:
    """How well two sets of tags match, from 0 to 4. A pipeline may set only some of the tags."""
    if tags == others:
        return 4
    if tags[1] and tags[1] == others[1]:
        return 3
    if tags[0] and tags[0] == others[0]:
        return 2
    return int(not any(tags) or not any(others))


class LemmaLookup:
    """Each training word's lemmas. It is immutable, so threads can share it; `plus` copies."""

    def __init__(self, uses: dict[str, tuple[Use, ...]] | None = None) -> None:
        self._uses = uses or {}

    def plus(self, more: Iterable[tuple[str, Use]]) -> "LemmaLookup":
        uses = dict(self._uses)
        for written, (tags, lemma, count) in more:
            word = standard(written).word
            counts = {use[:2]: use[2] for use in uses.get(word, ())}
            counts[tags, lemma] = counts.get((tags, lemma), 0) + count
            uses[word] = tuple((*key, total) for key, total in counts.items())
        return LemmaLookup(uses)

    def recall(self, written: str, its_tags: Iterable[str]) -> LemmaMatch | None:
        """The commonest lemma of the word or its lower case with the closest tags, or None."""
        word = standard(written).word
        own, lower = self._uses.get(word), self._uses.get(word.lower())
        if not own and not lower:
            return None
        tags, closest, uses = tuple(its_tags), 0, []
        for known in filter(None, [own] if lower is own else [own, lower]):
            rated = [(_likeness(tags, use[0]), use) for use in known]
            if (best := max(rated)[0]) > closest:
                closest, uses = best, [use for likeness, use in rated if likeness == best]
        if not uses:
            return None
        counts: dict[str, int] = {}
        for _, lemma, count in uses:
            counts[lemma] = counts.get(lemma, 0) + count
        lemma = max(counts, key=counts.__getitem__)
        return LemmaMatch(lemma, counts[lemma] / sum(counts.values()))

    def to_state(self) -> bytes:
        return zlib.compress(srsly.msgpack_dumps(list(self._uses.items())))

    @classmethod
    def from_state(cls, state: bytes) -> "LemmaLookup":
        return cls(dict(srsly.msgpack_loads(zlib.decompress(state), use_list=False)))
