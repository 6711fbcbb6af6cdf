"""Docs as windows of word pieces, which overlap so that no word lacks context."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

# In pieces. Attention's cost grows with the square of a window's length.
LONGEST_WINDOW, CONTEXT = 160, 12
MOST_PIECES_OF_A_WORD = 16


class Window(NamedTuple):
    doc: int
    pieces: list[int]
    words: range  # the words that it labels
    firsts: np.ndarray  # for each of those, the place of its first piece


def windows_of(
    doc: int, words: Sequence[list[int]], frame: tuple[list[int], list[int]], longest: int
) -> Iterator[Window]:
    """`frame` has the pieces that the encoder wants before and after a text."""
    opening, closing = frame
    pieces = [piece for word in words for piece in word]
    offsets = np.cumsum([0, *map(len, words)])
    room = longest - len(opening) - len(closing)
    # The windows get even lengths, so that the last is not a stub.
    n_windows = 1 if len(pieces) <= room else -(-len(pieces) // (room - 2 * CONTEXT))
    edges = offsets[:-1].searchsorted(np.linspace(0, len(pieces), n_windows + 1)).tolist()
    for first, stop in zip(edges, edges[1:], strict=False):
        if first < stop:
            start = offsets[offsets.searchsorted(offsets[first] - CONTEXT)]
            end = min(start + room, len(pieces))
            firsts = offsets[first:stop] - start + len(opening)
            yield Window(doc, [*opening, *pieces[start:end], *closing], range(first, stop), firsts)


def grouped(windows: Sequence[Window], longest: int, n_framing: int) -> list[range]:
    """Runs of windows that fit in one, if they share their `n_framing` pieces."""
    starts, room = [], 0
    for index, window in enumerate(windows):
        if len(window.pieces) > room:
            starts.append(index)
            room = longest
        room -= len(window.pieces) - n_framing
    return list(map(range, starts, [*starts[1:], len(windows)]))


def joined(windows: Sequence[Window], n_opening: int) -> Window:
    """Short windows as one, with the first one's opening and the last one's closing."""
    pieces, firsts = windows[0].pieces[:n_opening], []
    for window in windows:
        firsts.append(window.firsts + len(pieces) - n_opening)
        pieces = pieces + window.pieces[n_opening:-1]
    every = np.concatenate(firsts)
    return Window(-1, pieces + windows[-1].pieces[-1:], range(len(every)), every)
