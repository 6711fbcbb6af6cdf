"""Columns about a word's other occurrences in its Doc, after Ratinov and Roth (2009)."""

from collections.abc import Sequence

import numpy as np

from ..kernel.words import ABSENT, hash_text
from .batch import NO_LABEL, Batch
from .columns import ChoiceColumn, Choices, Column
from .text import Text

HASH_BITS = 32
NO_POSITION = -1
LOWER_CASE = hash_text("lower")


def _doc_numbers(batch: Batch) -> np.ndarray:
    doc_lengths = np.diff(batch.doc_bounds)
    return np.arange(len(doc_lengths)).repeat(doc_lengths)


def _word_groups(batch: Batch) -> np.ndarray:
    """Tokens share a number if they are the same word, in any case, in the same Doc."""
    doc_and_word = _doc_numbers(batch) << HASH_BITS | batch.lowers
    return np.unique(doc_and_word, return_inverse=True)[1]


def _first_other_occurrences(groups: np.ndarray) -> np.ndarray:
    """For the words `a b a a`, the positions `2 NO_POSITION 0 0`."""

    def earliest_in_group(positions: np.ndarray) -> np.ndarray:
        by_group = np.full(len(groups), NO_POSITION)
        backwards = positions[::-1]  # of several values for one group, the last one stays
        by_group[groups[backwards]] = backwards
        return by_group[groups]

    positions = np.arange(len(groups))
    first = earliest_in_group(positions)
    is_first = first == positions
    second = earliest_in_group(positions[~is_first])
    return np.where(is_first, second, first)


def _holds_elsewhere(flags: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """Whether the flag is set on another token of each token's group."""
    n_in_group = np.bincount(groups, weights=flags)[groups]
    return n_in_group - flags > 0


class OtherContext(Column):
    """The word beside the first other occurrence, where a name is most often introduced.

    Lower-case words have none: for them it is noise.
    """

    def __init__(self, side: int) -> None:
        self.side = side

    def _sources(self, batch: Batch) -> np.ndarray:
        """The position that each token reads, or NO_POSITION."""
        other = _first_other_occurrences(_word_groups(batch))
        beside = other + self.side
        docs = _doc_numbers(batch)
        is_in_doc = (beside >= batch.doc_bounds[docs]) & (beside < batch.doc_bounds[docs + 1])
        has_source = (other != NO_POSITION) & is_in_doc & batch.has_capitals
        return np.where(has_source, beside, NO_POSITION)

    def read(self, text: Text, batch: Batch, training: bool) -> np.ndarray:
        sources = self._sources(batch)
        return np.where(sources == NO_POSITION, ABSENT, batch.lowers[sources])

    def spell(self, text: Text, batch: Batch) -> Sequence[str | None]:
        return [None if i < 0 else text[text.orths[i]].lower() for i in self._sources(batch)]


class OtherCase(ChoiceColumn):
    """Whether the word also stands in lower case, or with capitals after a lower-case word."""

    CHOICES = Choices(["alone", "lower", "capital", "both"])

    def choose(self, text: Text, batch: Batch, training: bool) -> tuple[np.ndarray, Choices]:
        groups, is_lower = _word_groups(batch), ~batch.has_capitals
        follows_lower = np.roll(batch.cases == LOWER_CASE, 1)
        doc_starts = batch.doc_bounds[batch.doc_bounds < len(batch)]
        follows_lower[doc_starts] = False
        has_lower = _holds_elsewhere(is_lower, groups)
        has_capital = _holds_elsewhere(batch.has_capitals & follows_lower, groups)
        return has_lower + 2 * has_capital, self.CHOICES  # the two bits of an index


class OtherLabel(ChoiceColumn):
    is_hint = True

    def choose(self, text: Text, batch: Batch, training: bool) -> tuple[np.ndarray, Choices]:
        return other_labels(batch)


def other_labels(batch: Batch) -> tuple[np.ndarray, Choices]:
    """The commonest label that the first pass gave to each word's other occurrences."""
    if batch.first_pass is None or batch.first_pass[0].max(initial=-1) < 0:
        return np.zeros(len(batch), dtype=np.int32), Choices([None])
    classes, names = batch.first_pass
    # NO_LABEL, which is -1, takes the last name.
    return _vote_of_others(classes, _word_groups(batch)), Choices([*names, None])


def _vote_of_others(labels: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """For one word's labels `0 0 1`, the winners `1 1 0`: a tie goes to the later label."""
    n_labels = int(labels.max()) + 1
    has_voted = labels != NO_LABEL
    ballots, n_votes = np.unique((groups * n_labels + labels)[has_voted], return_counts=True)
    candidate_groups, candidate_labels = np.divmod(ballots, n_labels)
    # One number that orders a group's candidates by their votes, and then by their label.
    ranks = n_votes * n_labels + candidate_labels

    def highest_by_group(is_standing: np.ndarray | slice) -> np.ndarray:
        highest = np.zeros(len(groups), dtype=np.int64)
        np.maximum.at(highest, candidate_groups[is_standing], ranks[is_standing])
        return highest

    def less_own_vote(by_group: np.ndarray) -> np.ndarray:
        rank = by_group[groups]
        return np.where(rank % n_labels == labels, rank - n_labels, rank)

    best = highest_by_group(slice(None))
    second = highest_by_group(ranks < best[candidate_groups])
    # Without a token's own vote, the winner is still one of its group's best two.
    winning_rank = np.maximum(less_own_vote(best), less_own_vote(second))
    winning_votes, winner = np.divmod(winning_rank, n_labels)
    return np.where(winning_votes > 0, winner, NO_LABEL)
