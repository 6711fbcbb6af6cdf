"""One spelling for all the ways in which a word can be typed, encoded or escaped.

What these functions return is part of the saved format: see docs/saved-format.md.
"""

import re
from collections.abc import Callable
from enum import IntEnum
from typing import NamedTuple
from unicodedata import category, normalize


class Kind(IntEnum):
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


class Spelling(NamedTuple):
    word: str
    lower: str
    kind: Kind


_TREEBANK_BRACKETS = {
    "-LRB-": "(",
    "-RRB-": ")",
    "-LSB-": "[",
    "-RSB-": "]",
    "-LCB-": "{",
    "-RCB-": "}",
}
_TREEBANK_ESCAPE = re.compile(r"\\(?=[/*])")
_TREEBANK_QUOTES = {"``": Kind.OPENING_DOUBLE, "''": Kind.CLOSING_DOUBLE, "`": Kind.OPENING_SINGLE}
_MARKS = {'"': Kind.DOUBLE_QUOTE, "'": Kind.SINGLE_QUOTE} | dict.fromkeys(".!?。؟।", Kind.STOP)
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
_WORD = Kind.WORD  # an enum's members are slow to look up
_BRACKETS = {"Ps": "(", "Pe": ")"}


def verbatim(word: str) -> Spelling:
    """How the models of format 1 read a word."""
    return Spelling(word, word.lower(), Kind.SPACE if word.isspace() else Kind.WORD)


def standard(word: str) -> Spelling:
    """Read alike the normal forms, widths, quotes and dashes, with no invisible characters."""
    if _is_plain(word):
        return tuple.__new__(Spelling, (word, word.lower(), _WORD))  # twice as quick as a call
    if _is_composed(word):
        return tuple.__new__(Spelling, (word, word.casefold(), _WORD))
    visible = _visible(word)
    if not visible.strip():
        return Spelling(word, word, _kind_of_space(visible))
    # Twice, since NFKC takes some of these marks apart and makes others.
    plain = normalize("NFKC", unescaped(visible).translate(_LOOKALIKES)).translate(_LOOKALIKES)
    plain = _DOUBLED_MARKS.get(plain, plain)
    if any(map(str.isalnum, plain)):
        return Spelling(plain, _fold_case(plain), Kind.WORD)
    kind = _TREEBANK_QUOTES.get(visible) or _MARKS.get(plain, Kind.MARK)
    # A corpus may have no square brackets, and what it shows of round ones holds for them too.
    lower = _BRACKETS.get(category(plain), plain) if len(plain) == 1 else plain
    return Spelling(plain, lower, kind)


def standard_lower(word: str) -> str:
    """As `standard(word).lower`, and quicker for a long list."""
    is_plain = (word.isascii() and word.isalnum()) or _is_plain(word)
    return word.lower() if is_plain else standard(word).lower


SPELLERS: dict[str, Callable[[str], Spelling]] = {"verbatim": verbatim, "standard": standard}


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


def _kind_of_space(space: str) -> Kind:
    n_line_ends = len(_LINE_END.findall(space))
    if n_line_ends > 1 or "\f" in space or "\u2029" in space:
        return Kind.BLANK_LINE
    if n_line_ends:
        return Kind.NEWLINE
    return Kind.TAB if "\t" in space else Kind.SPACE
