"""Decides whether each quotation mark opens or closes a quotation.

The character does not tell: straight quotes have one form, and “ opens in English but closes in
German.
"""

from bisect import bisect_right
from collections.abc import Sequence

from .normalization import TokenKind

# Further apart than this, two single marks are more likely apostrophes than a pair.
_MAX_SINGLE_QUOTED_TOKENS = 12
SINGLE_QUOTES = {TokenKind.SINGLE_QUOTE, TokenKind.OPENING_SINGLE}
_TREEBANK_QUOTE_OPENS: dict[int, bool] = {
    TokenKind.OPENING_DOUBLE: True,
    TokenKind.OPENING_SINGLE: True,
    TokenKind.CLOSING_DOUBLE: False,
}
# How strongly a quote attaches to a token of each kind: 2 for a word, 1 for a mark, 0 for a space.
_ATTACHMENT = [(kind == TokenKind.WORD) + (kind < TokenKind.SPACE) for kind in TokenKind]


def find_opening_quotes(
    quotes: Sequence[int], kinds: Sequence[int], spaces: Sequence[int], bounds: Sequence[int]
) -> list[int]:
    """Find the quotation marks that open a quotation.

    Spacing decides where it can. Otherwise, as among tokens that came without their text, treebank
    marks such as `` show their side, and other quotes alternate.

    quotes (Sequence[int]): The indices of the quotation marks, in order.
    kinds (Sequence[int]): Each token's `TokenKind`.
    spaces (Sequence[int]): Whether a space follows each token.
    bounds (Sequence[int]): The index where each Doc starts, and then the end.
    RETURNS (list[int]): The indices of the opening quotes.
    """
    opening = []
    start = stop = 0
    for quote in quotes:
        if quote >= stop:
            doc = bisect_right(bounds, quote)
            start, stop = bounds[doc - 1], bounds[doc]
            is_open = [False, False]  # whether a double quotation is open, and a single one
        kind = kinds[quote]
        is_single = kind in SINGLE_QUOTES
        left = 0 if quote == start or spaces[quote - 1] else _ATTACHMENT[kinds[quote - 1]]
        right = 0 if quote + 1 == stop or spaces[quote] else _ATTACHMENT[kinds[quote + 1]]
        if left != right:
            opens = right > left
        elif kind in _TREEBANK_QUOTE_OPENS:
            opens = _TREEBANK_QUOTE_OPENS[kind]
        elif is_open[is_single] or quote + 1 == stop:
            opens = False
        else:
            ahead = kinds[quote + 2 : min(quote + 2 + _MAX_SINGLE_QUOTED_TOKENS, stop)]
            opens = not is_single or TokenKind.SINGLE_QUOTE in ahead
        is_open[is_single] = opens
        if opens:
            opening.append(quote)
    return opening
