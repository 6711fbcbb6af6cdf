"""Keeps label strings in a vocabulary, although memory zones free the strings added inside them."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from spacy.morphology import Morphology
from spacy.strings import StringStore
from spacy.vocab import Vocab

from ..kernel.memos import Memo

MAX_CACHED_STRINGS = 100_000
hash_word = StringStore().__getitem__  # unlike `hash_string`, it knows spaCy's symbols


def intern(vocab: Vocab, text: str) -> int:
    """Add a string to the vocabulary permanently, even in a memory zone, and return its hash."""
    return vocab.strings.add(text, allow_transient=False)  # type: ignore[call-arg]


def intern_morph(vocab: Vocab, features: str) -> int:
    """Add a morphological analysis and all its strings to the vocabulary permanently.

    spaCy adds the strings of an analysis only once, even if a memory zone has since freed them.
    """
    intern(vocab, features)
    for field, values in Morphology.feats_to_dict(features).items():
        intern(vocab, field)
        for value in values.split(Morphology.VALUE_SEP):
            intern(vocab, field + Morphology.FIELD_SEP + value)
    return vocab.morphology.add(features)


def is_in_memory_zone(vocab: Vocab) -> bool:
    return vocab.in_memory_zone  # type: ignore[attr-defined]


class LabelInterner:
    """Re-adds a component's labels to a vocabulary that may lack them, as after a memory zone.

    Create it just after the labels have been added to `vocab`.
    """

    def __init__(self, vocab: Vocab) -> None:
        self._vocab, self._may_be_freed = vocab, is_in_memory_zone(vocab)

    def ensure_interned(self, vocabs: Iterable[Vocab], add_labels: Callable[[Vocab], Any]) -> None:
        """Call `add_labels` on each vocabulary, ours or a Doc's, that may lack the labels."""
        # A string that came with a Doc in a memory zone is always freed at the zone's end.
        if self._may_be_freed:
            add_labels(self._vocab)
            self._may_be_freed = is_in_memory_zone(self._vocab)
        # A sourced component keeps the vocabulary of the pipeline that it came from.
        for vocab in vocabs:
            if vocab is not self._vocab:
                add_labels(vocab)


class StringMemo:
    """Caches a string for each row of hashes, outside any vocabulary. Threads may share it."""

    def __init__(self) -> None:
        self._cached: tuple[Memo, dict[int, str]] = Memo(), {}

    def look_up(
        self, rows: np.ndarray, compute: Callable[..., str | None]
    ) -> tuple[np.ndarray, dict[int, str]]:
        """Return the hash of each row's string, or 0 for None, and a map from hashes to strings.

        compute (Callable[..., str | None]): Called with the values of each row that is not cached.
        """
        memo, strings = self._cached
        if len(strings) >= MAX_CACHED_STRINGS:
            memo, strings = self._cached = Memo(), {}

        def add(*row: int) -> int:
            key = hash_word(string := compute(*row) or "")
            strings[key] = string
            return key

        return memo.look_up(rows, add), strings

    def __reduce__(self) -> tuple[Any, ...]:
        return StringMemo, ()
