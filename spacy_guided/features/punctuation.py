"""Columns about punctuation and the space around it."""

import numpy as np

from ..kernel.spacing import attached_sides
from ..kernel.words import hash_text
from ..tokenization.normalization import NormalizedWord, TokenKind
from .batch import Batch
from .columns import CategoricalColumn, CategoryValues
from .token_table import TokenTable

# A quote that opens is read as one of these words, and any other as a straight quote.
OPENING_QUOTES = (
    NormalizedWord("“", "“", TokenKind.DOUBLE_QUOTE),
    NormalizedWord("‘", "‘", TokenKind.SINGLE_QUOTE),
)
# Their rows in every word table.
DOUBLE_QUOTE_ROW, SINGLE_QUOTE_ROW = 1, 2


def without_quote_sides(batch: Batch, words: np.ndarray) -> np.ndarray:
    """The hashes with every quote straight, as they are in a list of names."""
    words = words.copy()
    words[batch.word_ids == DOUBLE_QUOTE_ROW] = hash_text('"')
    words[batch.word_ids == SINGLE_QUOTE_ROW] = hash_text("'")
    return words


class LayoutColumn(CategoricalColumn):
    blank = None


class Attached(LayoutColumn):
    """The sides on which a mark touches another token: a hyphen has both, and a dash neither.

    It is absent for words, and where the spacing is not the writer's.
    """

    CHOICES = CategoryValues([None, "neither", "left", "right", "both"])

    def choose(
        self, text: TokenTable, batch: Batch, training: bool
    ) -> tuple[np.ndarray, CategoryValues]:
        sides = attached_sides(
            text.kinds, text.has_space, text.has_real_spacing, text.offsets, TokenKind.SPACE
        )
        return text.without_spaces(sides), self.CHOICES


class RealSpace(LayoutColumn):
    """Whether a space follows. It is absent where the spacing is not the writer's."""

    CHOICES = CategoryValues([None, "False", "True"])

    def choose(
        self, text: TokenTable, batch: Batch, training: bool
    ) -> tuple[np.ndarray, CategoryValues]:
        indices = np.where(text.has_real_spacing, 1 + (text.has_space != 0), 0)
        return text.without_spaces(indices), self.CHOICES


class Gap(LayoutColumn):
    """Whether any whitespace is before the token. It is absent where that is not the writer's."""

    CHOICES = CategoryValues([None, "none", "space"])

    def choose(
        self, text: TokenTable, batch: Batch, training: bool
    ) -> tuple[np.ndarray, CategoryValues]:
        is_spaced = (text.has_space != 0) | (text.kinds >= TokenKind.SPACE)
        indices = text.without_spaces(np.roll(np.where(text.has_real_spacing, 1 + is_spaced, 0), 1))
        indices[text.doc_bounds[text.doc_bounds < len(text)]] = 0
        return indices, self.CHOICES


class MarkKind(LayoutColumn):
    """A token's family, so that what is learnt of a full stop holds for a question mark too."""

    CHOICES = CategoryValues(["word", "mark", "stop", "quote"])

    def choose(
        self, text: TokenTable, batch: Batch, training: bool
    ) -> tuple[np.ndarray, CategoryValues]:
        return np.minimum(text.without_spaces(text.kinds), TokenKind.DOUBLE_QUOTE), self.CHOICES


class LineBreak(LayoutColumn):
    """The `Break` before the token."""

    CHOICES = CategoryValues([None, "wrap", "line", "blank line"])

    def choose(
        self, text: TokenTable, batch: Batch, training: bool
    ) -> tuple[np.ndarray, CategoryValues]:
        none = np.zeros(len(text), dtype=np.intp)
        return none if text.breaks is None else text.breaks, self.CHOICES
