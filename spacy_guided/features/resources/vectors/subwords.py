"""Composes a vector for any word from its subword pieces, without the encoder.

A word is split by greedy longest match. A network with one hidden layer reads the vectors of its
first piece, its other pieces and its last piece, and predicts the vector that the encoder would
give the word. All its numbers are integers, so every machine gets the same result.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ....kernel.dot_products import dot_rows
from ....kernel.phrases import matches_to_bilou
from ....storage.packing import pack_matrix, unpack_matrix
from ..phrase_map import PhraseMap
from .arithmetic import quantize, to_fixed_point

MAX_PIECES = 12
# The fixed-point scales of a piece's vector and of its weight in a word, and the fractional bits
# of the network's weights.
PIECE_SCALE, POOLING_SCALE, WEIGHT_BITS = 6, 60, 12
INPUT_SCALE = PIECE_SCALE * POOLING_SCALE
_MAX_COUNTED_PIECES, _MAX_ACTIVATION = 7, 2**15 - 1


def _pooling_weights(n_pieces: int) -> np.ndarray:
    """The weight of each piece in three inputs: the first piece, the others, and the last."""
    weights = np.zeros((3, MAX_PIECES), dtype=np.float32)
    weights[0, 0] = weights[1, 1:n_pieces] = 1
    if n_pieces > 1:
        weights[2, n_pieces - 1] = 1
    return weights * (2 * POOLING_SCALE // max(n_pieces, 1))


# Both are indexed by a word's number of pieces. The second has that number, and a bias input.
POOLING_WEIGHTS = np.stack([_pooling_weights(count) for count in range(MAX_PIECES + 1)])
COUNT_INPUTS = np.array(
    [[min(n, _MAX_COUNTED_PIECES) * INPUT_SCALE // 3, INPUT_SCALE] for n in range(MAX_PIECES + 1)],
    dtype=np.float32,
)


class PieceSplitter:
    """Splits words into subword pieces. A piece that starts a word begins with a space."""

    def __init__(self, trie: PhraseMap, is_cased: bool) -> None:
        self.trie, self.is_cased = trie, is_cased

    @classmethod
    def from_pieces(cls, pieces: Sequence[str], is_cased: bool) -> "PieceSplitter":
        """Number the pieces from 1, since 0 is padding."""
        entries = ((map(ord, piece), number) for number, piece in enumerate(pieces, start=1))
        return cls(PhraseMap.from_hashes(entries), is_cased)

    def split(self, words: Sequence[str]) -> np.ndarray:
        """Return a padded row of piece numbers for each word. Unknown characters are skipped."""
        texts = [f" {word if self.is_cased else word.lower()}" for word in words]
        characters = np.frombuffer("".join(texts).encode("utf-32-le", "surrogatepass"), "<u4")
        bounds = np.cumsum([0, *map(len, texts)], dtype=np.int32)
        lengths, numbers = self.trie.table.longest_matches(characters, bounds)
        bilou = matches_to_bilou(lengths, numbers)
        starts = np.flatnonzero((bilou > 0) & (bilou % 4 <= 1))  # B and U
        rows = bounds.searchsorted(starts, side="right") - 1
        columns = np.arange(len(starts)) - rows.searchsorted(rows)
        fits = columns < MAX_PIECES
        pieces = np.zeros((len(words), MAX_PIECES), dtype=np.int32)
        pieces[rows[fits], columns[fits]] = numbers[starts[fits]]
        return pieces


class SubwordComposer:
    """The subword pieces' vectors, and the network that composes a word's vector from them."""

    def __init__(self, state: dict[str, Any]) -> None:
        self.state = state
        self.pieces = PieceSplitter(PhraseMap.from_state(state["pieces"]), state["is_cased"])
        self._vectors = unpack_matrix(state["vectors"], np.int8)
        self._hidden = unpack_matrix(state["hidden"], np.int16)
        self._output = unpack_matrix(state["output"], np.int16)

    @classmethod
    def from_weights(
        cls, pieces: PieceSplitter, vectors: np.ndarray, hidden: np.ndarray, output: np.ndarray
    ) -> "SubwordComposer":
        """Round a trained network's weights to integers. `vectors` has a row for each piece."""
        state = {
            "pieces": pieces.trie.to_state(),
            "is_cased": pieces.is_cased,
            "vectors": pack_matrix(to_fixed_point(vectors, PIECE_SCALE, np.int8)),
            "hidden": pack_matrix(to_fixed_point(hidden, 2**WEIGHT_BITS)),
            "output": pack_matrix(to_fixed_point(output, 2**WEIGHT_BITS)),
        }
        return cls(state)

    def compose(self, words: Sequence[str]) -> np.ndarray:
        """Return each word's quantized vector, which is zero if it has no known character."""
        pieces = self.pieces.split(words)
        counts = np.count_nonzero(pieces, axis=1)
        pooled = POOLING_WEIGHTS[counts] @ self._vectors[pieces].astype(np.float32)
        flat = pooled.reshape(len(words), 3 * self._vectors.shape[1])
        inputs = np.hstack([flat, COUNT_INPUTS[counts]]).astype(np.int16)
        hidden = (dot_rows(inputs, self._hidden) >> WEIGHT_BITS).clip(0, _MAX_ACTIVATION)
        outputs = (
            dot_rows(np.hstack([inputs, hidden.astype(np.int16)]), self._output) >> WEIGHT_BITS
        )
        outputs[counts == 0] = 0
        return quantize(outputs)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.state,)
