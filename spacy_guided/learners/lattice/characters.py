"""Character classes, which say what an unknown word may look like."""

from enum import IntEnum
from unicodedata import category

import numpy as np


class CharClass(IntEnum):
    SPACE = 1
    MARK = 2  # belongs to the character before it
    LOWER = 3
    UPPER = 4
    DIGIT = 5
    NUMERAL = 6
    KANJI = 7
    HIRAGANA = 8
    KATAKANA = 9
    LETTER = 10  # of any other script without case
    SYMBOL = 11
    PICTURE = 12


_ZERO_WIDTH_JOINER = 0x200D
_FLAG_LETTERS = range(0x1F1E6, 0x1F200)
_SKIN_TONES = range(0x1F3FB, 0x1F400)
# Each code point's Kind, filled in as characters are met.
_KINDS = np.zeros(0x110000, dtype=np.uint8)


def kinds_of(codes: np.ndarray) -> np.ndarray:
    for code in set(codes[_KINDS[codes] == 0].tolist()):
        _KINDS[code] = _kind_of(chr(code))
    return _KINDS[codes]


def inseparable(codes: np.ndarray, kinds: np.ndarray) -> np.ndarray:
    """For each character but the first, whether no word may start at it."""
    cased = (kinds == CharClass.LOWER) | (kinds == CharClass.UPPER)
    # Letters stay together across an accent that is written apart.
    cased[1:] |= cased[:-1] & (kinds[1:] == CharClass.MARK)
    joined = (kinds[1:] == CharClass.MARK) | (codes[:-1] == _ZERO_WIDTH_JOINER)
    flags = (codes >= _FLAG_LETTERS.start) & (codes < _FLAG_LETTERS.stop)
    for run in (cased, kinds == CharClass.DIGIT, flags):
        joined |= run[:-1] & run[1:]
    return joined


def _kind_of(character: str) -> CharClass:
    code = ord(character)
    if character.isspace():
        return CharClass.SPACE
    # The last two are the voicing marks of half-width katakana.
    if category(character) in ("Mn", "Mc", "Me", "Cf") or code in (*_SKIN_TONES, 0xFF9E, 0xFF9F):
        return CharClass.MARK
    if character.isdecimal():
        return CharClass.DIGIT
    if character in "〇一二三四五六七八九十百千万億兆":
        return CharClass.NUMERAL
    if not character.isalpha():
        return CharClass.PICTURE if category(character) == "So" else CharClass.SYMBOL
    if character.islower() or character.isupper():
        return CharClass.LOWER if character.islower() else CharClass.UPPER
    if 0x3040 <= code < 0x30A0:
        return CharClass.HIRAGANA
    if 0x30A0 <= code < 0x3100 or 0x31F0 <= code < 0x3200 or 0xFF66 <= code < 0xFFA0:
        return CharClass.KATAKANA
    is_kanji = 0x3400 <= code < 0xA000 or 0xF900 <= code < 0xFB00 or code >= 0x20000
    return CharClass.KANJI if is_kanji or character in "々〆" else CharClass.LETTER
