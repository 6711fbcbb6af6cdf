"""The feature columns derived from word vectors, and the data that a model saves for them."""

import zlib
from itertools import compress
from typing import Any

import numpy as np
import srsly

from .... import defaults
from ....errors import GuidedError
from ....kernel.words import hash_text
from ....storage.packing import pack_array, pack_keys, unpack_array, unpack_keys
from ...batch import Batch
from ...columns import N_EXAMPLE_WORDS, CategoricalColumn, Categories, CategoryValues
from ...token_table import TokenTable
from ..base import InitResources, Resource
from ..phrase_map import PhraseMap
from .column_values import GROUP_COLUMNS, LABEL_COLUMNS, N_NEAREST_KEPT, OUTSIDE, compute_columns
from .neighbours import NO_WORD
from .table import VectorTable, load_table

VECTOR_COLUMNS = (*GROUP_COLUMNS, *LABEL_COLUMNS)


def find_rows(index: PhraseMap, is_cased: bool, batch: Batch) -> np.ndarray:
    """Return each token's row in a vector table, or -1. An unlisted word is tried in lower case."""
    rows = index.look_up(batch.lowers)
    if not is_cased:
        return rows
    exact = index.look_up(batch.words)
    return np.where(exact >= 0, exact, rows)


class VectorFeatures(Resource):
    """The precomputed vector-based feature values of each word, saved in place of the vectors.

    The words are in the order of their hash keys. `uses_dropout` is true if there was enough
    training data to hide the label-derived columns at times.
    """

    def __init__(self) -> None:
        empty = pack_array(np.empty(0, dtype=np.int32))
        columns = {name: {"names": [], "codes": empty} for name in VECTOR_COLUMNS}
        self.load_state({"keys": empty, "is_cased": False, "columns": columns})

    def initialize(self, init_resources: InitResources) -> None:
        if init_resources.vectors is None:
            raise GuidedError(
                "The templates read word vectors. Set `vectors` in the component's block under "
                "[initialize.components] to a file or a pipeline that has them."
            )
        source = init_resources.vectors
        table = source if isinstance(source, VectorTable) else load_table(source)
        tokens = [
            np.stack([find_rows(table.index, table.is_cased, batch), classes])
            for batch, classes in init_resources.labelled
        ]
        rows, classes = np.hstack([np.empty((2, 0), dtype=int), *tokens])
        is_usable = (rows >= 0) & (classes >= 0)
        labels = init_resources.label_names
        values = compute_columns(table, rows[is_usable], classes[is_usable], labels)
        order = table.index.values
        columns = {
            name: {"names": names, "codes": pack_array(codes[order].astype(np.int32))}
            for name, (codes, names) in values.columns.items()
        }
        state = {
            "keys": pack_keys(table.index.keys),
            "is_cased": table.is_cased,
            "is_ample": int((classes > OUTSIDE).sum()) >= defaults.VECTOR_DROPOUT_MIN_TOKENS,
            "columns": columns,
            "nearest": pack_array(values.nearest[order].ravel()),
            "known_words": zlib.compress(srsly.msgpack_dumps(values.known_words)),
        }
        self.load_state(state)

    def to_state(self) -> dict[str, Any]:
        return self._state

    def load_state(self, state: dict[str, Any]) -> None:
        self._state = state
        self.uses_dropout = bool(state.get("is_ample"))
        keys = unpack_keys(state["keys"])
        self._index = PhraseMap(keys, np.arange(len(keys), dtype=np.int32))
        saved = [state["columns"][name] for name in VECTOR_COLUMNS]
        self.categories = [CategoryValues([*column["names"], "no vector"]) for column in saved]
        # The last row serves the words that are not listed.
        codes = [np.append(unpack_array(x["codes"], np.int32), len(x["names"])) for x in saved]
        max_names = max(len(column["names"]) for column in saved)
        self._codes = np.stack(codes, axis=1).astype(np.min_scalar_type(max_names))

    def _rows(self, batch: Batch) -> np.ndarray:
        return find_rows(self._index, self._state["is_cased"], batch)

    def look_up(self, batch: Batch) -> np.ndarray:
        """Return a row for each token, with an index into the possible values of each column."""
        return self._codes.take(self._rows(batch), axis=0)

    def _training_words(self) -> list[Any]:
        return srsly.msgpack_loads(zlib.decompress(self._state["known_words"]))

    def example_words(self, column: int, value: str) -> list[str]:
        """Return a few training words that belong to this k-means group of word vectors."""
        if VECTOR_COLUMNS[column] not in GROUP_COLUMNS or "known_words" not in self._state:
            return []
        words = [word for word, _ in self._training_words() if word.isalpha()]
        rows = self._index.look_up(np.fromiter(map(hash_text, words), np.uint32))
        has_value = self._codes[rows, column] == list(self.categories[column].names).index(value)
        return list(compress(words, has_value))[:N_EXAMPLE_WORDS]

    def similar_words(self, batch: Batch) -> list[list[tuple[str, str]]]:
        """Return each unseen token's nearest training words by word vector, with their labels."""
        rows = self._rows(batch).tolist()
        if max(rows, default=-1) < 0:
            return [[]] * len(rows)
        known_words = self._training_words()
        nearest = unpack_array(self._state["nearest"], np.int32).reshape(-1, N_NEAREST_KEPT)
        neighbours: list[list[int]] = [nearest[row].tolist() if row >= 0 else [] for row in rows]
        return [[known_words[i] for i in ids if i != NO_WORD] for ids in neighbours]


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
