"""Columns about a word's other occurrences in its Doc, after Ratinov and Roth (2009)."""

from collections.abc import Sequence

import numpy as np

from ..kernel.words import ABSENT, hash_text
from .batch import Batch
from .columns import ChoiceColumn, Choices, Column
from .text import Text


def _word_groups(batch: Batch) -> np.ndarray:
    """Tokens share a number if they are the same word, in any case, in the same Doc."""
    owners = np.arange(len(batch.doc_bounds) - 1).repeat(np.diff(batch.doc_bounds))
    return np.unique(owners << 32 | batch.lowers, return_inverse=True)[1]


class OtherContext(Column):
    """The word beside the first other occurrence, where a name is most often introduced.

    Lower-case words have none: for them it is noise.
    """

    def __init__(self, side: int) -> None:
        self.side = side

    def _sources(self, batch: Batch) -> np.ndarray:
        """The position that each token reads, or -1."""
        groups, here = _word_groups(batch), np.arange(len(batch))
        order = np.argsort(groups, kind="stable")
        rank = groups[order].searchsorted(groups)
        rank += order[rank] == here
        other = order.take(rank, mode="clip")
        source = other + self.side
        owner = batch.doc_bounds.searchsorted(here, side="right")
        found = (groups[other] == groups) & (other != here) & batch.has_capitals
        found &= batch.doc_bounds.searchsorted(source, side="right") == owner
        return np.where(found, source, -1)

    def read(self, text: Text, batch: Batch, training: bool) -> np.ndarray:
        return np.append(batch.lowers, ABSENT)[self._sources(batch)]

    def spell(self, text: Text, batch: Batch) -> Sequence[str | None]:
        return [None if i < 0 else text[text.orths[i]].lower() for i in self._sources(batch)]


class OtherCase(ChoiceColumn):
    """Whether the word also stands in lower case, or with capitals after a lower-case word."""

    CHOICES = Choices(["alone", "lower", "capital", "both"])

    def choose(self, text: Text, batch: Batch, training: bool) -> tuple[np.ndarray, Choices]:
        groups, lower = _word_groups(batch), ~batch.has_capitals
        telling = ~lower & np.roll(batch.cases == hash_text("lower"), 1)
        telling[batch.doc_bounds[batch.doc_bounds < len(batch)]] = False
        has_lower, has_capital = (np.bincount(groups, x)[groups] > x for x in (lower, telling))
        return has_lower + 2 * has_capital, self.CHOICES


class OtherLabel(ChoiceColumn):
    is_hint = True

    def choose(self, text: Text, batch: Batch, training: bool) -> tuple[np.ndarray, Choices]:
        return other_labels(batch)


def other_labels(batch: Batch) -> tuple[np.ndarray, Choices]:
    """The commonest label that the first pass gave to each word's other occurrences."""
    if batch.first_pass is None or batch.first_pass[0].max(initial=-1) < 0:
        return np.zeros(len(batch), dtype=np.int32), Choices([None])
    classes, names = batch.first_pass
    groups = _word_groups(batch)
    pairs, counts = np.unique((groups << 16 | classes)[classes >= 0], return_counts=True)
    order = np.lexsort((-pairs, -counts, pairs >> 16))
    pairs, counts = np.append(pairs[order], [-1, -1]), np.append(counts[order], [0, 0])
    # Without a token's own vote, the winner is one of its group's best two.
    best = (pairs[:-2] >> 16).searchsorted(groups) + np.arange(2)[:, None]
    labels = pairs[best] & 0xFFFF
    votes = np.where(pairs[best] >> 16 == groups, counts[best] - (labels == classes), 0)
    # A tie goes to the later label, whichever the token has itself.
    winners = (votes << 16 | labels).max(axis=0) & 0xFFFF
    return np.where(votes.max(axis=0) > 0, winners, -1), Choices([*names, None])
