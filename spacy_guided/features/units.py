"""Feature columns of word-like units, for text in which every character is a token.

A character of Chinese or Japanese says little by itself. A run is a stretch of one script, and a
segment is the longest word that the vector table lists. A unit is then read as a word would be.
"""

import re
from collections.abc import Sequence
from enum import IntEnum
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from ..kernel.phrases import matches_to_bilou
from ..kernel.words import ABSENT, MAX_KEPT_CHARS
from ..tokenization.unspaced_scripts import is_unspaced
from .batch import BASE_SPELLING_COLUMNS, Batch
from .columns import CategoricalColumn, Categories, CategoryValues, Column
from .resources.vectors.column_values import VECTOR_COLUMNS
from .resources.vectors.columns import VectorColumn, VectorFeatures
from .token_table import TokenTable
from .word_cache import WordCache, WordColumnCache

UNIT_COLUMN_RE = re.compile(r"(?:(previous|next)_)?(run|segment)\.(.+)")
UNIT_SPELLING_COLUMNS = (*BASE_SPELLING_COLUMNS, "prefix1", "suffix1", "suffix2", "length")
UNIT_OFFSETS = {"previous": -1, None: 0, "next": 1}
_POSITIONS = CategoryValues(["start", "middle", "end", "whole"])
# Odd multipliers for the characters of a unit, whose weighted sum is its key in the word cache.
_MULTIPLIERS = np.random.RandomState(0).randint(2**63, size=MAX_KEPT_CHARS, dtype=np.uint64) * 2 + 1


class Script(IntEnum):
    """A character's class. From KATAKANA on, a run is one word, and is never segmented."""

    NONE, UNSPACED, HIRAGANA, KATAKANA, DIGIT, LOWER, UPPER = range(7)


@lru_cache(maxsize=65_536)
def _script(token: str) -> int:
    if len(token) != 1:
        return Script.NONE
    if "ぁ" <= token <= "ゖ":
        return Script.HIRAGANA
    if "ァ" <= token <= "ヺ" or token == "ー":
        return Script.KATAKANA
    if token.isdigit():
        return Script.DIGIT
    if is_unspaced(token):
        # Thai vowels are combining marks, and no letters.
        return Script.UNSPACED if token.isalpha() or token < "\u3000" else Script.NONE
    if token.isalpha():
        return Script.UPPER if token.isupper() else Script.LOWER
    return Script.NONE


def _find_runs(batch: Batch) -> tuple[np.ndarray, np.ndarray]:
    """Return each token's script, and whether it starts a run. A capital after lower case does."""
    word_ids, inverse = np.unique(batch.word_ids, return_inverse=True)
    words = batch.word_table.words
    scripts = np.array([_script(words[i]) for i in word_ids.tolist()], dtype=np.uint8)[inverse]
    before, after = scripts[:-1], scripts[1:]
    continues = (before == after) | ((before == Script.UPPER) & (after == Script.LOWER))
    is_start = np.ones(len(batch) + 1, dtype=bool)
    is_start[1:-1] = ~continues | (after == Script.NONE)
    is_start[batch.bounds] = True
    return scripts, is_start[:-1]


def _add_lower_case(unit: str) -> tuple[str, str, int]:
    """Normalize a unit, whose characters are normalized already."""
    return unit, unit.casefold(), 0


class Units(NamedTuple):
    """The units of a batch of tokens."""

    words: Batch  # with a row for each unit
    indices: np.ndarray  # each token's unit
    is_start: np.ndarray  # whether each token is the first of its unit


class _UnitTexts:
    """Maps a unit's key to its text, which is cut out only if the word cache lacks the unit."""

    def __init__(self, batch: Batch, keys: np.ndarray, starts: np.ndarray) -> None:
        self._batch, self._keys, self._starts = batch, keys, starts

    @cached_property
    def _index(self) -> tuple[list[str], list[int], dict[int, int]]:
        tokens = list(map(self._batch.word_table.words.__getitem__, self._batch.word_ids.tolist()))
        units = dict(zip(self._keys.tolist(), range(len(self._keys)), strict=True))
        return tokens, [*self._starts.tolist(), len(tokens)], units

    def __getitem__(self, key: int) -> str:
        tokens, bounds, units = self._index
        unit = units[key]
        return "".join(tokens[bounds[unit] : bounds[unit + 1]])[:MAX_KEPT_CHARS]


