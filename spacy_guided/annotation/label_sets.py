"""The labels that a learner predicts, and how a component's labels are encoded as them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

TransitionRules = tuple[np.ndarray, np.ndarray]


class AllowedLabels(NamedTuple):
    """Restricts the labels of each token: token i may take those where `table[rows[i]]` is true."""

    table: np.ndarray
    rows: np.ndarray

    def pad_to(self, n_labels: int) -> "AllowedLabels":
        """Return a copy that is padded to `n_labels` labels. No token may take the new ones."""
        n_new = n_labels - self.table.shape[1]
        return self._replace(table=np.pad(self.table, ((0, 0), (0, n_new))))


@dataclass(frozen=True, eq=False)
class LabelSet:
    """A learner's label names and legal transitions. A label's id is its index.

    Labels are only ever added at the end.
    """

    names: tuple[str, ...] = ()
    rules: TransitionRules | None = None  # as `kernel.guided.search.Search` takes them
    outside: int | None = None  # the label of tokens in no span
    types: np.ndarray | None = None  # for spans, the index of each label's type, and -1 for O

    def classes(self, labels: np.ndarray) -> np.ndarray:
        """Map label ids to the 1-based index of their tag or span type: 0 for O, -1 for unknown."""
        return self._classes.take(labels)

    @cached_property
    def _classes(self) -> np.ndarray:
        classes = np.arange(len(self.names)) if self.types is None else self.types
        return np.append(classes + 1, -1)


def rules_from_transitions(follows: np.ndarray, two_apart: np.ndarray) -> TransitionRules:
    """Pack matrices of legal label transitions into the form that the Cython search takes.

    A sentence edge counts as label 0.

    follows (np.ndarray): `follows[a, b]` is true if label b may come directly after label a.
    two_apart (np.ndarray): The same, with one label between a and b.
    """
    rows: dict[bytes, int] = {}
    index = []
    for table in (two_apart, follows, follows.T, two_apart.T):
        row_ids = [
            -1 if row.all() else rows.setdefault(row.tobytes(), len(rows))
            for row in np.ascontiguousarray(table)
        ]
        index.append([-1, row_ids[0], *row_ids])
    allowed = np.frombuffer(b"".join(rows), dtype=bool).reshape(-1, len(follows))
    return allowed, np.array(index, dtype=np.int32)


class LabelEncoding:
    """Converts between a component's label ids and those that its learner predicts.

    This base class is the identity encoding, which serves for tags. Subclasses encode spans,
    sentence starts and lemmas.
    """

    name = "tags"
    finds_sentences = False  # if so, training must hide the sentence starts from the learner

    def label_set(self, names: Sequence[str]) -> LabelSet:
        """Return the learner's labels for a component that has these tags or span types."""
        return LabelSet(tuple(names))

    def allowed(self, orths: np.ndarray, strings: Any, fixed: np.ndarray) -> AllowedLabels | None:
        """Return the labels that each word may take, or None if every label is allowed.

        orths (np.ndarray): The hash of each token's word.
        strings (Any): A map from those hashes to strings.
        fixed (np.ndarray): The labels that are already decided, and -1 elsewhere.
        """
        return None

    def encode(self, ids: np.ndarray, bounds: np.ndarray) -> np.ndarray:
        """Convert the component's label ids to the learner's, given the sentence bounds."""
        return ids

    def decode(self, labels: np.ndarray, bounds: np.ndarray, fixed: np.ndarray) -> np.ndarray:
        """Convert the learner's label ids to the component's. `fixed` has the preset ids, or -1."""
        return labels

    def classes(self, ids: np.ndarray) -> np.ndarray:
        """Map label ids to the 1-based index of their tag or span type: 0 for O, -1 for unknown."""
        return ids + (ids >= 0)

    def combine(self, predictions: Sequence[np.ndarray]) -> np.ndarray:
        """Combine the label ids that an ensemble's members predicted into one prediction."""
        raise NotImplementedError

    def continues_span(self, ids: np.ndarray) -> np.ndarray:
        """Return whether each token is in the same span as the token before it."""
        return np.zeros(len(ids), dtype=bool)

    def bounds_between_spans(self, bounds: np.ndarray, ids: np.ndarray) -> np.ndarray:
        """Return the sentence bounds without any that fall inside a span of these label ids."""
        return bounds
