"""Text as units, the pieces that no word splits: mostly single characters.

A run of cased letters or of digits is one unit, and so is a character with its marks.
Whitespace is in no unit.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...errors import GuidedError
from .characters import CharClass, inseparable, kinds_of

# One lattice covers about this many units, which bounds its memory.
PIECE = 8192
_FULL_STOPS = np.array([ord(stop) for stop in "。！？"])


class TextUnits(NamedTuple):
    values: np.ndarray  # a hash of the characters
    kinds: np.ndarray
    spaced: np.ndarray  # whether whitespace comes before it
    is_start: np.ndarray  # whether it starts a sequence
    offsets: np.ndarray  # where it starts in the text
    ends: np.ndarray

    @property
    def bounds(self) -> np.ndarray:
        return np.append(self.is_start.nonzero()[0], len(self.values))

    def part(self, start: int, stop: int) -> "TextUnits":
        return TextUnits(*(array[start:stop] for array in self))

    def pieces(self) -> Iterator[tuple[int, "TextUnits"]]:
        """Runs of whole sequences of about PIECE units, each as (position, units)."""
        bounds = self.bounds
        cuts = bounds[bounds.searchsorted(np.arange(0, bounds[-1], PIECE))].tolist()
        for start, stop in pairwise(dict.fromkeys([*cuts, len(self.values)])):
            yield start, self.part(start, stop)


def read_units(text: str, word_starts: Sequence[int] = (), starts: Sequence[int] = ()) -> TextUnits:
    """Split text into units. Training adds unit cuts at `word_starts`, sequences at `starts`."""
    try:
        codes = np.frombuffer(text.encode("utf-32-le"), dtype="<u4")
    except UnicodeEncodeError as error:
        raise GuidedError(
            f"Character {error.start} of the text is a lone surrogate, which no Doc can hold. "
            f"Decode the text with the right encoding, or with errors='replace'."
        ) from None
    kinds = kinds_of(codes)
    solid = kinds != CharClass.SPACE
    joined = np.zeros(len(codes) + 1, dtype=bool)
    joined[1:-1] = inseparable(codes, kinds) & solid[1:] & solid[:-1]
    joined[np.array(word_starts, dtype=int)] = False
    offsets, ends = (solid & ~joined[:-1]).nonzero()[0], (solid & ~joined[1:]).nonzero()[0] + 1
    spaced = np.zeros(len(offsets), dtype=bool)
    spaced[1:] = offsets[1:] > ends[:-1]

    is_start = np.zeros(len(offsets) + 1, dtype=bool)
    is_start[1:] = (codes[offsets, None] == _FULL_STOPS).any(axis=1)
    is_start[offsets.searchsorted([0, *starts])] = True
    positions = np.arange(len(is_start))
    is_start |= (positions - np.maximum.accumulate(positions * is_start)) % PIECE == 0
    values = SpanHashes(codes)(offsets, ends)
    return TextUnits(values, kinds[offsets], spaced, is_start[:-1], offsets, ends)


class SpanHashes:
    """A hash of any span of an array, at a cost that does not grow with the span."""

    _BASE = 0x9E3779B97F4A7C15
    _BASES = np.array([[_BASE], [pow(_BASE, -1, 2**64)]], dtype=np.uint64)

    def __init__(self, values: np.ndarray) -> None:
        powers, self._inverses = self._BASES.repeat(len(values), axis=1).cumprod(axis=1)
        self._sums = np.zeros(len(values) + 1, dtype=np.uint64)
        np.cumsum(combine(values) * powers, out=self._sums[1:])

    def __call__(self, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        return (self._sums[ends] - self._sums[starts]) * self._inverses[starts]


def combine(first: np.ndarray, *others: np.ndarray | int) -> np.ndarray:
    """One well-mixed 64-bit key for each row of these columns."""
    state = first.astype(np.uint64)
    for column in (*others, 1):
        state *= np.uint64(0xD6E8FEB86659FD93)
        state ^= state >> np.uint64(32)
        state += np.asarray(column, dtype=np.uint64)
    return state
