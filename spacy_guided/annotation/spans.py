"""Spans as arrays of BILOU ids, the form in which the rest of the package passes them.

Id 0 is O. A token of a span of type t has the id 1 + 4 * t + its position: B, I, L or U.
A negative id is an unknown label.
"""

from collections.abc import Sequence

import numpy as np

OUTSIDE = 0
N_POSITIONS = 4
BEGIN, INSIDE, LAST, UNIT = range(N_POSITIONS)


def bilou_names(types: Sequence[str]) -> list[str]:
    return ["O", *(f"{position}-{name}" for name in types for position in "BILU")]


def type_of(ids: np.ndarray) -> np.ndarray:
    """The index of each token's span type, which is negative outside any span."""
    return (ids - 1) // N_POSITIONS


def _position_of(ids: np.ndarray) -> np.ndarray:
    """BEGIN, INSIDE, LAST or UNIT for each token. The value is meaningless outside a span."""
    return (ids - 1) & (N_POSITIONS - 1)  # the remainder, several times quicker than by %


def opens(ids: np.ndarray) -> np.ndarray:
    position = _position_of(ids)
    return (ids > 0) & ((position == BEGIN) | (position == UNIT))


def closes(ids: np.ndarray) -> np.ndarray:
    return (ids > 0) & (_position_of(ids) >= LAST)


def goes_on(ids: np.ndarray) -> np.ndarray:
    return (ids > 0) & ~opens(ids)


def ids_from_edges(types: np.ndarray, first: np.ndarray, last: np.ndarray) -> np.ndarray:
    """BILOU ids from each token's type (negative if none) and whether it opens or closes a span."""
    positions = np.where(last, np.where(first, UNIT, LAST), np.where(first, BEGIN, INSIDE))
    return np.where(types >= 0, 1 + N_POSITIONS * types + positions, OUTSIDE).astype(np.int32)


def write_span(ids: np.ndarray, start: int, stop: int, span_type: int) -> None:
    base = 1 + N_POSITIONS * span_type
    if stop - start == 1:
        ids[start] = base + UNIT
    elif stop > start:
        ids[start:stop] = base + INSIDE
        ids[start], ids[stop - 1] = base + BEGIN, base + LAST


def read_spans(ids: np.ndarray) -> np.ndarray:
    """One row a span: start, stop and type."""
    starts = opens(ids).nonzero()[0]
    return np.stack([starts, closes(ids).nonzero()[0] + 1, type_of(ids[starts])], axis=1)


def touching(ids: np.ndarray, flags: np.ndarray) -> np.ndarray:
    """Whether each token is in a span that has a flagged token."""
    numbers, is_inside = opens(ids).cumsum(), ids > 0
    is_touched = np.zeros(len(ids) + 1, dtype=bool)
    is_touched[numbers[is_inside & flags]] = True
    return is_inside & is_touched[numbers]


def bounds_between_spans(bounds: np.ndarray, ids: np.ndarray) -> np.ndarray:
    """Leave out the sentence bounds that would cut a span in two."""
    cuts = np.append(goes_on(ids), False)
    return bounds[~cuts[bounds]]


def cut(ids: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """The ids with spans split so that none runs across the start of one of these positions."""
    first, last = opens(ids), closes(ids)
    first[positions] = last[positions - 1] = True
    return ids_from_edges(type_of(ids), first, last)


def vote(ballots: Sequence[np.ndarray]) -> np.ndarray:
    """Keep the spans that more than half of the ballots hold, whole.

    Two such spans share a ballot, so they cannot overlap.
    """
    spans, votes = np.unique(
        np.concatenate([read_spans(ballot) for ballot in ballots]), axis=0, return_counts=True
    )
    ids = np.zeros(len(ballots[0]), dtype=np.int32)
    for start, stop, span_type in spans[2 * votes > len(ballots)].tolist():
        write_span(ids, start, stop, span_type)
    return ids
