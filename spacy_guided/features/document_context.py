"""Features of a word's other occurrences in its Doc, after Ratinov and Roth (2009)."""

from collections.abc import Sequence

import numpy as np

from ..kernel.recurrences import Occurrences
from ..kernel.words import ABSENT, hash_text
from .batch import Batch
from .columns import CategoricalColumn, Categories, CategoryValues, Column
from .token_table import TokenTable

NO_POSITION = -1
LOWER_CASE_HASH = hash_text("lower")


def _occurrences(batch: Batch) -> Occurrences:
    """Return the batch's cached index of where each word recurs in its Doc, ignoring case."""
    if Occurrences not in batch.cache:
        batch.cache[Occurrences] = Occurrences(batch.lowers, batch.doc_bounds)
    return batch.cache[Occurrences]


def recurs_in_doc(batch: Batch) -> np.ndarray:
    """Return whether each token's word occurs again in the same Doc, ignoring case."""
    return _occurrences(batch).first_other != NO_POSITION


class OtherOccurrenceContext(Column):
    """A feature column: the word next to the first other occurrence of a token's word in the Doc.

    The first occurrence is where a name is most often introduced. `side` is -1 for the left and 1
    for the right. Lower-case words get no value, since for them it is noise.
    """

    early_exit_value = None

    def __init__(self, side: int) -> None:
        self.side = side

    def _source_positions(self, batch: Batch) -> np.ndarray:
        """Return the position of the context word for each token, or NO_POSITION."""
        capitals = np.flatnonzero(batch.has_capitals)
        other = _occurrences(batch).first_other[capitals]
        adjacent, docs = other + self.side, batch.doc_bounds.searchsorted(capitals, side="right")
        is_in_doc = (adjacent >= batch.doc_bounds[docs - 1]) & (adjacent < batch.doc_bounds[docs])
        sources = np.full(len(batch), NO_POSITION)
        sources[capitals] = np.where((other != NO_POSITION) & is_in_doc, adjacent, NO_POSITION)
        return sources

    def read(self, tokens: TokenTable, batch: Batch, training: bool) -> np.ndarray:
        sources = self._source_positions(batch)
        return np.where(sources == NO_POSITION, ABSENT, batch.lowers[sources])

    def read_strings(self, tokens: TokenTable, batch: Batch) -> Sequence[str | None]:
        sources = self._source_positions(batch)
        return [None if i < 0 else tokens[tokens.orths[i]].lower() for i in sources]


class OtherOccurrenceCase(CategoricalColumn):
    """A feature column: how the token's word is cased at its other occurrences in the Doc.

    The word may appear in lower case, with capitals after a lower-case word, both, or neither.
    """

    CATEGORIES = CategoryValues(["alone", "lower", "capital", "both"])
    early_exit_value = None

    def categorize(self, tokens: TokenTable, batch: Batch, training: bool) -> Categories:
        flagged_elsewhere, has_capitals = _occurrences(batch).flagged_elsewhere, batch.has_capitals
        follows_lower = np.roll(batch.cases == LOWER_CASE_HASH, 1)
        doc_starts = batch.doc_bounds[batch.doc_bounds < len(batch)]
        follows_lower[doc_starts] = False
        has_lower, has_capital = (
            flagged_elsewhere(~has_capitals),
            flagged_elsewhere(has_capitals & follows_lower),
        )
        return has_lower + 2 * has_capital, self.CATEGORIES  # the two bits of an index


class OtherOccurrenceLabel(CategoricalColumn):
    """A feature column: the label that a first pass predicted for the word's other occurrences."""

    is_label_derived = True
    early_exit_value = None

    def categorize(self, tokens: TokenTable, batch: Batch, training: bool) -> Categories:
        return other_occurrence_labels(batch)


def other_occurrence_labels(batch: Batch) -> Categories:
    """Return the commonest label that the first pass gave to each word's other occurrences."""
    if batch.first_pass is None or batch.first_pass[0].max(initial=-1) < 0:
        return np.zeros(len(batch), dtype=np.int32), CategoryValues([None])
    classes, names = batch.first_pass
    # NO_LABEL, which is -1, takes the last name.
    return _occurrences(batch).majority_vote(classes), CategoryValues([*names, None])
