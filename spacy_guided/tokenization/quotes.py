"""Whether a quotation mark opens or closes.

Its shape cannot say: straight quotes have only one, and “ opens in English but closes in German.
"""

from bisect import bisect_right
from collections.abc import Sequence

from .normalization import TokenKind

# Further apart than this, two single marks are more likely apostrophes than a pair.
_LONGEST_SINGLE_QUOTATION = 12
_SINGLE_QUOTES = {TokenKind.SINGLE_QUOTE, TokenKind.OPENING_SINGLE}
_TREEBANK_OPENS: dict[int, bool] = {
    TokenKind.OPENING_DOUBLE: True,
    TokenKind.OPENING_SINGLE: True,
    TokenKind.CLOSING_DOUBLE: False,
}
# How strongly each Kind claims a quote that touches it: a word most, then a mark, then a space.
_HOLDS = [2 if kind == TokenKind.WORD else 1 if kind < TokenKind.SPACE else 0 for kind in TokenKind]


def opening_quotes(
    quotes: Sequence[int], kinds: Sequence[int], spaces: Sequence[int], bounds: Sequence[int]
) -> list[int]:
    """The `quotes` that open. `bounds` holds where each text starts, and then the end.

    `spaces` says if a space follows each token. Where spacing is no help, as among tokens that came
    without their text, treebank marks such as `` show their side, and others alternate.
    """
    opening = []
    start = stop = 0
    for quote in quotes:
        if quote >= stop:
            text = bisect_right(bounds, quote)
            start, stop = bounds[text - 1], bounds[text]
            is_open = [False, False]  # whether a double quotation is open, and a single one
        kind = kinds[quote]
        is_single = kind in _SINGLE_QUOTES
        left = 0 if quote == start or spaces[quote - 1] else _HOLDS[kinds[quote - 1]]
        right = 0 if quote + 1 == stop or spaces[quote] else _HOLDS[kinds[quote + 1]]
        if left != right:
            opens = right > left
        elif kind in _TREEBANK_OPENS:
            opens = _TREEBANK_OPENS[kind]
        elif is_open[is_single] or quote + 1 == stop:
            opens = False
        else:
            ahead = kinds[quote + 2 : min(quote + 2 + _LONGEST_SINGLE_QUOTATION, stop)]
            opens = not is_single or TokenKind.SINGLE_QUOTE in ahead
        is_open[is_single] = opens
        if opens:
            opening.append(quote)
    return opening


def is_single_quote(kind: int) -> bool:
    return kind in _SINGLE_QUOTES
