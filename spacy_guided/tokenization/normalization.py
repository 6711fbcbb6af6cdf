"""Normalizes the different ways in which a word can be typed, encoded or escaped.

What these functions return is part of the saved format: see docs/saved-format.md.
"""

import re
from enum import IntEnum
from typing import NamedTuple
from unicodedata import category, normalize

from ..kernel.words import is_simple_ascii


class TokenKind(IntEnum):
    """A token's coarse class: a word, or a kind of punctuation or whitespace.

    The order matters, since a comparison such as `kind >= SPACE` selects a whole family.
    """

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
    """A word's normalized text, its case-folded form, and its coarse class."""

    word: str
    lower: str
    kind: TokenKind


_PTB_BRACKETS = {"-LRB-": "(", "-RRB-": ")", "-LSB-": "[", "-RSB-": "]", "-LCB-": "{", "-RCB-": "}"}
_PTB_ESCAPE = re.compile(r"\\(?=[/*])")
_PTB_QUOTES = {
    "``": TokenKind.OPENING_DOUBLE,
    "''": TokenKind.CLOSING_DOUBLE,
    "`": TokenKind.OPENING_SINGLE,
}
_PUNCT_KINDS = {'"': TokenKind.DOUBLE_QUOTE, "'": TokenKind.SINGLE_QUOTE}
_PUNCT_KINDS |= dict.fromkeys(".!?。؟।", TokenKind.STOP)
_ASCII_PUNCT = str.maketrans(
    dict.fromkeys("‘’‚‛‹›`´ʼʹ′", "'")
    | dict.fromkeys("“”„‟«»〝〞〟", '"')
    | dict.fromkeys("‐‑‒–—―−⸺⸻", "-")
)
_DOUBLED_MARKS = {"''": '"', "--": "-"}
# Beside Unicode's format characters: the grapheme joiner, Arabic's tatweel, variation selectors.
_OTHER_INVISIBLES = re.compile("[\u034f\u0640\ufe00-\ufe0f\U000e0100-\U000e01ef]")
# The zero-width space, direction marks and the BOM. Joiners are left out, as they spell words.
INVISIBLE_SEPARATORS = re.compile("([\u061c\u200b\u200e\u200f\u202a-\u202e\u2066-\u2069\ufeff]+)")
_LINE_END = re.compile("\r\n|[\n\r\v\x85\u2028]")
# The common accented and Cyrillic letters, which every normal form keeps as they are.
_is_common_letters = re.compile("[A-Za-zÀ-ÖØ-öø-ÿЁА-яё]+").fullmatch
_WORD_KIND = TokenKind.WORD  # an enum's members are slow to look up
_BRACKET_BY_CATEGORY = {"Ps": "(", "Pe": ")"}


def verbatim_word(word: str) -> NormalizedWord:
    """Return the word without normalization, as models saved in format 1 expect it."""
    return NormalizedWord(word, word.lower(), TokenKind.SPACE if word.isspace() else TokenKind.WORD)


def normalize_word(word: str) -> NormalizedWord:
    """Normalize a word: unify Unicode forms, widths, quotes and dashes, and drop invisibles."""
    if is_simple_ascii(word):
        # `tuple.__new__` is twice as quick as calling the class.
        return tuple.__new__(NormalizedWord, (word, word.lower(), _WORD_KIND))
    if _is_common_letters(word):
        return tuple.__new__(NormalizedWord, (word, word.casefold(), _WORD_KIND))
    visible = _strip_invisibles(word)
    if not visible.strip():
        return NormalizedWord(word, word, _whitespace_kind(visible))
    # Twice, since NFKC takes some of these marks apart and makes others.
    text = normalize("NFKC", unescape_ptb(visible).translate(_ASCII_PUNCT)).translate(_ASCII_PUNCT)
    text = _DOUBLED_MARKS.get(text, text)
    if any(map(str.isalnum, text)):
        return NormalizedWord(text, _fold_case(text), TokenKind.WORD)
    kind = _PTB_QUOTES.get(visible) or _PUNCT_KINDS.get(text, TokenKind.MARK)
    # A corpus may have no square brackets, and what it shows of round ones holds for them too.
    lower = _BRACKET_BY_CATEGORY.get(category(text), text) if len(text) == 1 else text
    return NormalizedWord(text, lower, kind)


def normalize_lower(word: str) -> str:
    """Return a word's normalized, case-folded form, with a fast path for ASCII words."""
    return word.lower() if is_simple_ascii(word) else normalize_word(word).lower


def is_blank(word: str) -> bool:
    """Whether a token is only whitespace or invisible characters, and so gets no label."""
    return not _strip_invisibles(word).strip()


NORMALIZERS = {"verbatim": verbatim_word, "standard": normalize_word}


def unescape_ptb(word: str) -> str:
    """Undo the Penn Treebank's escapes: `-LRB-` for a bracket, and `1\\/2` for a half."""
    return _PTB_BRACKETS.get(word.upper()) or _PTB_ESCAPE.sub("", word)


def _strip_invisibles(word: str) -> str:
    if word.isascii():
        return word
    return "".join(char for char in _OTHER_INVISIBLES.sub("", word) if category(char) != "Cf")


def _fold_case(word: str) -> str:
    # Without the language, Turkish İ, I, i and ı can only be matched by treating all four alike.
    return normalize("NFC", word.casefold().replace("i\u0307", "i").replace("ı", "i"))


def _whitespace_kind(space: str) -> TokenKind:
    n_line_ends = len(_LINE_END.findall(space))
    if n_line_ends > 1 or "\f" in space or "\u2029" in space:
        return TokenKind.BLANK_LINE
    if n_line_ends:
        return TokenKind.NEWLINE
    return TokenKind.TAB if "\t" in space else TokenKind.SPACE
