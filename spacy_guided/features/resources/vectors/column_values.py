"""Computes the vector-based features of every word in a vector table, from the training data."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .neighbours import NO_WORD, find_neighbours
from .regression import RidgeRegression, regression_inputs
from .table import K_MEANS_SIZES, VectorTable, row_slices

GROUP_COLUMNS = tuple(f"vector_group{count}" for count in K_MEANS_SIZES)
LABEL_COLUMNS = ("similar_label", "similar_labels", "guessed_label", "guessed_type", "type_chance")
N_NEAREST_KEPT = 3
# The lower edges of bins. For most words a span label is unlikely, so one set is finer near zero.
EVEN_PROB_BINS = (0, 0.2, 0.4, 0.6, 0.8)
LOW_PROB_BINS = (0, 0.01, 0.1, 0.25, 0.5, 0.75)
MIN_SECOND_LABEL_PROB = 0.01
OUTSIDE = 0


class ColumnValues(NamedTuple):
    """One feature column's value for every word that has a vector."""

    codes: np.ndarray  # for each word, an index into the names
    names: list[str]


class VectorColumnValues(NamedTuple):
    """All the vector-based feature columns, and each word's nearest training words."""

    columns: dict[str, ColumnValues]
    nearest: np.ndarray  # for each unseen word, indices into `known_words`, or NO_WORD
    known_words: list[tuple[str, str]]  # each with its commonest label


def compute_columns(
    table: VectorTable, rows: np.ndarray, classes: np.ndarray, labels: Sequence[str]
) -> VectorColumnValues:
    """Compute every vector-based feature column for every word in the table.

    rows (np.ndarray): Each training token's row in the table.
    classes (np.ndarray): Each training token's index into `labels`, of which 0 is O.
    """
    known_rows, inverse = np.unique(rows, return_inverse=True)
    counts = np.zeros((len(known_rows), max(len(labels), 2)))
    np.add.at(counts, (inverse, classes), 1)
    labels = [*labels, "none"]  # a pipeline may be initialised before it has labels
    usual = zip(known_rows.tolist(), counts.argmax(axis=1).tolist(), strict=True)
    known_words = [(table.spellings[row].word, labels[label]) for row, label in usual]
    groups = [_encode_values(group_ids, str) for group_ids in table.groups.T]
    voted, nearest = _neighbour_columns(table, known_rows, _normalize_rows(counts), labels)
    nearest[known_rows] = NO_WORD
    values = [*groups, *voted, *_regression_columns(table, known_rows, counts, labels)]
    columns = dict(zip((*GROUP_COLUMNS, *LABEL_COLUMNS), values, strict=True))
    return VectorColumnValues(columns, nearest, known_words)


def _neighbour_columns(
    table: VectorTable, known_rows: np.ndarray, shares: np.ndarray, labels: Sequence[str]
) -> tuple[list[ColumnValues], np.ndarray]:
    """Predict each word's labels by a vote of its nearest training words.

    RETURNS (tuple): The columns `similar_label` and `similar_labels`, and each word's neighbours.
    """
    best, second = np.zeros((2, len(table)), dtype=np.int64)
    prob = np.zeros(len(table))
    nearest = np.full((len(table), N_NEAREST_KEPT), NO_WORD, dtype=np.int32)
    for rows, neighbours, probs in find_neighbours(table, known_rows, shares):
        best[rows], prob[rows] = _most_probable(probs)
        probs[np.arange(len(rows)), best[rows]] = 0
        other, other_prob = _most_probable(probs)
        second[rows] = np.where(other_prob > MIN_SECOND_LABEL_PROB, other, best[rows])
        nearest[rows, : neighbours.shape[1]] = neighbours[:, :N_NEAREST_KEPT]

    def name_pair(pair: int) -> str:
        return ", then ".join(labels[label] for label in dict.fromkeys(divmod(pair, len(labels))))

    pairs = _encode_values(best * len(labels) + second, name_pair)
    return [_bin_by_probability(best, prob, labels, EVEN_PROB_BINS), pairs], nearest


def _regression_columns(
    table: VectorTable, known_rows: np.ndarray, counts: np.ndarray, labels: Sequence[str]
) -> list[ColumnValues]:
    """Predict each word's label from its vector by ridge regression.

    RETURNS (list[ColumnValues]): `guessed_label`, the most probable label other than O; then
        `guessed_type` and `type_chance`, the most probable type given that the word is in a span.
    """
    inside, types = counts[:, OUTSIDE + 1 :], labels[OUTSIDE + 1 :]
    was_inside = inside.any(axis=1)
    label_model = RidgeRegression(table, known_rows, _normalize_rows(counts))
    type_model = RidgeRegression(table, known_rows[was_inside], _normalize_rows(inside[was_inside]))
    label, type_ = np.zeros((2, len(table)), dtype=np.int64)
    label_prob, type_prob = np.zeros((2, len(table)))
    for chunk in row_slices(len(table)):
        inputs = regression_inputs(table, chunk)
        probs = label_model.predict_probs(inputs, chunk.start)[:, OUTSIDE + 1 :]
        label[chunk], label_prob[chunk] = _most_probable(probs)
        probs = type_model.predict_probs(inputs, chunk.start)
        type_[chunk], type_prob[chunk] = _most_probable(probs)
    return [
        _bin_by_probability(label, label_prob, types, LOW_PROB_BINS),
        _encode_values(type_, types.__getitem__),
        _bin_by_probability(type_, type_prob, types, EVEN_PROB_BINS),
    ]


def _normalize_rows(counts: np.ndarray) -> np.ndarray:
    return counts / counts.sum(axis=1, keepdims=True)


def _most_probable(probs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the index and the value of the highest probability in each row."""
    # The last bits can differ between machines, and must not decide a tie.
    probs = probs.round(6)
    return probs.argmax(axis=1), probs.max(axis=1)


def _bin_by_probability(
    ids: np.ndarray, probs: np.ndarray, labels: Sequence[str], bins: Sequence[float]
) -> ColumnValues:
    """Combine each word's label with the bin of its probability, as in "LOC 40-60%"."""
    edges = [round(100 * edge) for edge in (*bins, 1)]

    def name(code: int) -> str:
        label, bin_id = divmod(code, len(bins))
        return f"{labels[label]} {edges[bin_id]}-{edges[bin_id + 1]}%"

    return _encode_values(ids * len(bins) + np.digitize(probs, bins[1:]), name)


def _encode_values(numbers: np.ndarray, name: Callable[[int], str]) -> ColumnValues:
    """Renumber the distinct values from 0, and name each with the function `name`."""
    used, codes = np.unique(numbers, return_inverse=True)
    return ColumnValues(codes, [name(number) for number in used.tolist()])
