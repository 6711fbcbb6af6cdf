"""Label n-grams, smoothed by deleted interpolation as in TnT (Brants 2000)."""

from typing import Any

import numpy as np

from ...kernel.revision.hmm import Transitions
from ...storage.packing import pack_array, unpack_array

MAX_LABELS = 4000  # the table of label pairs grows with the square of this


class LabelNgrams:
    """An HMM's transition probabilities, estimated from the counts of label trigrams.

    n_labels (int): The number of labels. This id is a sequence edge, and the next a missing label.
    order (int): 2 for a bigram model, or 3 for a trigram model.
    triples (ndarray): The sorted, distinct trigrams, each packed into one number.
    counts (ndarray): How often each trigram occurred.
    """

    def __init__(self, n_labels: int, order: int, triples: np.ndarray, counts: np.ndarray) -> None:
        if not 1 <= n_labels <= MAX_LABELS:
            raise ValueError(f"an HMM has from 1 to {MAX_LABELS} labels, not {n_labels}")
        self.n_labels, self.order, self.triples, self.counts = n_labels, order, triples, counts
        size = n_labels + 1
        ids = np.stack(np.unravel_index(triples, (size + 1,) * 3), axis=1).astype(np.int32)
        first, second, third = ids.T

        def count_ngrams(*columns: np.ndarray) -> np.ndarray:
            """Tabulate the counts of n-grams, leaving out those with an unlabelled token."""
            table = np.zeros((size + 1,) * len(columns), dtype=np.float32)
            np.add.at(table, columns, counts * (third < size))
            return table[(slice(size),) * len(columns)]

        unigrams = count_ngrams(third) + 0.5
        pairs, contexts = count_ngrams(second, third), count_ngrams(first, second)
        totals = pairs.sum(axis=1)
        is_labelled = (ids < size).all(axis=1)
        first, second, third, seen = *ids[is_labelled].T, counts[is_labelled]
        # Each triple votes for the order that predicts it best when it is itself left out.
        estimates = [
            (unigrams[third] - 1) / unigrams.sum(),
            (pairs[second, third] - 1) / np.maximum(totals[second] - 1, 1),
            (seen - 1) / np.maximum(contexts[first, second] - 1, 1),
        ]
        votes = np.bincount(np.argmax(estimates[:order], axis=0), seen, minlength=3) + 1.0
        lambdas = votes / votes.sum()

        self.priors = unigrams / unigrams.sum()
        by_pair = lambdas[0] * self.priors + lambdas[1] * pairs / np.maximum(totals, 1)[:, None]
        by_triple = by_pair[second, third] + lambdas[2] * seen / contexts[first, second]
        listed = slice(None if order == 3 else 0)
        triple_scores = np.log(by_triple[listed], dtype=np.float32)
        self.transitions = Transitions(np.log(by_pair), ids[is_labelled][listed], triple_scores)

    @classmethod
    def fit(cls, n_labels: int, order: int, ids: np.ndarray, bounds: np.ndarray) -> "LabelNgrams":
        """Count the trigrams of label ids in the sequences that `bounds` delimits."""
        # Two edge labels pad each sequence, so no window of three spans two sequences.
        ids = np.insert(np.where(ids < 0, n_labels + 1, ids), bounds.repeat(2), n_labels)
        windows = np.array([ids[:-2], ids[1:-1], ids[2:]])
        windows = windows[:, (windows[1:] != n_labels).any(axis=0)]
        triples = np.ravel_multi_index(tuple(windows), (n_labels + 2,) * 3)
        return cls(n_labels, order, *np.unique(triples, return_counts=True))

    def to_state(self) -> dict[str, Any]:
        deltas = pack_array(np.diff(self.triples, prepend=0).astype(np.int64))
        counts = pack_array(self.counts.astype(np.int64))
        return {"shape": [self.n_labels, self.order], "triples": deltas, "counts": counts}

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> "LabelNgrams":
        n_labels, order = state["shape"]
        triples = unpack_array(state["triples"], np.int64).cumsum()
        return cls(n_labels, order, triples, unpack_array(state["counts"], np.int64))
