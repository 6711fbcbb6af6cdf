"""Chooses which word of a contraction gives its label to the whole token."""

from collections.abc import Sequence

from .normalization import TokenKind, normalize_word

_CONTENT_POS_TAGS = {"ADJ", "ADV", "INTJ", "NOUN", "NUM", "PROPN", "VERB"}


def main_word_index(words: Sequence[str], universal_tags: Sequence[str]) -> int:
    """Return the index of a contraction's first content word, or else of its first word.

    That is the verb of Italian "farlo", and the "a" of "allo".
    """
    ranks = [
        (tag not in _CONTENT_POS_TAGS, normalize_word(word).kind != TokenKind.WORD)
        for word, tag in zip(words, universal_tags, strict=True)
    ]
    return ranks.index(min(ranks))
