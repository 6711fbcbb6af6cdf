"""Columns about a word's other occurrences in its Doc, after Ratinov and Roth (2009)."""

from collections.abc import Sequence

import numpy as np

from ..kernel.recurrences import Occurrences
from ..kernel.words import ABSENT, hash_text
from .batch import Batch
from .columns import CategoricalColumn, CategoryValues, Column
from .token_table import TokenTable

NO_POSITION = -1
LOWER_CASE = hash_text("lower")


def _occurrences(batch: Batch) -> Occurrences:
    """Where each word recurs in its Doc, whatever its case."""
    if Occurrences not in batch.shared:
        batch.shared[Occurrences] = Occurrences(batch.lowers, batch.doc_bounds)
    return batch.shared[Occurrences]


def recurs(batch: Batch) -> np.ndarray:
    return _occurrences(batch).others != NO_POSITION


class OtherContext(Column):
    """The word beside the first other occurrence, where a name is most often introduced.

    Lower-case words have none: for them it is noise.
    """

    blank = None

    def __init__(self, side: int) -> None:
        self.side = side

    def _sources(self, batch: Batch) -> np.ndarray:
        """The position that each token reads, or NO_POSITION."""
        capitals = np.flatnonzero(batch.has_capitals)
        other = _occurrences(batch).others[capitals]
        beside, docs = other + self.side, batch.doc_bounds.searchsorted(capitals, side="right")
        is_in_doc = (beside >= batch.doc_bounds[docs - 1]) & (beside < batch.doc_bounds[docs])
        sources = np.full(len(batch), NO_POSITION)
        sources[capitals] = np.where((other != NO_POSITION) & is_in_doc, beside, NO_POSITION)
        return sources

    def read(self, text: TokenTable, batch: Batch, training: bool) -> np.ndarray:
        sources = self._sources(batch)
        return np.where(sources == NO_POSITION, ABSENT, batch.lowers[sources])

    def spell(self, text: TokenTable, batch: Batch) -> Sequence[str | None]:
        return [None if i < 0 else text[text.orths[i]].lower() for i in self._sources(batch)]


class OtherCase(CategoricalColumn):
    """Whether the word also stands in lower case, or with capitals after a lower-case word."""

    CHOICES = CategoryValues(["alone", "lower", "capital", "both"])
    blank = None

    def choose(
        self, text: TokenTable, batch: Batch, training: bool
    ) -> tuple[np.ndarray, CategoryValues]:
        elsewhere, has_capitals = _occurrences(batch).elsewhere, batch.has_capitals
        follows_lower = np.roll(batch.cases == LOWER_CASE, 1)
        doc_starts = batch.doc_bounds[batch.doc_bounds < len(batch)]
        follows_lower[doc_starts] = False
        has_lower, has_capital = elsewhere(~has_capitals), elsewhere(has_capitals & follows_lower)
        return has_lower + 2 * has_capital, self.CHOICES  # the two bits of an index


class OtherLabel(CategoricalColumn):
    is_label_derived, blank = True, None

    def choose(
        self, text: TokenTable, batch: Batch, training: bool
    ) -> tuple[np.ndarray, CategoryValues]:
        return other_labels(batch)


def other_labels(batch: Batch) -> tuple[np.ndarray, CategoryValues]:
    """The commonest label that the first pass gave to each word's other occurrences."""
    if batch.first_pass is None or batch.first_pass[0].max(initial=-1) < 0:
        return np.zeros(len(batch), dtype=np.int32), CategoryValues([None])
    classes, names = batch.first_pass
    # NO_LABEL, which is -1, takes the last name.
    return _occurrences(batch).vote(classes), CategoryValues([*names, None])
