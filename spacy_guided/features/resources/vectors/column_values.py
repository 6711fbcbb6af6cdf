"""The value of each vector column for each word of a table, given the training data."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .neighbours import NO_WORD, find_neighbours
from .regression import Regression, inputs_of
from .table import GROUP_COUNTS, VectorTable, chunks_of

GROUP_COLUMNS = tuple(f"vector_group{count}" for count in GROUP_COUNTS)
LABEL_COLUMNS = ("similar_label", "similar_labels", "guessed_label", "guessed_type", "type_chance")
N_NEAREST_KEPT = 3
# The lower ends of bands of probability. For most words a span label is unlikely, so LOW_BANDS has
# finer steps near zero.
EVEN_BANDS, LOW_BANDS = (0, 0.2, 0.4, 0.6, 0.8), (0, 0.01, 0.1, 0.25, 0.5, 0.75)
LEAST_SECOND_CHANCE = 0.01
OUTSIDE = 0


class ColumnValues(NamedTuple):
    codes: np.ndarray  # for each word, an index into the names
    names: list[str]


class VectorColumnValues(NamedTuple):
    columns: dict[str, ColumnValues]
    nearest: np.ndarray  # for each unknown word, indices into `known_words`, or NO_WORD
    known_words: list[tuple[str, str]]  # each with its commonest label


def compute_columns(
    table: VectorTable, rows: np.ndarray, classes: np.ndarray, labels: Sequence[str]
) -> VectorColumnValues:
    """Compute every vector column from the training tokens' `rows` and `classes`. Label 0 is O."""
    known, places = np.unique(rows, return_inverse=True)
    counts = np.zeros((len(known), max(len(labels), 2)))
    np.add.at(counts, (places, classes), 1)
    labels = [*labels, "none"]  # a pipeline may be initialised before it has labels
    usual = zip(known.tolist(), counts.argmax(axis=1).tolist(), strict=True)
    known_words = [(table.spellings[row].word, labels[label]) for row, label in usual]
    groups = [_named(own, str) for own in table.groups.T]
    voted, nearest = _votes(table, known, _shares(counts), labels)
    nearest[known] = NO_WORD
    values = [*groups, *voted, *_guesses(table, known, counts, labels)]
    columns = dict(zip((*GROUP_COLUMNS, *LABEL_COLUMNS), values, strict=True))
    return VectorColumnValues(columns, nearest, known_words)


def _votes(
    table: VectorTable, known: np.ndarray, shares: np.ndarray, labels: Sequence[str]
) -> tuple[list[ColumnValues], np.ndarray]:
    best, second = np.zeros((2, len(table)), dtype=np.int64)
    chance = np.zeros(len(table))
    nearest = np.full((len(table), N_NEAREST_KEPT), NO_WORD, dtype=np.int32)
    for rows, voters, chances in find_neighbours(table, known, shares):
        best[rows], chance[rows] = _likeliest(chances)
        chances[np.arange(len(rows)), best[rows]] = 0
        other, its_chance = _likeliest(chances)
        second[rows] = np.where(its_chance > LEAST_SECOND_CHANCE, other, best[rows])
        nearest[rows, : voters.shape[1]] = voters[:, :N_NEAREST_KEPT]

    def name_pair(pair: int) -> str:
        return ", then ".join(labels[label] for label in dict.fromkeys(divmod(pair, len(labels))))

    pairs = _named(best * len(labels) + second, name_pair)
    return [_banded(best, chance, labels, EVEN_BANDS), pairs], nearest


def _guesses(
    table: VectorTable, known: np.ndarray, counts: np.ndarray, labels: Sequence[str]
) -> list[ColumnValues]:
    """The columns for the likeliest label besides O: overall, and if the word is in a span."""
    inside, types = counts[:, OUTSIDE + 1 :], labels[OUTSIDE + 1 :]
    was_inside = inside.any(axis=1)
    of_any = Regression(table, known, _shares(counts))
    of_inside = Regression(table, known[was_inside], _shares(inside[was_inside]))
    label, type_ = np.zeros((2, len(table)), dtype=np.int64)
    label_chance, type_chance = np.zeros((2, len(table)))
    for chunk in chunks_of(len(table)):
        inputs = inputs_of(table, chunk)
        chances = of_any.chances(inputs, chunk.start)[:, OUTSIDE + 1 :]
        label[chunk], label_chance[chunk] = _likeliest(chances)
        type_[chunk], type_chance[chunk] = _likeliest(of_inside.chances(inputs, chunk.start))
    return [
        _banded(label, label_chance, types, LOW_BANDS),
        _named(type_, types.__getitem__),
        _banded(type_, type_chance, types, EVEN_BANDS),
    ]


def _shares(counts: np.ndarray) -> np.ndarray:
    return counts / counts.sum(axis=1, keepdims=True)


def _likeliest(chances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    # The last bits can differ between machines, and must not decide a tie.
    chances = chances.round(6)
    return chances.argmax(axis=1), chances.max(axis=1)


def _banded(
    ids: np.ndarray, chances: np.ndarray, labels: Sequence[str], bands: Sequence[float]
) -> ColumnValues:
    edges = [round(100 * edge) for edge in (*bands, 1)]

    def name(code: int) -> str:
        label, band = divmod(code, len(bands))
        return f"{labels[label]} {edges[band]}-{edges[band + 1]}%"

    return _named(ids * len(bands) + np.digitize(chances, bands[1:]), name)


def _named(numbers: np.ndarray, name: Callable[[int], str]) -> ColumnValues:
    used, codes = np.unique(numbers, return_inverse=True)
    return ColumnValues(codes, [name(number) for number in used.tolist()])
