"""The feature columns derived from word vectors, and the data that a model saves for them."""

import zlib
from collections.abc import Callable, Sequence
from itertools import compress
from typing import Any

import numpy as np
import srsly

from .... import defaults
from ....errors import GuidedError
from ....kernel.dot_products import NO_WORD
from ....kernel.words import hash_text
from ....storage.packing import pack_array, pack_keys, unpack_array, unpack_keys
from ....tokenization.unspaced_scripts import is_unspaced
from ...batch import Batch
from ...columns import N_EXAMPLE_WORDS, CategoricalColumn, Categories, CategoryValues
from ...token_table import TokenTable
from ..base import InitResources, Resource
from ..phrase_map import PhraseMap
from .arithmetic import row_slices
from .column_values import (
    EXTRA_VALUES,
    GROUP_COLUMNS,
    LABEL_COLUMNS,
    N_NEAREST_KEPT,
    OUTSIDE,
    VECTOR_COLUMNS,
    UnlistedWords,
    compute_columns,
)
from .table import VectorTable

# An unlisted word in capitals is read in title case, unless it is short enough to be an acronym.
MAX_ACRONYM_CHARS = 3
MAX_SEGMENT_CHARS = 8

# Returns a batch of the words to look up, and each token's index into it.
WordReader = Callable[[Batch], tuple[Batch, np.ndarray]]


def read_tokens(batch: Batch) -> tuple[Batch, np.ndarray]:
    """The `WordReader` for which each token is a word."""
    return batch, np.arange(len(batch))


def _look_up_words(index: PhraseMap, words: Sequence[str]) -> np.ndarray:
    return index.look_up(np.fromiter(map(hash_text, words), np.uint32, len(words)))


def _find_rows(index: PhraseMap, is_cased: bool, batch: Batch) -> np.ndarray:
    """Return each token's row in a vector table, or -1. An unlisted word is tried in lower case."""
    rows = index.look_up(batch.lowers)
    if not is_cased:
        return rows
    exact = index.look_up(batch.words)
    return np.where(exact >= 0, exact, rows)


def _find_rows_or_words(
    index: PhraseMap, is_cased: bool, batch: Batch
) -> tuple[np.ndarray, list[str]]:
    """Return each token's row in a table with a composer, or -1, and the word for each -1."""
    rows = index.look_up(batch.words if is_cased else batch.lowers)
    unlisted, spellings = np.flatnonzero(rows < 0), batch.word_table.words
    recase = _without_capitals if is_cased else str.lower
    words = [recase(spellings[word_id]) for word_id in batch.word_ids[unlisted].tolist()]
    rows[unlisted] = _look_up_words(index, words)
    return rows, list(compress(words, (rows[unlisted] < 0).tolist()))


def _without_capitals(word: str) -> str:
    # An encoder has seldom met a word in capitals, and splits it into fragments.
    return word.title() if len(word) > MAX_ACRONYM_CHARS and word.isupper() else word


def _segment_trie(table: VectorTable) -> PhraseMap:
    """Index the table's words of a script without spaces, as phrases of single characters."""
    words = (x.word for x in table.spellings if 1 < len(x.word) <= MAX_SEGMENT_CHARS)
    unspaced = (word for word in words if all(map(is_unspaced, word)))
    return PhraseMap.from_hashes((map(hash_text, word), 0) for word in unspaced)


