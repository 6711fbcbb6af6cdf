"""Feature columns about punctuation and the whitespace around tokens."""

import numpy as np

from ..kernel.spacing import attached_sides
from ..kernel.words import hash_text
from ..tokenization.normalization import NormalizedWord, TokenKind
from .batch import Batch
from .columns import ALL_ABSENT, CategoricalColumn, Categories, CategoryValues, IndexedValues
from .token_table import SPACE_KIND, TokenTable

# An opening quote is read as one of these words, and any other as a straight quote.
OPENING_QUOTES = (
    NormalizedWord("“", "“", TokenKind.DOUBLE_QUOTE),
    NormalizedWord("‘", "‘", TokenKind.SINGLE_QUOTE),
)
DOUBLE_QUOTE_ROW, SINGLE_QUOTE_ROW = 1, 2  # the rows of OPENING_QUOTES in every word table


def straighten_quotes(batch: Batch, words: np.ndarray) -> np.ndarray:
    """Copy the word hashes with opening quotes replaced by straight ones, as in a gazetteer."""
    words = words.copy()
    words[batch.word_ids == DOUBLE_QUOTE_ROW] = hash_text('"')
    words[batch.word_ids == SINGLE_QUOTE_ROW] = hash_text("'")
    return words


class LayoutColumn(CategoricalColumn):
    """Base class of the spacing and punctuation features, which never prevent an early exit."""

    early_exit_value = None


class AttachedSidesColumn(LayoutColumn):
    """A feature column: the sides on which a punctuation mark touches another token.

    A hyphen has both, and a dash neither. The value is absent for words, and where the Doc lacks
    its original spacing.
    """

    CATEGORIES = CategoryValues([None, "neither", "left", "right", "both"])

    def categorize(self, tokens: TokenTable, batch: Batch, training: bool) -> Categories:
        spaces, is_original = tokens.has_space, tokens.has_original_spacing
        sides = attached_sides(tokens.kinds, spaces, is_original, tokens.offsets, SPACE_KIND)
        return tokens.without_spaces(sides), self.CATEGORIES


class TrailingSpaceColumn(LayoutColumn):
    """A feature column: whether a space follows the token. Absent without original spacing."""

    CATEGORIES = CategoryValues([None, "False", "True"])

    def categorize(self, tokens: TokenTable, batch: Batch, training: bool) -> Categories:
        indices = np.where(tokens.has_original_spacing, 1 + (tokens.has_space != 0), 0)
        return tokens.without_spaces(indices), self.CATEGORIES


class LeadingSpaceColumn(LayoutColumn):
    """A feature column: whether whitespace precedes the token. Absent without original spacing."""

    CATEGORIES = CategoryValues([None, "none", "space"])

    def categorize(self, tokens: TokenTable, batch: Batch, training: bool) -> Categories:
        is_spaced = (tokens.has_space != 0) | (tokens.kinds >= SPACE_KIND)
        after = np.where(tokens.has_original_spacing, 1 + is_spaced, 0)
        indices = tokens.without_spaces(np.roll(after, 1))
        indices[tokens.doc_bounds[tokens.doc_bounds < len(tokens)]] = 0
        return indices, self.CATEGORIES


class PunctKindColumn(LayoutColumn):
    """A feature column: the token's class: word, sentence-final mark, quote or other mark.

    It lets what is learned about a full stop apply to a question mark too.
    """

    CATEGORIES = CategoryValues(["word", "mark", "stop", "quote"])

    def categorize(self, tokens: TokenTable, batch: Batch, training: bool) -> Categories:
        kinds = tokens.without_spaces(tokens.kinds)
        return np.minimum(kinds, len(self.CATEGORIES.names) - 1), self.CATEGORIES


class LineBreakColumn(LayoutColumn):
    """A feature column: the kind of line break before the token, if there is one."""

    CATEGORIES = CategoryValues([None, "wrap", "line", "blank line"])

    def categorize(self, tokens: TokenTable, batch: Batch, training: bool) -> Categories:
        breaks = np.zeros(len(tokens), dtype=np.intp) if tokens.breaks is None else tokens.breaks
        return breaks, self.CATEGORIES

    def read_indexed(self, tokens: TokenTable, batch: Batch, training: bool) -> IndexedValues:
        return ALL_ABSENT if tokens.breaks is None else (self.CATEGORIES.values, tokens.breaks)
