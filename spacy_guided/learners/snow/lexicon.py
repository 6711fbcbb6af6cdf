"""SNoW's lexicon: how often each word had each tag in training."""

from hashlib import blake2b
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ...features.batch import NO_LABEL, Batch
from ...kernel.snow.winnow import TagCounts
from ...storage.packing import pack_array, unpack_array
from .links import pack_links, unpack_links


class LexiconEntries(NamedTuple):
    """The result of looking up a batch's tokens in the tag lexicon.

    counts (ndarray): How often each token's word was seen.
    guesses (ndarray): Each token's most probable tag, or NO_LABEL.
    tag_bounds (ndarray): Where each token's tags start in `tags`, followed by the end.
    tags (ndarray): The tags that each token's word was seen with, concatenated.
    """

    counts: np.ndarray
    guesses: np.ndarray
    tag_bounds: np.ndarray
    tags: np.ndarray


class TagLexicon:
    """Counts each word's tags, skipping any sentence that was counted with the same tags before.

    Otherwise no word would be rare after a few epochs.
    """

    def __init__(self) -> None:
        self._counts = TagCounts()
        self._sentences: set[int] = set()

    def count(self, batch: Batch, gold: np.ndarray) -> None:
        """Count the gold tags of the sentences that have not been counted yet."""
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
        """Look up each token's word. An unknown word takes the guess of its lower-case form.

        left_out (ndarray | None): A tag for each token to subtract from its word's counts, so that
            a training token is treated like one in new text.
        """
        no_tags = np.full(len(batch), NO_LABEL)
        words, lowers = batch.words, batch.lowers
        left_out = no_tags if left_out is None else left_out
        entries = LexiconEntries(*self._counts.look_up(words, left_out))
        unknown = (entries.guesses < 0) & (words != lowers)
        entries.guesses[unknown] = self._counts.look_up(lowers[unknown], no_tags[unknown])[1]
        return entries

    def to_state(self) -> dict[str, Any]:
        sentences = np.array(sorted(self._sentences), dtype=np.uint64)
        return {"counts": pack_links(self._counts), "sentences": pack_array(sentences)}

    def load_state(self, state: dict[str, Any], n_labels: int) -> None:
        self._counts.add(*unpack_links(state["counts"], n_labels))
        self._sentences = set(unpack_array(state["sentences"], np.uint64).tolist())
