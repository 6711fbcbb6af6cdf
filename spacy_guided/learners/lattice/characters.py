"""Character classes, which describe the shapes of unknown words."""

from enum import IntEnum
from unicodedata import category

import numpy as np


class CharClass(IntEnum):
    """The script or type of a character, such as kanji, katakana or digit."""

    SPACE = 1
    COMBINING = 2  # belongs to the character before it
    LOWER = 3
    UPPER = 4
    DIGIT = 5
    NUMERAL = 6
    KANJI = 7
    HIRAGANA = 8
    KATAKANA = 9
    LETTER = 10  # of any other script without case
    SYMBOL = 11
    PICTOGRAPH = 12


_ZERO_WIDTH_JOINER = 0x200D
_REGIONAL_INDICATORS = range(0x1F1E6, 0x1F200)  # two of these make a flag emoji
_SKIN_TONES = range(0x1F3FB, 0x1F400)
_CLASS_CACHE = np.zeros(0x110000, dtype=np.uint8)  # each code point's class, filled in lazily


def classify_characters(codes: np.ndarray) -> np.ndarray:
    """The `CharClass` of each Unicode code point."""
    for code in set(codes[_CLASS_CACHE[codes] == 0].tolist()):
        _CLASS_CACHE[code] = _classify_character(chr(code))
    return _CLASS_CACHE[codes]


def joins_previous(codes: np.ndarray, classes: np.ndarray) -> np.ndarray:
    """For each character but the first, whether a word boundary before it is forbidden."""
    cased = (classes == CharClass.LOWER) | (classes == CharClass.UPPER)
    # Letters stay together across a combining accent.
    cased[1:] |= cased[:-1] & (classes[1:] == CharClass.COMBINING)
    joined = (classes[1:] == CharClass.COMBINING) | (codes[:-1] == _ZERO_WIDTH_JOINER)
    flags = (codes >= _REGIONAL_INDICATORS.start) & (codes < _REGIONAL_INDICATORS.stop)
    for run in (cased, classes == CharClass.DIGIT, flags):
        joined |= run[:-1] & run[1:]
    return joined


def _classify_character(character: str) -> CharClass:
    code = ord(character)
    if character.isspace():
        return CharClass.SPACE
    # The last two are the voicing marks of half-width katakana.
    if category(character) in ("Mn", "Mc", "Me", "Cf") or code in (*_SKIN_TONES, 0xFF9E, 0xFF9F):
        return CharClass.COMBINING
    if character.isdecimal():
        return CharClass.DIGIT
    if character in "〇一二三四五六七八九十百千万億兆":
        return CharClass.NUMERAL
    if not character.isalpha():
        return CharClass.PICTOGRAPH if category(character) == "So" else CharClass.SYMBOL
    if character.islower() or character.isupper():
        return CharClass.LOWER if character.islower() else CharClass.UPPER
    if 0x3040 <= code < 0x30A0:
        return CharClass.HIRAGANA
    if 0x30A0 <= code < 0x3100 or 0x31F0 <= code < 0x3200 or 0xFF66 <= code < 0xFFA0:
        return CharClass.KATAKANA
    is_kanji = 0x3400 <= code < 0xA000 or 0xF900 <= code < 0xFB00 or code >= 0x20000
    return CharClass.KANJI if is_kanji or character in "々〆" else CharClass.LETTER
