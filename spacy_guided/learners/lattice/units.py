"""Splits text into units, the smallest pieces that words are made of: mostly single characters.

A run of cased letters or of digits is one unit, and so is a character with its combining marks.
Whitespace is in no unit.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...errors import GuidedError
from .characters import CharClass, classify_characters, joins_previous

UNITS_PER_LATTICE = 8192  # roughly, which bounds a lattice's memory
_FULL_STOPS = np.array([ord(stop) for stop in "。！？"])


class TextUnits(NamedTuple):
    """A text as units, which are mostly single characters. Each array has one entry for each unit.

    values (ndarray): A hash of the unit's characters.
    char_classes (ndarray): The `CharClass` of its first character.
    follows_space (ndarray): Whether whitespace comes before it.
    is_start (ndarray): Whether it starts a sequence.
    offsets (ndarray): Its start, as a character offset.
    ends (ndarray): Its end, as a character offset.
    """

    values: np.ndarray
    char_classes: np.ndarray
    follows_space: np.ndarray
    is_start: np.ndarray
    offsets: np.ndarray
    ends: np.ndarray

    @property
    def bounds(self) -> np.ndarray:
        """The position where each sequence starts, followed by the number of units."""
        return np.append(self.is_start.nonzero()[0], len(self.values))

    def select(self, start: int, stop: int) -> "TextUnits":
        """The units in a range of positions."""
        return TextUnits(*(array[start:stop] for array in self))

    def chunks(self) -> Iterator[tuple[int, "TextUnits"]]:
        """Yield (position, units) for runs of whole sequences that each fill about one lattice."""
        bounds = self.bounds
        cuts = bounds[bounds.searchsorted(np.arange(0, bounds[-1], UNITS_PER_LATTICE))].tolist()
        for start, stop in pairwise(dict.fromkeys([*cuts, len(self.values)])):
            yield start, self.select(start, stop)


def split_into_units(
    text: str, word_starts: Sequence[int] = (), sent_starts: Sequence[int] = ()
) -> TextUnits:
    """Split text into units: single characters, or runs that no word boundary may divide.

    word_starts (Sequence[int]): In training, character offsets where a unit must start.
    sent_starts (Sequence[int]): In training, character offsets where a sequence must start.
    """
    try:
        codes = np.frombuffer(text.encode("utf-32-le"), dtype="<u4")
    except UnicodeEncodeError as error:
        raise GuidedError(
            f"Character {error.start} of the text is a lone surrogate, which no Doc can hold. "
            f"Decode the text with the right encoding, or with errors='replace'."
        ) from None
    char_classes = classify_characters(codes)
    is_text = char_classes != CharClass.SPACE
    joined = np.zeros(len(codes) + 1, dtype=bool)
    joined[1:-1] = joins_previous(codes, char_classes) & is_text[1:] & is_text[:-1]
    joined[np.array(word_starts, dtype=int)] = False
    offsets, ends = (is_text & ~joined[:-1]).nonzero()[0], (is_text & ~joined[1:]).nonzero()[0] + 1
    follows_space = np.zeros(len(offsets), dtype=bool)
    follows_space[1:] = offsets[1:] > ends[:-1]

    is_start = np.zeros(len(offsets) + 1, dtype=bool)
    is_start[1:] = (codes[offsets, None] == _FULL_STOPS).any(axis=1)
    is_start[offsets.searchsorted([0, *sent_starts])] = True
    positions = np.arange(len(is_start))
    is_start |= (positions - np.maximum.accumulate(positions * is_start)) % UNITS_PER_LATTICE == 0
    values = SpanHashes(codes)(offsets, ends)
    return TextUnits(values, char_classes[offsets], follows_space, is_start[:-1], offsets, ends)


class SpanHashes:
    """A rolling hash, which hashes any slice of an array in constant time."""

    _BASE = 0x9E3779B97F4A7C15
    _BASES = np.array([[_BASE], [pow(_BASE, -1, 2**64)]], dtype=np.uint64)

    def __init__(self, values: np.ndarray) -> None:
        powers, self._inverses = self._BASES.repeat(len(values), axis=1).cumprod(axis=1)
        self._sums = np.zeros(len(values) + 1, dtype=np.uint64)
        np.cumsum(hash_columns(values) * powers, out=self._sums[1:])

    def __call__(self, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        return (self._sums[ends] - self._sums[starts]) * self._inverses[starts]


def hash_columns(first: np.ndarray, *others: np.ndarray | int) -> np.ndarray:
    """Hash each row of these columns to one 64-bit key."""
    state = first.astype(np.uint64)
    for column in (*others, 1):
        state *= np.uint64(0xD6E8FEB86659FD93)
        state ^= state >> np.uint64(32)
        state += np.asarray(column, dtype=np.uint64)
    return state
