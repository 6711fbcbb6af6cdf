"""Computes the vector-based features of words from the training data.

A column's value is first a number, such as a label's index joined with a bin of its probability.
The numbers that the table's words have are then renumbered from 0, as codes, and given names.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ....kernel.dot_products import NO_WORD, dot_rows
from ....storage.packing import pack_matrix, unpack_matrix
from .arithmetic import VECTOR_NORM, row_slices
from .neighbours import NeighbourIndex
from .regression import FixedPointRegression, RidgeRegression, regression_inputs
from .subwords import SubwordComposer
from .table import K_MEANS_SIZES, VectorTable

GROUP_COLUMNS = tuple(f"vector_group{count}" for count in K_MEANS_SIZES)
LABEL_COLUMNS = ("similar_label", "similar_labels", "guessed_label", "guessed_type", "type_chance")
VECTOR_COLUMNS = (*GROUP_COLUMNS, *LABEL_COLUMNS)
N_NEAREST_KEPT = 3
# The lower edges of bins. For most words a span label is unlikely, so one set is finer near zero.
EVEN_PROB_BINS = (0, 0.2, 0.4, 0.6, 0.8)
LOW_PROB_BINS = (0, 0.01, 0.1, 0.25, 0.5, 0.75)
MIN_SECOND_LABEL_PROB = 0.01
OUTSIDE = 0
# The codes after a column's own: for a word with no vector, and for a value that has no name.
EXTRA_VALUES = ("no vector", None)


class VectorColumnValues(NamedTuple):
    """The vector-based feature columns of a table's words, and their nearest training words."""

    codes: np.ndarray  # a row for each word, with an index into the names of each column
    names: list[list[str]]
    nearest: np.ndarray  # for each unseen word, indices into `known_words`, or NO_WORD
    known_words: list[tuple[str, str]]  # each with its commonest label
    unlisted: dict[str, Any] | None  # the state of `UnlistedWords`, if the table has a composer


def compute_columns(
    table: VectorTable, rows: np.ndarray, classes: np.ndarray, labels: Sequence[str]
) -> VectorColumnValues:
    """Compute every vector-based feature column for every word in the table.

    rows (np.ndarray): Each training token's row in the table.
    classes (np.ndarray): Each training token's index into `labels`, of which 0 is O.
    """
    known_rows, inverse = np.unique(rows, return_inverse=True)
    counts = np.zeros((len(known_rows), max(len(labels), 2)), dtype=np.uint32)
    np.add.at(counts, (inverse, classes), 1)
    labels = [*labels, "none", "none"]  # a pipeline may be initialised before it has labels
    usual = zip(known_rows.tolist(), counts.argmax(axis=1).tolist(), strict=True)
    known_words = [(table.spellings[row].word, labels[label]) for row, label in usual]

    neighbours = NeighbourIndex.from_rows(table, known_rows, counts)
    inside = counts[:, OUTSIDE + 1 :]
    was_inside = inside.any(axis=1)
    models = [
        RidgeRegression(table, known_rows, _normalize_rows(counts)),
        RidgeRegression(table, known_rows[was_inside], _normalize_rows(inside[was_inside])),
    ]
    numbers = np.zeros((len(table), len(VECTOR_COLUMNS)), dtype=np.int32)
    nearest = np.full((len(table), N_NEAREST_KEPT), NO_WORD, dtype=np.int32)
    for chunk in row_slices(len(table)):
        points, groups = table.points[chunk], table.groups[chunk]
        found, votes = neighbours.vote(points, groups, table.lower_hashes[chunk])
        nearest[chunk] = found[:, :N_NEAREST_KEPT]
        inputs = regression_inputs(points, table.centroids[-1])
        probs = [model.predict_probs(inputs, chunk.start) for model in models]
        numbers[chunk] = _column_numbers(groups, votes, *probs)
    nearest[known_rows] = NO_WORD

    used, codes = zip(*(np.unique(x, return_inverse=True) for x in numbers.T), strict=True)
    namers = _column_namers(labels, counts.shape[1])
    names = [list(map(name, x.tolist())) for name, x in zip(namers, used, strict=True)]
    unlisted = None
    if table.composer:
        unlisted = {
            "composer": table.composer.state,
            "centroids": list(map(pack_matrix, table.centroids)),
            "neighbours": neighbours.to_state(),
            "regressions": [model.to_state() for model in models],
            "numbers": list(map(pack_matrix, used)),
        }
    return VectorColumnValues(np.stack(codes, axis=1), names, nearest, known_words, unlisted)


