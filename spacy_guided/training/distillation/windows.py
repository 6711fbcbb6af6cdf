"""Splitting Docs into windows of word pieces, which overlap so that no word lacks context."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

# In word pieces. Attention's cost grows with the square of a window's length.
MAX_WINDOW_PIECES, CONTEXT_PIECES = 160, 12
MAX_PIECES_PER_WORD = 16
# Windows are padded, since a kernel is compiled for each shape.
PAD_TO_MULTIPLE_OF = 16


class Window(NamedTuple):
    """A stretch of a Doc's word pieces that the encoder reads at once.

    doc (int): The index of the Doc, or -1 if several windows were packed together.
    pieces (list[int]): The ids of the pieces, including the special tokens and the context.
    words (range): The words that the window predicts, among the Doc's non-whitespace tokens.
    firsts (np.ndarray): For each of those words, the position of its first piece.
    """

    doc: int
    pieces: list[int]
    words: range
    firsts: np.ndarray


def max_window_pieces(config: Any) -> int:
    """Return the length of the longest window for a transformer with this config."""
    # An encoder with no limit on positions has -1 or nothing here.
    n_positions = getattr(config, "max_position_embeddings", None) or -1
    return min(MAX_WINDOW_PIECES, n_positions - 2) if n_positions > 0 else MAX_WINDOW_PIECES


def pad_windows(
    windows: Sequence[Window], tokenizer: Any, max_length: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return a padded row of piece ids for each window, and the attention mask."""
    longest = max(len(window.pieces) for window in windows)
    length = min(-(-longest // PAD_TO_MULTIPLE_OF) * PAD_TO_MULTIPLE_OF, max_length)
    ids = np.full((len(windows), length), tokenizer.pad_token_id or 0, dtype=np.int64)
    mask = np.zeros_like(ids)
    for row, window in enumerate(windows):
        ids[row, : len(window.pieces)] = window.pieces
        mask[row, : len(window.pieces)] = 1
    return ids, mask


def split_into_windows(
    doc: int, words: Sequence[list[int]], special: tuple[list[int], list[int]], max_length: int
) -> Iterator[Window]:
    """Split one Doc's word pieces into overlapping windows that predict each word once.

    doc (int): The index of the Doc.
    words (Sequence[list[int]]): The piece ids of each word.
    special (tuple[list[int], list[int]]): The special tokens to put before and after each window.
    max_length (int): The maximum number of pieces in a window.
    """
    prefix, suffix = special
    pieces = [piece for word in words for piece in word]
    offsets = np.cumsum([0, *map(len, words)])
    room = max_length - len(prefix) - len(suffix)
    # The windows get similar lengths, so that the last is not very short.
    n_windows = 1 if len(pieces) <= room else -(-len(pieces) // (room - 2 * CONTEXT_PIECES))
    edges = offsets[:-1].searchsorted(np.linspace(0, len(pieces), n_windows + 1)).tolist()
    for first, stop in zip(edges, edges[1:], strict=False):
        if first < stop:
            start = offsets[offsets.searchsorted(offsets[first] - CONTEXT_PIECES)]
            end = min(start + room, len(pieces))
            firsts = offsets[first:stop] - start + len(prefix)
            yield Window(doc, [*prefix, *pieces[start:end], *suffix], range(first, stop), firsts)


def pack_windows(windows: Sequence[Window], size: int, n_prefix: int) -> list[tuple[Window, range]]:
    """Join consecutive short windows, to save padding and to train on long texts too.

    windows (Sequence[Window]): The windows to join.
    size (int): The maximum number of pieces in a joined window.
    n_prefix (int): The number of special tokens that start a window. One more ends it.
    RETURNS (list[tuple[Window, range]]): Each joined window, with the indices of its parts.
    """
    starts, room = [], 0
    for index, window in enumerate(windows):
        if len(window.pieces) > room:
            starts.append(index)
            room = size
        room -= len(window.pieces) - n_prefix - 1
    groups = map(range, starts, [*starts[1:], len(windows)])
    return [(_join_windows([windows[i] for i in group], n_prefix), group) for group in groups]


def _join_windows(windows: Sequence[Window], n_prefix: int) -> Window:
    """Concatenate short windows into one, with special tokens only at its start and its end."""
    pieces, by_window = windows[0].pieces[:n_prefix], []
    for window in windows:
        by_window.append(window.firsts + len(pieces) - n_prefix)
        pieces = pieces + window.pieces[n_prefix:-1]
    firsts = np.concatenate(by_window)
    return Window(-1, pieces + windows[-1].pieces[-1:], range(len(firsts)), firsts)
