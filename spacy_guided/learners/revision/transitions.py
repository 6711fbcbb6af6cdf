"""Label n-grams, smoothed by deleted interpolation as in TnT (Brants 2000)."""

from typing import Any

import numpy as np

from ...kernel.revision.hmm import Transitions
from ...storage.packing import pack_array, unpack_array

# The table of label pairs grows with the square of this.
MAX_LABELS = 4000


class LabelGrams:
    """Counts of label triples. `n_labels` stands for the edge, and the next id for no label."""

    def __init__(self, n_labels: int, order: int, triples: np.ndarray, counts: np.ndarray) -> None:
        if not 1 <= n_labels <= MAX_LABELS:
            raise ValueError(f"an HMM has from 1 to {MAX_LABELS} labels, not {n_labels}")
        self.n_labels, self.order, self.triples, self.counts = n_labels, order, triples, counts
        size = n_labels + 1
        ids = np.stack(np.unravel_index(triples, (size + 1,) * 3), axis=1).astype(np.int32)
        first, second, third = ids.T

        def tally(*columns: np.ndarray) -> np.ndarray:
            """The counts of these n-grams, leaving out those with an unlabelled token."""
            table = np.zeros((size + 1,) * len(columns), dtype=np.float32)
            np.add.at(table, columns, counts * (third < size))
            return table[(slice(size),) * len(columns)]

        singles, pairs, contexts = tally(third) + 0.5, tally(second, third), tally(first, second)
        befores = pairs.sum(axis=1)
        whole = (ids < size).all(axis=1)
        first, second, third, seen = *ids[whole].T, counts[whole]
        # Each triple votes for the order that predicts it best when it is itself left out.
        estimates = [
            (singles[third] - 1) / singles.sum(),
            (pairs[second, third] - 1) / np.maximum(befores[second] - 1, 1),
            (seen - 1) / np.maximum(contexts[first, second] - 1, 1),
        ]
        votes = np.bincount(np.argmax(estimates[:order], axis=0), seen, minlength=3) + 1.0
        shares = votes / votes.sum()

        self.priors = singles / singles.sum()
        by_pair = shares[0] * self.priors + shares[1] * pairs / np.maximum(befores, 1)[:, None]
        by_triple = by_pair[second, third] + shares[2] * seen / contexts[first, second]
        listed = slice(None if order == 3 else 0)
        self.transitions = Transitions(
            np.log(by_pair), ids[whole][listed], np.log(by_triple[listed], dtype=np.float32)
        )

    @classmethod
    def count(
        cls, n_labels: int, order: int, labels: np.ndarray, bounds: np.ndarray
    ) -> "LabelGrams":
        # Two edge labels pad each sequence, so no window of three spans two sequences.
        ids = np.insert(np.where(labels < 0, n_labels + 1, labels), bounds.repeat(2), n_labels)
        windows = np.array([ids[:-2], ids[1:-1], ids[2:]])
        windows = windows[:, (windows[1:] != n_labels).any(axis=0)]
        triples = np.ravel_multi_index(tuple(windows), (n_labels + 2,) * 3)
        return cls(n_labels, order, *np.unique(triples, return_counts=True))

    def to_state(self) -> dict[str, Any]:
        return {
            "shape": [self.n_labels, self.order],
            "triples": pack_array(np.diff(self.triples, prepend=0).astype(np.int64)),
            "counts": pack_array(self.counts.astype(np.int64)),
        }

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> "LabelGrams":
        n_labels, order = state["shape"]
        triples = unpack_array(state["triples"], np.int64).cumsum()
        return cls(n_labels, order, triples, unpack_array(state["counts"], np.int64))
