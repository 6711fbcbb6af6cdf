"""Which of the words inside one written token gives it its label."""

from collections.abc import Sequence

from .normalization import TokenKind, standard

_CONTENT_CLASSES = {"ADJ", "ADV", "INTJ", "NOUN", "NUM", "PROPN", "VERB"}


def main_word(words: Sequence[str], universal_tags: Sequence[str]) -> int:
    """The first content word, or else the first word: the verb of "farlo", the "a" of "allo"."""
    ranks = [
        (tag not in _CONTENT_CLASSES, standard(word).kind != TokenKind.WORD)
        for word, tag in zip(words, universal_tags, strict=True)
    ]
    return ranks.index(min(ranks))