class VectorFeatures(Resource):
    """The precomputed vector-based feature values of each word, saved in place of the vectors.

    The words are in the order of their hash keys. Vectors from an encoder come with subword pieces,
    from which any other word's values are computed.

    uses_dropout (bool): Whether there was enough data to hide the label-derived columns at times.
    readers (dict[str, WordReader]): The kinds of word that the templates look up.
    segments (PhraseMap): The listed words, to find among tokens that are single characters.
    """

    def __init__(self) -> None:
        self.readers: dict[str, WordReader] = {}
        empty = pack_array(np.empty(0, dtype=np.int32))
        columns = {name: {"names": [], "codes": empty} for name in VECTOR_COLUMNS}
        self.load_state({"keys": empty, "is_cased": False, "columns": columns})

    def initialize(self, init_resources: InitResources) -> None:
        table = _load_source(init_resources)
        state: dict[str, Any] = {}
        if "segment" in self.readers:
            self.segments = _segment_trie(table)
            state["segments"] = self.segments.to_state()
        labelled = [
            (*read(batch), classes)
            for batch, classes in init_resources.labelled
            for read in self.readers.values()
        ]
        table, table_rows = find_training_words(table, [words for words, _, _ in labelled])
        tokens = [
            np.stack([rows[indices], classes])
            for rows, (_, indices, classes) in zip(table_rows, labelled, strict=True)
        ]
        rows, classes = np.hstack([np.empty((2, 0), dtype=int), *tokens])
        is_usable = (rows >= 0) & (classes >= 0)
        labels = init_resources.label_names
        values = compute_columns(table, rows[is_usable], classes[is_usable], labels)
        order = table.index.values
        n_inside = sum(int((classes > OUTSIDE).sum()) for _, classes in init_resources.labelled)
        state |= {
            "keys": pack_keys(table.index.keys),
            "is_cased": table.is_cased,
            "is_ample": n_inside >= defaults.VECTOR_DROPOUT_MIN_TOKENS,
            "columns": {
                name: {"names": names, "codes": pack_array(codes[order].astype(np.int32))}
                for name, names, codes in zip(
                    VECTOR_COLUMNS, values.names, values.codes.T, strict=True
                )
            },
            "nearest": pack_array(values.nearest[order].ravel()),
            "known_words": zlib.compress(srsly.msgpack_dumps(values.known_words)),
        }
        self.load_state(state | {"unlisted": values.unlisted} if values.unlisted else state)

    def to_state(self) -> dict[str, Any]:
        return self._state

    def load_state(self, state: dict[str, Any]) -> None:
        self._state = state
        self.uses_dropout = bool(state.get("is_ample"))
        keys = unpack_keys(state["keys"])
        self._index = PhraseMap(keys, np.arange(len(keys), dtype=np.int32))
        saved = [state["columns"][name] for name in VECTOR_COLUMNS]
        self.categories = [CategoryValues([*column["names"], *EXTRA_VALUES]) for column in saved]
        # The last row serves the words that have no vector.
        codes = [np.append(unpack_array(x["codes"], np.int32), len(x["names"])) for x in saved]
        max_names = max(len(values.names) for values in self.categories)
        self._codes = np.stack(codes, axis=1).astype(np.min_scalar_type(max_names))
        self._unlisted = UnlistedWords(state["unlisted"]) if "unlisted" in state else None
        has_segments = "segments" in state
        self.segments = (
            PhraseMap.from_state(state["segments"]) if has_segments else PhraseMap.empty()
        )

    def _predict(self, batch: Batch) -> tuple[np.ndarray, np.ndarray, np.ndarray | int]:
        """Return each token's table row and codes, and the neighbours of those that have no row."""
        if not self._unlisted:
            rows = _find_rows(self._index, self._state["is_cased"], batch)
            return rows, self._codes.take(rows, axis=0), NO_WORD
        rows, words = _find_rows_or_words(self._index, self._state["is_cased"], batch)
        codes = self._codes.take(rows, axis=0)
        codes[rows < 0], nearest = self._unlisted.predict(words, batch.lowers[rows < 0])
        return rows, codes, nearest

    def look_up(self, batch: Batch) -> np.ndarray:
        """Return a row for each token, with an index into the possible values of each column."""
        return self._predict(batch)[1]

    def _training_words(self) -> list[Any]:
        return srsly.msgpack_loads(zlib.decompress(self._state["known_words"]))

    def example_words(self, column: int, value: str) -> list[str]:
        """Return a few training words that belong to this k-means group of word vectors."""
        if VECTOR_COLUMNS[column] not in GROUP_COLUMNS or "known_words" not in self._state:
            return []
        words = [word for word, _ in self._training_words() if word.isalpha()]
        rows = _look_up_words(self._index, words)
        has_value = self._codes[rows, column] == list(self.categories[column].names).index(value)
        return list(compress(words, has_value))[:N_EXAMPLE_WORDS]

    def similar_words(self, batch: Batch) -> list[list[tuple[str, str]]]:
        """Return each unseen token's nearest training words by word vector, with their labels."""
        if "known_words" not in self._state:
            return [[]] * len(batch)
        words, indices = next(iter(self.readers.values()))(batch)
        rows, _, unlisted_nearest = self._predict(words)
        listed_nearest = unpack_array(self._state["nearest"], np.int32).reshape(-1, N_NEAREST_KEPT)
        nearest = listed_nearest[rows]
        nearest[rows < 0] = unlisted_nearest
        known_words = self._training_words()
        return [[known_words[i] for i in ids if i != NO_WORD] for ids in nearest[indices].tolist()]


def _load_source(init_resources: InitResources) -> VectorTable:
    from .sources import load_table  # late, since loading a model needs no reader

    source, nlp = init_resources.vectors, init_resources.nlp
    if source is None:
        raise GuidedError(
            "The templates read word vectors. Set `vectors` in the component's block under "
            '[initialize.components] to "auto", or to a file or a pipeline that has them.'
        )
    if isinstance(source, VectorTable):
        return source
    return load_table(source, str(nlp.lang) if nlp else "xx")


def find_training_words(
    table: VectorTable, batches: Sequence[Batch]
) -> tuple[VectorTable, list[np.ndarray]]:
    """Return a table that has the training words if it can, and each batch's rows in it.

    An unlisted word gets a composed vector, as it would in new text, and not the encoder's own.
    """
    if not table.composer:
        return table, [_find_rows(table.index, table.is_cased, batch) for batch in batches]
    unlisted = (_find_rows_or_words(table.index, table.is_cased, batch)[1] for batch in batches)
    words = sorted({word for batch_words in unlisted for word in batch_words})
    points = [table.composer.compose(words[rows]) for rows in row_slices(len(words))]
    table = table.with_words(words, np.vstack([table.points[:0], *points]))
    return table, [_find_rows_or_words(table.index, table.is_cased, x)[0] for x in batches]


class VectorColumn(CategoricalColumn):
    """A feature column derived from word vectors, such as a k-means group or a predicted label."""

    is_word_level = True

    def __init__(self, vectors: VectorFeatures, name: str) -> None:
        self.vectors, self.index = vectors, VECTOR_COLUMNS.index(name)

    @property
    def is_label_derived(self) -> bool:  # type: ignore[override]
        return self.vectors.uses_dropout and VECTOR_COLUMNS[self.index] in LABEL_COLUMNS

    def categorize(self, tokens: TokenTable, batch: Batch, training: bool) -> Categories:
        if self.vectors not in batch.cache:
            batch.cache[self.vectors] = self.vectors.look_up(batch)
        return batch.cache[self.vectors][:, self.index], self.vectors.categories[self.index]

    def example_words(self, value: str) -> list[str]:
        return self.vectors.example_words(self.index, value)
