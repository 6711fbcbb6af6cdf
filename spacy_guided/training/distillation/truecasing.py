"""Words in capitals, as pieces that an encoder knows.

An encoder has seldom met "ENGLAND" and splits it into fragments, so headlines had twice the errors.
"""

from collections.abc import Callable, Sequence
from itertools import pairwise

Pieces = list[int]
# A shorter word that stands alone in capitals is an abbreviation.
SHORTEST_LONE_NAME = 4


def in_usual_case(
    words: Sequence[str], split: Callable[[Sequence[str]], list[Pieces]]
) -> list[Pieces]:
    """Each word's pieces. A word in capitals may take those of the case that has the fewest."""
    cased = [index for index, word in enumerate(words) if word.lower() != word.upper()]
    pairs = (pair for pair in pairwise(cased) if all(words[i].isupper() for i in pair))
    in_headline = {index for pair in pairs for index in pair}
    capitals = [index for index in cased if words[index].isupper() and len(words[index]) > 1]
    pieces = split(words)
    titles, lowers = (split([case(words[i]) for i in capitals]) for case in (str.title, str.lower))
    for index, title, lower in zip(capitals, titles, lowers, strict=True):
        if index in in_headline:
            pieces[index] = min([title, pieces[index], lower], key=_rarity)
        elif len(words[index]) >= SHORTEST_LONE_NAME and len(title) <= len(lower):
            pieces[index] = min([pieces[index], title], key=len)
    return pieces


def _rarity(pieces: Pieces) -> tuple[int, int]:
    """A sort key: fewer pieces first, then lower ids, which a vocabulary gives to common pieces."""
    return len(pieces), pieces[0] if len(pieces) == 1 else 0
