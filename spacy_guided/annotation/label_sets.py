"""The labels that a learner chooses from, and how a component's labels map to them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

Rules = tuple[np.ndarray, np.ndarray]


class AllowedLabels(NamedTuple):
    """Token i may take only the labels that `table[rows[i]]` marks."""

    table: np.ndarray
    rows: np.ndarray

    def widened(self, n_labels: int) -> "AllowedLabels":
        more = n_labels - self.table.shape[1]
        return self._replace(table=np.pad(self.table, ((0, 0), (0, more))))


@dataclass(frozen=True, eq=False)
class LabelSet:
    """A label's id is its index. Labels are only ever added at the end."""

    names: tuple[str, ...] = ()
    rules: Rules | None = None  # as `kernel.guided.search.Search` takes them
    outside: int | None = None  # the label of tokens in no span
    types: np.ndarray | None = None  # for spans, the index of each label's type, and -1 for O

    def classes(self, labels: np.ndarray) -> np.ndarray:
        """As `Encoding.classes`, for a learner's own labels."""
        own = np.arange(len(self.names)) if self.types is None else self.types
        return np.append(own + 1, -1).take(labels)


def rules_from_transitions(follows: np.ndarray, bridged: np.ndarray) -> Rules:
    """`follows[a, b]` says if b may come right after a, and `bridged[a, b]` if it may come
    with one label between them. A sentence edge counts as label 0."""
    rows: dict[bytes, int] = {}
    index = []
    for table in (bridged, follows, follows.T, bridged.T):
        found = [
            -1 if row.all() else rows.setdefault(row.tobytes(), len(rows))
            for row in np.ascontiguousarray(table)
        ]
        index.append([-1, found[0], *found])
    allowed = np.frombuffer(b"".join(rows), dtype=bool).reshape(-1, len(follows))
    return allowed, np.array(index, dtype=np.int32)


class Encoding:
    """The plain case, for tags: the learner's labels are the component's own."""

    name = "tags"
    finds_sentences = False  # if so, training must hide the sentence starts from the learner

    def label_set(self, names: Sequence[str]) -> LabelSet:
        return LabelSet(tuple(names))

    def allowed(self, orths: np.ndarray, strings: Any, fixed: np.ndarray) -> AllowedLabels | None:
        """The labels that each word may take, or None for all. `strings` spells the words' keys."""
        return None

    def encode(self, ids: np.ndarray, bounds: np.ndarray) -> np.ndarray:
        return ids

    def decode(self, labels: np.ndarray, bounds: np.ndarray, fixed: np.ndarray) -> np.ndarray:
        return labels

    def classes(self, ids: np.ndarray) -> np.ndarray:
        """Each token's index in the component's labels, plus one; 0 outside any span; or -1."""
        return ids + (ids >= 0)

    def combine(self, ballots: Sequence[np.ndarray]) -> np.ndarray:
        """One answer from several learners' answers."""
        raise NotImplementedError

    def goes_on(self, ids: np.ndarray) -> np.ndarray:
        """Whether each token is in the same span as the one before it."""
        return np.zeros(len(ids), dtype=bool)

    def uncut(self, bounds: np.ndarray, ids: np.ndarray) -> np.ndarray:
        """The sentence bounds that cut no span of these known labels."""
        return bounds
