"""What a learner is given: arrays, with no Doc in sight."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from ..kernel.scoring import Tokens
from ..kernel.words import WordTable

NO_LABEL = -1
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
    # Look-ups that several columns share, by the resource that made them.
    shared: dict[object, np.ndarray] = field(default_factory=dict, init=False)

    def __len__(self) -> int:
        return len(self.word_ids)

    def spelling(self, column: int) -> np.ndarray:
        return self.word_table.rows[:, column][self.word_ids]

    @property
    def words(self) -> np.ndarray:
        return self.spelling(0)

    @property
    def lowers(self) -> np.ndarray:
        return self.spelling(1)

    @property
    def cases(self) -> np.ndarray:
        return self.spelling(2)

    def doc_fingerprints(self) -> list[int]:
        """A number that follows from each Doc's words, and so is the same in every pass."""
        words = self.lowers.astype("<u4")
        return [zlib.crc32(words[a:b].tobytes()) for a, b in pairwise(self.doc_bounds.tolist())]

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
        )

    def for_kernel(self) -> Tokens:
        return Tokens(self.word_table, self.word_ids, self.columns, self.bounds, self.fixed)
