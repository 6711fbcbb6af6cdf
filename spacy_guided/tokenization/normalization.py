"""One spelling for all the ways in which a word can be typed, encoded or escaped.

What these functions return is part of the saved format: see docs/saved-format.md.
"""

import re
from collections.abc import Callable
from enum import IntEnum
from typing import NamedTuple
from unicodedata import category, normalize


class TokenKind(IntEnum):
    """In this order, so that a comparison can ask for a whole family."""

    WORD = 0
    MARK = 1  # it has no letter or digit
    STOP = 2  # a mark that can end a sentence
    DOUBLE_QUOTE = 3
    SINGLE_QUOTE = 4
    # A treebank's quotes, which show their side: ``, '' and `.
    OPENING_DOUBLE = 5
    CLOSING_DOUBLE = 6
    OPENING_SINGLE = 7
    SPACE = 8
    TAB = 9
    NEWLINE = 10
    BLANK_LINE = 11


class NormalizedWord(NamedTuple):
    word: str
    lower: str
    kind: TokenKind


_TREEBANK_BRACKETS = {
    "-LRB-": "(",
    "-RRB-": ")",
    "-LSB-": "[",
    "-RSB-": "]",
    "-LCB-": "{",
    "-RCB-": "}",
}
_TREEBANK_ESCAPE = re.compile(r"\\(?=[/*])")
_TREEBANK_QUOTES = {
    "``": TokenKind.OPENING_DOUBLE,
    "''": TokenKind.CLOSING_DOUBLE,
    "`": TokenKind.OPENING_SINGLE,
}
_MARKS = {'"': TokenKind.DOUBLE_QUOTE, "'": TokenKind.SINGLE_QUOTE} | dict.fromkeys(
    ".!?。؟।", TokenKind.STOP
)
_LOOKALIKES = str.maketrans(
    dict.fromkeys("‘’‚‛‹›`´ʼʹ′", "'")
    | dict.fromkeys("“”„‟«»〝〞〟", '"')
    | dict.fromkeys("‐‑‒–—―−⸺⸻", "-")
)
_DOUBLED_MARKS = {"''": '"', "--": "-"}
# Beside Unicode's format characters: the grapheme joiner, Arabic's tatweel, variation selectors.
_OTHER_INVISIBLES = re.compile("[\u034f\u0640\ufe00-\ufe0f\U000e0100-\U000e01ef]")
_LINE_END = re.compile("\r\n|[\n\r\v\x85\u2028]")
# Most words, and numbers such as 1,250.5, are ASCII with no escape or backtick to replace.
_is_plain = re.compile(r"[A-Za-z0-9][\x00-\[\]-_a-\x7f]*").fullmatch
# The common accented and Cyrillic letters, which every normal form keeps as they are.
_is_composed = re.compile("[A-Za-zÀ-ÖØ-öø-ÿЁА-яё]+").fullmatch
_WORD = TokenKind.WORD  # an enum's members are slow to look up
_BRACKETS = {"Ps": "(", "Pe": ")"}


def verbatim(word: str) -> NormalizedWord:
    """How the models of format 1 read a word."""
    return NormalizedWord(word, word.lower(), TokenKind.SPACE if word.isspace() else TokenKind.WORD)


def standard(word: str) -> NormalizedWord:
    """Read alike the normal forms, widths, quotes and dashes, with no invisible characters."""
    if _is_plain(word):
        return tuple.__new__(
            NormalizedWord, (word, word.lower(), _WORD)
        )  # twice as quick as a call
    if _is_composed(word):
        return tuple.__new__(NormalizedWord, (word, word.casefold(), _WORD))
    visible = _visible(word)
    if not visible.strip():
        return NormalizedWord(word, word, _kind_of_space(visible))
    # Twice, since NFKC takes some of these marks apart and makes others.
    plain = normalize("NFKC", unescaped(visible).translate(_LOOKALIKES)).translate(_LOOKALIKES)
    plain = _DOUBLED_MARKS.get(plain, plain)
    if any(map(str.isalnum, plain)):
        return NormalizedWord(plain, _fold_case(plain), TokenKind.WORD)
    kind = _TREEBANK_QUOTES.get(visible) or _MARKS.get(plain, TokenKind.MARK)
    # A corpus may have no square brackets, and what it shows of round ones holds for them too.
    lower = _BRACKETS.get(category(plain), plain) if len(plain) == 1 else plain
    return NormalizedWord(plain, lower, kind)


def standard_lower(word: str) -> str:
    """As `standard(word).lower`, and quicker for a long list."""
    is_plain = (word.isascii() and word.isalnum()) or _is_plain(word)
    return word.lower() if is_plain else standard(word).lower


SPELLERS: dict[str, Callable[[str], NormalizedWord]] = {"verbatim": verbatim, "standard": standard}


def unescaped(word: str) -> str:
    """The Penn Treebank writes `-LRB-` for a bracket, and `1\\/2` for a half."""
    return _TREEBANK_BRACKETS.get(word.upper()) or _TREEBANK_ESCAPE.sub("", word)


def _visible(word: str) -> str:
    if word.isascii():
        return word
    return "".join(char for char in _OTHER_INVISIBLES.sub("", word) if category(char) != "Cf")


def _fold_case(word: str) -> str:
    # Without the language, Turkish İ, I, i and ı can only be matched by treating all four alike.
    return normalize("NFC", word.casefold().replace("i\u0307", "i").replace("ı", "i"))


def _kind_of_space(space: str) -> TokenKind:
    n_line_ends = len(_LINE_END.findall(space))
    if n_line_ends > 1 or "\f" in space or "\u2029" in space:
        return TokenKind.BLANK_LINE
    if n_line_ends:
        return TokenKind.NEWLINE
    return TokenKind.TAB if "\t" in space else TokenKind.SPACE
