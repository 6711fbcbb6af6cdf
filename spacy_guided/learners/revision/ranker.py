"""The HMM that ranks each word's candidate labels, before the SVMs revise the ranking."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from ...kernel.revision.hmm_lexicon import LabelCounts
from ...storage.packing import pack_array, unpack_array
from .transitions import LabelNgrams

MAX_RARE_COUNT = 10  # unknown words are modelled on the words seen at most this often
N_FOLDS = 10
ANY_WORD_KEY = 1  # the last key of every back-off chain, so that every word gets a label
_LEXICON_DTYPES = {"steps": np.uint64, "sizes": np.int32, "labels": np.int32, "counts": np.int32}


class HmmRanker:
    """An HMM: label n-grams for the transitions, and a lexicon for the emissions.

    A word is looked up by a back-off chain of keys, from the word itself to ever more general
    descriptions of it, such as its suffixes. The key 0 is absent.
    """

    def __init__(self, ngrams: LabelNgrams, arrays: Sequence[np.ndarray]) -> None:
        self.ngrams, self._arrays = ngrams, arrays
        key_deltas, *entries = arrays
        self.lexicon = LabelCounts(ngrams.n_labels, key_deltas.cumsum(), *entries)

    @classmethod
    def fit(
        cls, ngrams: LabelNgrams, chains: np.ndarray, labels: np.ndarray, n_word_keys: int
    ) -> "HmmRanker":
        """Build the lexicon by counting the labels of each back-off key.

        chains (ndarray): A row of back-off keys for each training word.
        labels (ndarray): Each word's label id, which is negative if it is missing.
        n_word_keys (int): How many leading keys count every word. The others count only rare words.
        """
        chains, labels = chains[labels >= 0], labels[labels >= 0]
        word_counts = count_repeats(chains[:, 0])
        counted = chains != 0
        counted[word_counts > max(MAX_RARE_COUNT, word_counts.min()), n_word_keys:] = False
        keys, rows = np.unique(chains[counted], return_inverse=True)
        entries = rows * ngrams.n_labels + labels.repeat(counted.sum(axis=1))
        entries, counts = np.unique(entries, return_counts=True)
        rows, labels = np.divmod(entries, ngrams.n_labels)
        arrays = np.diff(keys, prepend=np.uint64(0)), np.bincount(rows), labels, counts
        return cls(ngrams, list(map(np.ndarray.astype, arrays, _LEXICON_DTYPES.values())))

    def emissions(self, chains: np.ndarray, backoff: Sequence[float]) -> tuple[np.ndarray, ...]:
        """Find each word's candidate labels, and their emission scores.

        chains (ndarray): A row of back-off keys for each word.
        backoff (Sequence[float]): The smoothing strength of each key in a row.
        RETURNS (tuple): Each candidate's row, label, and log of P(word | label) / P(word).
        """
        word_ids, labels, probs = self.lexicon.candidates(chains, np.array(backoff, dtype=float))
        return word_ids, labels, np.log(probs / self.ngrams.priors[labels])

    def to_state(self) -> dict[str, Any]:
        packed = zip(_LEXICON_DTYPES, map(pack_array, self._arrays), strict=True)
        return {"grams": self.ngrams.to_state(), **dict(packed)}

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> "HmmRanker":
        arrays = [unpack_array(state[name], dtype) for name, dtype in _LEXICON_DTYPES.items()]
        return cls(LabelNgrams.from_state(state["grams"]), arrays)


def count_repeats(keys: np.ndarray) -> np.ndarray:
    """For each element of the array, how often its value occurs in the array."""
    _, rows, counts = np.unique(keys, return_inverse=True, return_counts=True)
    return counts[rows]


def split_into_folds(bounds: np.ndarray) -> Iterator[tuple[int, int]]:
    """Split whole sequences into N_FOLDS ranges of about equal length, as (start, stop)."""
    cuts = np.unique(bounds.searchsorted(np.linspace(0, bounds[-1], N_FOLDS + 1)))
    return pairwise(bounds[cuts])