class UnitReader:
    """Groups tokens into runs or segments, and caches the features of each different one.

    kind (str): "run" or "segment".
    """

    def __init__(self, kind: str) -> None:
        self._kind = kind
        self._words = WordCache(UNIT_SPELLING_COLUMNS, _add_lower_case)
        self._vectors: VectorFeatures | None = None
        self.vector_columns: list[Column] = []

    def use_vectors(self, vectors: VectorFeatures) -> None:
        """Have the vectors learn from these units, and make their columns available."""
        self._vectors = vectors
        vectors.readers[self._kind] = lambda batch: self.read(batch)[:2]
        self.vector_columns = [VectorColumn(vectors, name) for name in VECTOR_COLUMNS]
        self._vector_values = WordColumnCache(self.vector_columns)

    def _find_starts(self, batch: Batch) -> np.ndarray:
        if UnitReader not in batch.cache:
            batch.cache[UnitReader] = _find_runs(batch)
        scripts, starts_run = batch.cache[UnitReader]
        if self._kind == "run" or self._vectors is None:
            return starts_run
        run_ends = np.append(starts_run.nonzero()[0][1:], len(batch))[starts_run.cumsum() - 1]
        rest_of_run = np.where(scripts >= Script.KATAKANA, run_ends - np.arange(len(batch)), 1)
        listed, _ = self._vectors.segments.table.longest_matches(batch.words, batch.bounds)
        lengths = np.maximum(listed, rest_of_run).astype(np.int32)
        return matches_to_bilou(lengths, np.zeros_like(lengths)) % 4 <= 1  # B and U

    def read(self, batch: Batch) -> Units:
        """Return the batch's units, with only their spelling columns filled in."""
        if self not in batch.cache:
            is_start = self._find_starts(batch)
            starts, indices = is_start.nonzero()[0], is_start.cumsum() - 1
            places = np.arange(len(batch)) - starts[indices]
            weighted = batch.words * _MULTIPLIERS.take(places, mode="wrap")
            keys = np.add.reduceat(weighted, starts) if len(batch) else weighted
            table, word_ids = self._words.index(keys, _UnitTexts(batch, keys, starts))
            columns = np.zeros((len(starts), len(self.vector_columns)), dtype=np.uint32)
            bounds = starts.searchsorted(batch.bounds)
            words = Batch(table, word_ids, columns, bounds, bounds, batch.fixed[starts])
            batch.cache[self] = Units(words, indices, is_start)
        return batch.cache[self]

    def values(self, tokens: TokenTable, words: Batch, name: str) -> np.ndarray:
        """Return the hashed value of each unit in a spelling column or a vector column."""
        if name in UNIT_SPELLING_COLUMNS:
            return words.spelling_values(UNIT_SPELLING_COLUMNS.index(name))
        if self not in words.cache:
            self._vector_values.fill(tokens, words)
            words.cache[self] = True
        return words.columns[:, VECTOR_COLUMNS.index(name)]

    def strings(self, tokens: TokenTable, words: Batch, name: str) -> Sequence[str | None]:
        """Return the readable value of each unit in a spelling column or a vector column."""
        if name in VECTOR_COLUMNS:
            return self.vector_columns[VECTOR_COLUMNS.index(name)].read_strings(tokens, words)
        table, column = self._words.new_table(0), UNIT_SPELLING_COLUMNS.index(name)
        texts = (words.word_table.words[word_id] for word_id in words.word_ids.tolist())
        return [table.describe(*_add_lower_case(text))[column] for text in texts]


class UnitPositionColumn(CategoricalColumn):
    """Each token's place in its unit: the start, the middle, the end or the whole."""

    def __init__(self, reader: UnitReader) -> None:
        self._reader = reader

    def categorize(self, tokens: TokenTable, batch: Batch, training: bool) -> Categories:
        is_start = self._reader.read(batch).is_start
        is_end = np.roll(is_start, -1)
        return np.where(is_end, 2 + is_start, ~is_start), _POSITIONS


class UnitColumn(Column):
    """A spelling or vector column of each token's unit, or of the unit before or after it."""

    def __init__(self, reader: UnitReader, name: str, offset: int) -> None:
        self._reader, self._name, self._offset = reader, name, offset

    @property
    def _vector_column(self) -> Column | None:
        if self._name not in VECTOR_COLUMNS:
            return None
        return self._reader.vector_columns[VECTOR_COLUMNS.index(self._name)]

    @property
    def is_label_derived(self) -> bool:  # type: ignore[override]
        return self._vector_column is not None and self._vector_column.is_label_derived

    def _units_to_read(self, batch: Batch) -> np.ndarray:
        """Return the unit that each token reads, or -1 beyond its sentence."""
        units, key = self._reader.read(batch), (self._reader, self._offset)
        if key not in batch.cache:
            targets, bounds = np.arange(len(units.words)) + self._offset, units.words.bounds
            if self._offset and len(targets):
                targets[bounds[:-1] if self._offset < 0 else bounds[1:] - 1] = -1
            batch.cache[key] = targets[units.indices]
        return batch.cache[key]

    def read(self, tokens: TokenTable, batch: Batch, training: bool) -> np.ndarray:
        values = self._reader.values(tokens, self._reader.read(batch).words, self._name)
        return np.append(values, np.uint32(ABSENT)).take(self._units_to_read(batch))

    def read_strings(self, tokens: TokenTable, batch: Batch) -> Sequence[str | None]:
        strings = [*self._reader.strings(tokens, self._reader.read(batch).words, self._name), None]
        return [strings[unit] for unit in self._units_to_read(batch).tolist()]

    def example_words(self, value: str) -> list[str]:
        return self._vector_column.example_words(value) if self._vector_column else []
