"""What a learner is given: arrays, with no Doc in sight."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..annotation.label_sets import AllowedLabels
from ..kernel.guided.scoring import Tokens
from ..kernel.words import WordTable
from .token_table import ReferenceIds

NO_LABEL = -1
# A model has trained long once it has learnt this many times as many tokens as a batch has.
LONG_TRAINING = 100
# Every word table starts with these columns.
FIRST_COLUMNS = ("word", "lower", "case")


@dataclass(frozen=True)
class Batch:
    """Column values for a run of tokens. A value is a 32-bit hash, or 0 where it is absent."""

    word_table: WordTable
    word_ids: np.ndarray  # each token's row of spelling columns in `word_table`
    columns: np.ndarray  # the other columns, one row a token
    bounds: np.ndarray  # where each sequence starts, then the end
    doc_bounds: np.ndarray
    fixed: np.ndarray  # labels that are decided already, else NO_LABEL
    # For `other_label`: the labels of a first pass, as indices into a list of names.
    first_pass: tuple[np.ndarray, Sequence[str]] | None = None
    for_training: bool = False  # if so, a column's values may differ from those in use
    origins: ReferenceIds | None = None  # of training tokens
    is_correction: bool = (
        False  # a few sentences, repeated to correct a model that has trained long
    )
    allowed: AllowedLabels | None = None
    # Look-ups that are needed more than once, by whatever made them.
    shared: dict[object, Any] = field(default_factory=dict, init=False)

    def __len__(self) -> int:
        return len(self.word_ids)

    def spelling(self, column: int) -> np.ndarray:
        if column not in self.shared:
            self.shared[column] = self.word_table.rows[:, column][self.word_ids]
        return self.shared[column]

    @property
    def words(self) -> np.ndarray:
        return self.spelling(0)

    @property
    def lowers(self) -> np.ndarray:
        return self.spelling(1)

    @property
    def cases(self) -> np.ndarray:
        return self.spelling(2)

    @property
    def has_capitals(self) -> np.ndarray:
        return self.word_table.has_capitals.take(self.word_ids)

    def known_origins(self) -> ReferenceIds:
        if self.origins is None:
            raise ValueError("only the tokens of training examples have origins")
        return self.origins

    def doc(self, index: int) -> "Batch":
        start, stop = self.doc_bounds[index : index + 2]
        return Batch(
            self.word_table,
            self.word_ids[start:stop].copy(),
            self.columns[start:stop].copy(),
            np.union1d(self.bounds.clip(start, stop), [start, stop]) - start,
            np.array([0, stop - start]),
            self.fixed[start:stop].copy(),
            for_training=self.for_training,
            allowed=self.allowed and self.allowed._replace(rows=self.allowed.rows[start:stop]),
        )

    def part(self, positions: np.ndarray) -> "Batch":
        """A copy of these sorted positions. A sequence ends wherever they have a gap."""
        after_gaps = np.flatnonzero(np.diff(positions) > 1) + 1
        return replace(
            self,
            word_ids=self.word_ids[positions],
            columns=self.columns[positions],
            bounds=np.union1d(positions.searchsorted(self.bounds), after_gaps),
            doc_bounds=positions.searchsorted(self.doc_bounds),
            fixed=self.fixed[positions],
            origins=None,
        )

    def for_kernel(self) -> Tokens:
        return Tokens(
            self.word_table, self.word_ids, self.columns, self.bounds, self.fixed, self.allowed
        )
