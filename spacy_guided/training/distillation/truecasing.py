"""Truecasing words in capitals, so that they split into pieces that the encoder knows.

An encoder has seldom met "ENGLAND" and splits it into fragments, so headlines had twice the errors.
"""

from collections.abc import Callable
from itertools import pairwise

Pieces = list[int]
# A word in capitals among other words is taken for an acronym if it is no longer than this.
MAX_ACRONYM_CHARS = 3


def truecased_pieces(words: list[str], split: Callable[[list[str]], list[Pieces]]) -> list[Pieces]:
    """Split words into pieces. A word in capitals is recased if that gives it commoner pieces."""
    cased = [index for index, word in enumerate(words) if word.lower() != word.upper()]
    pairs = (pair for pair in pairwise(cased) if all(words[i].isupper() for i in pair))
    in_headline = {index for pair in pairs for index in pair}
    capitals = [index for index in cased if words[index].isupper() and len(words[index]) > 1]
    pieces = split(words)
    titles, lowers = (split([case(words[i]) for i in capitals]) for case in (str.title, str.lower))
    for index, title, lower in zip(capitals, titles, lowers, strict=True):
        if index in in_headline:
            pieces[index] = min([title, pieces[index], lower], key=_rarity_key)
        elif len(words[index]) > MAX_ACRONYM_CHARS and len(title) <= len(lower):
            pieces[index] = min([pieces[index], title], key=len)
    return pieces


def _rarity_key(pieces: Pieces) -> tuple[int, int]:
    """A sort key: fewer pieces first, then lower ids, which a vocabulary gives to common pieces."""
    return len(pieces), pieces[0] if len(pieces) == 1 else 0