class UnlistedWords:
    """Computes the vector-based feature columns of words that the table does not list."""

    def __init__(self, state: dict[str, Any]) -> None:
        self._composer = SubwordComposer(state["composer"])
        self._centroids = [unpack_matrix(x, np.int16) for x in state["centroids"]]
        self._neighbours = NeighbourIndex.from_state(state["neighbours"])
        self._regressions = list(map(FixedPointRegression, state["regressions"]))
        # For each column, a map from numbers to codes. Its last entry serves all larger numbers.
        self._codes = [_code_map(unpack_matrix(x, np.int32)) for x in state["numbers"]]
        self._no_vector = [codes[-1] - 1 for codes in self._codes]

    def predict(self, words: Sequence[str], lower_hashes: np.ndarray) -> tuple[np.ndarray, ...]:
        """Return a row of codes for each word, and a row of its nearest training words."""
        codes = np.zeros((len(words), len(VECTOR_COLUMNS)), dtype=np.int32)
        nearest = np.zeros((len(words), N_NEAREST_KEPT), dtype=np.int32)
        for chunk in row_slices(len(words)):
            points = self._composer.compose(words[chunk])
            products = [dot_rows(points, level) for level in self._centroids]
            groups = np.stack([x.argmax(axis=1) for x in products], axis=1, dtype=np.int32)
            found, votes = self._neighbours.vote(points, groups, lower_hashes[chunk])
            cosines = (products[-1] // VECTOR_NORM).astype(np.int16)
            probs = [model.predict_probs(points, cosines) for model in self._regressions]
            for column, numbers in enumerate(_column_numbers(groups, votes, *probs).T):
                codes[chunk, column] = self._codes[column].take(numbers, mode="clip")
            lacks_vector = ~points.any(axis=1)
            codes[chunk][lacks_vector], found[lacks_vector] = self._no_vector, NO_WORD
            nearest[chunk] = found[:, :N_NEAREST_KEPT]
        return codes, nearest


def _code_map(used_numbers: np.ndarray) -> np.ndarray:
    codes = np.full(used_numbers.max() + 2, len(used_numbers) + EXTRA_VALUES.index(None))
    codes[used_numbers] = np.arange(len(used_numbers))
    return codes


def _column_numbers(
    groups: np.ndarray, votes: np.ndarray, label_probs: np.ndarray, type_probs: np.ndarray
) -> np.ndarray:
    """Return a row for each word, with its number in each of the VECTOR_COLUMNS.

    votes (np.ndarray): The nearest training words' share of votes for each label.
    label_probs (np.ndarray): The regression's probability of each label.
    type_probs (np.ndarray): That of each label but O, given that the word is in a span.
    """
    best, prob = _most_probable(votes)
    votes[np.arange(len(votes)), best] = 0
    other, other_prob = _most_probable(votes)
    second = np.where(other_prob > MIN_SECOND_LABEL_PROB, other, best)
    type_, type_prob = _most_probable(type_probs)
    label_numbers = [
        _with_bin(best, prob, EVEN_PROB_BINS),
        best * votes.shape[1] + second,
        _with_bin(*_most_probable(label_probs[:, OUTSIDE + 1 :]), LOW_PROB_BINS),
        type_,
        _with_bin(type_, type_prob, EVEN_PROB_BINS),
    ]
    return np.column_stack([groups, *label_numbers])


def _column_namers(labels: Sequence[str], n_labels: int) -> list[Callable[[int], str]]:
    """Return, for each of the VECTOR_COLUMNS, the function that names its numbers."""
    types = labels[OUTSIDE + 1 :]

    def name_pair(pair: int) -> str:
        return ", then ".join(labels[label] for label in dict.fromkeys(divmod(pair, n_labels)))

    return [
        *(str for _ in GROUP_COLUMNS),
        partial(_name_with_bin, labels, EVEN_PROB_BINS),
        name_pair,
        partial(_name_with_bin, types, LOW_PROB_BINS),
        types.__getitem__,
        partial(_name_with_bin, types, EVEN_PROB_BINS),
    ]


def _normalize_rows(counts: np.ndarray) -> np.ndarray:
    return counts / counts.sum(axis=1, keepdims=True)


def _most_probable(probs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the index and the value of the highest probability in each row."""
    # The last bits can differ between machines, and must not decide a tie.
    probs = probs.round(6)
    return probs.argmax(axis=1), probs.max(axis=1)


def _with_bin(ids: np.ndarray, probs: np.ndarray, bins: Sequence[float]) -> np.ndarray:
    """Combine each word's label and the bin of its probability into one number."""
    return ids * len(bins) + np.searchsorted(bins[1:], probs, side="right")


def _name_with_bin(labels: Sequence[str], bins: Sequence[float], number: int) -> str:
    """Name a result of `_with_bin`, as in "LOC 40-60%"."""
    label, bin_id = divmod(number, len(bins))
    low, high = (*bins, 1)[bin_id : bin_id + 2]
    return f"{labels[label]} {round(100 * low)}-{round(100 * high)}%"
