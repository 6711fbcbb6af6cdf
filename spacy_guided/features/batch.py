"""The input of a learner: the feature values of a sequence of tokens, as plain arrays."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..annotation.label_sets import AllowedLabels
from ..kernel.guided.scoring import Tokens
from ..kernel.words import WordTable
from .token_table import ReferenceIds, TokenTable

NO_LABEL = -1
# A model counts as long-trained once it has seen this many times the tokens of the current batch.
LONG_TRAINING_RATIO = 100
# Every word table starts with these columns.
BASE_SPELLING_COLUMNS = ("word", "lower", "case")


@dataclass
class Batch:
    """The values of every feature column for the non-whitespace tokens of some Docs.

    A value is a 32-bit hash, or 0 where it is absent. `first_pass` serves the `other_label`
    column: it has a first pass's labels, as indices into a list of names. `cache` has the look-ups
    that are needed more than once, keyed by the object that made them.
    """

    word_table: WordTable
    word_ids: np.ndarray  # each token's row of spelling columns in `word_table`
    columns: np.ndarray  # the other columns, with one row for each token
    bounds: np.ndarray  # where each sequence starts, then the end
    doc_bounds: np.ndarray
    fixed: np.ndarray  # labels that are decided already, else NO_LABEL
    first_pass: tuple[np.ndarray, Sequence[str]] | None = None
    for_training: bool = False  # if so, a column's values may differ from those in prediction
    reference_ids: ReferenceIds | None = None  # set only for training tokens
    is_correction: bool = False  # a few sentences, repeated to correct a long-trained model
    allowed: AllowedLabels | None = None
    cache: dict[object, Any] = field(default_factory=dict, init=False)

    def __len__(self) -> int:
        return len(self.word_ids)

    def replace(self, **changes: Any) -> "Batch":
        """Return a copy with other fields and an empty cache, faster than `dataclasses.replace`."""
        copy = object.__new__(Batch)
        copy.__dict__ = {**self.__dict__, **changes, "cache": {}}
        return copy

    def _base_columns(self) -> tuple[np.ndarray, ...]:
        """Return the values of BASE_SPELLING_COLUMNS, and then the flags of `has_capitals`."""
        if "base" not in self.cache:
            table, has_capitals = self.word_table.gather(self.word_ids, len(BASE_SPELLING_COLUMNS))
            self.cache["base"] = table[0], table[1], table[2], has_capitals
        return self.cache["base"]

    def spelling_values(self, column: int) -> np.ndarray:
        """Return each token's value in the spelling column at this index of the word table."""
        if column not in self.cache:
            self.cache[column] = self.word_table.rows[:, column][self.word_ids]
        return self.cache[column]

    @property
    def words(self) -> np.ndarray:
        """The hash of each token's normalized text."""
        return self._base_columns()[0]

    @property
    def lowers(self) -> np.ndarray:
        """The hash of each token's case-folded text."""
        return self._base_columns()[1]

    @property
    def cases(self) -> np.ndarray:
        """The hash of each token's capitalisation pattern, such as "title" or "lower"."""
        return self._base_columns()[2]

    @property
    def has_capitals(self) -> np.ndarray:
        """A uint8 flag for each token."""
        return self._base_columns()[3]

    @property
    def has_fixed(self) -> bool:
        """Whether any label is decided already."""
        if "has_fixed" not in self.cache:
            return bool(self.fixed.max(initial=NO_LABEL) >= 0)
        return self.cache["has_fixed"]

    @classmethod
    def unlabelled(
        cls, tokens: TokenTable, table: WordTable, word_ids: np.ndarray, width: int
    ) -> "Batch":
        """Return a batch in which no label is decided, and whose `width` columns are absent."""
        columns = np.zeros((len(word_ids), width), np.uint32)
        fixed = np.empty(len(word_ids), np.int32)
        fixed.fill(NO_LABEL)
        batch = cls(table, word_ids, columns, tokens.bounds, tokens.doc_bounds, fixed)
        batch.reference_ids, batch.cache["has_fixed"] = tokens.reference_ids, False
        return batch

    def require_reference_ids(self) -> ReferenceIds:
        """Return the ids of the tokens' reference Docs. Raise if this is no training batch."""
        if self.reference_ids is None:
            raise ValueError("only the tokens of training examples have reference ids")
        return self.reference_ids

    def doc(self, index: int) -> "Batch":
        """Return a new batch that holds only the Doc at this index."""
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

    def subset(self, positions: np.ndarray) -> "Batch":
        """Copy the tokens at these sorted positions to a new batch. A gap ends a sequence."""
        after_gaps = np.flatnonzero(np.diff(positions) > 1) + 1
        return self.replace(
            word_ids=self.word_ids[positions],
            columns=self.columns[positions],
            bounds=np.union1d(positions.searchsorted(self.bounds), after_gaps),
            doc_bounds=positions.searchsorted(self.doc_bounds),
            fixed=self.fixed[positions],
            reference_ids=None,
        )

    def for_kernel(self) -> Tokens:
        """Wrap the arrays in the structure that the Cython search takes."""
        return Tokens(
            self.word_table, self.word_ids, self.columns, self.bounds, self.fixed, self.allowed
        )
