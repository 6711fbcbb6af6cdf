"""Features of a word's other occurrences in its Doc, after Ratinov and Roth (2009)."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from ..kernel.recurrences import Occurrences
from ..kernel.words import ABSENT, hash_text
from .batch import Batch
from .columns import (
    ALL_ABSENT,
    CategoricalColumn,
    Categories,
    CategoryValues,
    Column,
    IndexedValues,
)
from .token_table import TokenTable

LOWER_CASE_HASH = hash_text("lower")


def _occurrences(batch: Batch) -> Occurrences:
    """Return the batch's cached index of where each word recurs in its Doc, ignoring case."""
    if Occurrences not in batch.cache:
        batch.cache[Occurrences] = Occurrences(batch.lowers, batch.doc_bounds)
    return batch.cache[Occurrences]


def recurs_in_doc(batch: Batch) -> np.ndarray:
    """Return 1 for each token whose word occurs again in the same Doc, ignoring case, else 0."""
    return _occurrences(batch).recurs


class OtherOccurrenceContext(Column):
    """A feature column: the word next to the first other occurrence of a token's word in the Doc.

    The first occurrence is where a name is most often introduced. `side` is -1 for the left and 1
    for the right. Lower-case words get no value, since for them it is noise.
    """

    early_exit_value = None

    def __init__(self, side: int) -> None:
        self.side = side

    def _context(self, batch: Batch, values: np.ndarray) -> np.ndarray:
        """Return the value of each token's context word, or ABSENT."""
        return _occurrences(batch).beside_first_other(values, batch.has_capitals, self.side)

    def read(self, tokens: TokenTable, batch: Batch, training: bool) -> np.ndarray:
        return self._context(batch, batch.lowers)

    def read_strings(self, tokens: TokenTable, batch: Batch) -> Sequence[str | None]:
        numbers = self._context(batch, np.arange(1, len(batch) + 1, dtype=np.uint32)).tolist()
        return [None if n == ABSENT else tokens[tokens.orths[n - 1]].lower() for n in numbers]


class OtherOccurrenceCase(CategoricalColumn):
    """A feature column: how the token's word is cased at its other occurrences in the Doc.

    The word may appear in lower case, with capitals after a lower-case word, both, or neither.
    """

    CATEGORIES = CategoryValues(["alone", "lower", "capital", "both"])
    early_exit_value = None

    def categorize(self, tokens: TokenTable, batch: Batch, training: bool) -> Categories:
        indices = _occurrences(batch).cases_elsewhere(
            batch.has_capitals, batch.cases, LOWER_CASE_HASH
        )
        return indices, self.CATEGORIES


class OtherOccurrenceLabel(CategoricalColumn):
    """A feature column: the label that a first pass predicted for the word's other occurrences."""

    is_label_derived = True
    early_exit_value = None

    def categorize(self, tokens: TokenTable, batch: Batch, training: bool) -> Categories:
        return other_occurrence_labels(batch)

    def read_indexed(self, tokens: TokenTable, batch: Batch, training: bool) -> IndexedValues:
        return ALL_ABSENT  # until `FeatureSet.with_first_pass` fills it in


def other_occurrence_labels(batch: Batch) -> Categories:
    """Return the commonest label that the first pass gave to each word's other occurrences."""
    if batch.first_pass is None:
        return np.zeros(len(batch), dtype=np.intp), _label_categories(())
    classes, names = batch.first_pass
    return _occurrences(batch).majority_vote(classes), _label_categories(tuple(names))


@lru_cache(maxsize=32)
def _label_categories(names: tuple[str, ...]) -> CategoryValues:
    return CategoryValues([*names, None])  # NO_LABEL, which is -1, takes the last name
