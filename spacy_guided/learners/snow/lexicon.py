"""How often each word had each tag, counted once however many passes go over the data."""

from hashlib import blake2b
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ...features.batch import NO_LABEL, Batch
from ...kernel.snow.winnow import TagCounts
from ...storage.packing import pack_array, unpack_array
from .links import pack_links, unpack_links


class LexiconEntries(NamedTuple):
    """What the lexicon says of each token."""

    counts: np.ndarray
    guesses: np.ndarray  # the most probable tag, or NO_LABEL
    tag_bounds: np.ndarray  # where each token's tags start in `tags`, then the end
    tags: np.ndarray


class TagLexicon:
    """Counts words' tags, skipping any sentence that comes again with the same words and tags.

    Otherwise no word would be rare after a few passes.
    """

    def __init__(self) -> None:
        self._counts = TagCounts()
        self._sentences: set[int] = set()

    def count(self, batch: Batch, gold: np.ndarray) -> None:
        words, counted = batch.words, gold >= 0
        pairs = np.stack([words, gold], axis=1).astype("<u4")
        for start, stop in pairwise(batch.bounds.tolist()):
            digest = blake2b(pairs[start:stop].tobytes(), digest_size=8).digest()
            fingerprint = int.from_bytes(digest, "little")
            if fingerprint in self._sentences:
                counted[start:stop] = False
            elif counted[start:stop].any():
                self._sentences.add(fingerprint)
        self._counts.add(words[counted], gold[counted], np.ones(counted.sum()))

    def look_up(self, batch: Batch, left_out: np.ndarray | None = None) -> LexiconEntries:
        """Each token's entry. With its own tag `left_out`, a token looks as if in new text."""
        none = np.full(len(batch), NO_LABEL)
        words, lowers = batch.words, batch.lowers
        entries = LexiconEntries(
            *self._counts.look_up(words, none if left_out is None else left_out)
        )
        unknown = (entries.guesses < 0) & (words != lowers)
        entries.guesses[unknown] = self._counts.look_up(lowers[unknown], none[unknown])[1]
        return entries

    def to_state(self) -> dict[str, Any]:
        sentences = np.array(sorted(self._sentences), dtype=np.uint64)
        return {"counts": pack_links(self._counts), "sentences": pack_array(sentences)}

    def load_state(self, state: dict[str, Any], n_labels: int) -> None:
        self._counts.add(*unpack_links(state["counts"], n_labels))
        self._sentences = set(unpack_array(state["sentences"], np.uint64).tolist())
