"""The cheap model: an HMM that knows a word by a chain of keys, from itself to its class."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ...kernel.revision.hmm_lexicon import LabelCounts
from ...storage.packing import pack_array, unpack_array
from .transitions import LabelGrams

# Unknown words behave like the words that were seen at most this often.
RARE = 10
N_FOLDS = 10
# The key that ends every chain, so that no word is left without a label.
ANY_WORD = 1
_ARRAYS = {"steps": np.uint64, "sizes": np.int32, "labels": np.int32, "counts": np.int32}


class Ranker:
    """The HMM's label n-grams and lexicon. In a word's chain of keys, 0 marks an absent key."""

    def __init__(self, grams: LabelGrams, arrays: Sequence[np.ndarray]) -> None:
        self.grams, self._arrays = grams, arrays
        steps, *entries = arrays
        self.lexicon = LabelCounts(grams.n_labels, steps.cumsum(), *entries)

    @classmethod
    def count(
        cls, grams: LabelGrams, chains: np.ndarray, labels: np.ndarray, n_word_keys: int
    ) -> "Ranker":
        """Count the lexicon. Keys after a chain's first `n_word_keys` count only rare words."""
        chains, labels = chains[labels >= 0], labels[labels >= 0]
        seen = frequencies(chains[:, 0])
        counted = chains != 0
        counted[seen > max(RARE, seen.min()), n_word_keys:] = False
        keys, rows = np.unique(chains[counted], return_inverse=True)
        entries = rows * grams.n_labels + labels.repeat(counted.sum(axis=1))
        entries, counts = np.unique(entries, return_counts=True)
        rows, labels = np.divmod(entries, grams.n_labels)
        arrays = np.diff(keys, prepend=np.uint64(0)), np.bincount(rows), labels, counts
        return cls(grams, [a.astype(t) for a, t in zip(arrays, _ARRAYS.values(), strict=True)])

    def nodes(
        self, chains: np.ndarray, doubts: Sequence[float]
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each candidate's chain, label, and log of P(word | label) / P(word)."""
        owners, labels, chances = self.lexicon.candidates(chains, np.array(doubts, dtype=float))
        return owners, labels, np.log(chances / self.grams.priors[labels])

    def to_state(self) -> dict[str, Any]:
        packed = zip(_ARRAYS, map(pack_array, self._arrays), strict=True)
        return {"grams": self.grams.to_state(), **dict(packed)}

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> "Ranker":
        arrays = [unpack_array(state[name], dtype) for name, dtype in _ARRAYS.items()]
        return cls(LabelGrams.from_state(state["grams"]), arrays)


def frequencies(keys: np.ndarray) -> np.ndarray:
    """How often each element occurs in the array."""
    _, rows, counts = np.unique(keys, return_inverse=True, return_counts=True)
    return counts[rows]


def folds(bounds: np.ndarray) -> Iterator[tuple[int, int]]:
    """Runs of whole sequences, of about equal length, as indices into `bounds`."""
    cuts = np.unique(bounds.searchsorted(np.linspace(0, bounds[-1], N_FOLDS + 1))).tolist()
    return zip(cuts[:-1], cuts[1:], strict=True)
