"""Spans as arrays of BILOU ids, the form in which the rest of the package passes them.

Id 0 is O. A token of a span of type t has the id 1 + 4 * t + its position: B, I, L or U.
A negative id is an unknown label.
"""

from collections.abc import Sequence

import numpy as np

OUTSIDE = 0
IDS_PER_TYPE = 4
BEGIN, INSIDE, LAST, UNIT = range(IDS_PER_TYPE)


def bilou_names(types: Sequence[str]) -> list[str]:
    """Return the label name of every BILOU id for these span types: "O", "B-PER" and so on."""
    return ["O", *(f"{position}-{name}" for name in types for position in "BILU")]


def type_of(ids: np.ndarray) -> np.ndarray:
    """Return the index of each BILOU id's span type, which is negative outside any span."""
    return (ids - 1) // IDS_PER_TYPE


def _position_of(ids: np.ndarray) -> np.ndarray:
    """Return BEGIN, INSIDE, LAST or UNIT for each BILOU id. It is meaningless outside a span."""
    return (ids - 1) & (IDS_PER_TYPE - 1)  # the remainder, several times quicker than by %


def starts_span(ids: np.ndarray) -> np.ndarray:
    """Return whether each BILOU id is the first token of a span (B or U)."""
    position = _position_of(ids)
    return (ids > 0) & ((position == BEGIN) | (position == UNIT))


def ends_span(ids: np.ndarray) -> np.ndarray:
    """Return whether each BILOU id is the last token of a span (L or U)."""
    return (ids > 0) & (_position_of(ids) >= LAST)


def continues_span(ids: np.ndarray) -> np.ndarray:
    """Return whether each BILOU id continues the span of the token before it (I or L)."""
    return (ids > 0) & ~starts_span(ids)


def ids_from_edges(types: np.ndarray, first: np.ndarray, last: np.ndarray) -> np.ndarray:
    """Build BILOU ids from each token's type (negative for none) and span start and end flags."""
    positions = np.where(last, np.where(first, UNIT, LAST), np.where(first, BEGIN, INSIDE))
    return np.where(types >= 0, 1 + IDS_PER_TYPE * types + positions, OUTSIDE).astype(np.int32)


def write_span(ids: np.ndarray, start: int, stop: int, span_type: int) -> None:
    """Write the BILOU ids of one span into `ids[start:stop]`."""
    base = 1 + IDS_PER_TYPE * span_type
    if stop - start == 1:
        ids[start] = base + UNIT
    elif stop > start:
        ids[start:stop] = base + INSIDE
        ids[start], ids[stop - 1] = base + BEGIN, base + LAST


def read_spans(ids: np.ndarray) -> np.ndarray:
    """Decode BILOU ids to an array with one row for each span: start, stop and type."""
    starts = starts_span(ids).nonzero()[0]
    return np.stack([starts, ends_span(ids).nonzero()[0] + 1, type_of(ids[starts])], axis=1)


def in_flagged_span(ids: np.ndarray, flags: np.ndarray) -> np.ndarray:
    """Return whether each token is in a span that contains at least one flagged token."""
    span_numbers, is_inside = starts_span(ids).cumsum(), ids > 0
    is_flagged = np.zeros(len(ids) + 1, dtype=bool)
    is_flagged[span_numbers[is_inside & flags]] = True
    return is_inside & is_flagged[span_numbers]


def bounds_between_spans(bounds: np.ndarray, ids: np.ndarray) -> np.ndarray:
    """Return the sentence bounds without any that would split a span in two."""
    cuts = np.append(continues_span(ids), False)
    return bounds[~cuts[bounds]]


def split_at(ids: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """Return BILOU ids with the spans split, so that none continues into one of these positions."""
    first, last = starts_span(ids), ends_span(ids)
    first[positions] = last[positions - 1] = True
    return ids_from_edges(type_of(ids), first, last)


def majority_vote(predictions: Sequence[np.ndarray]) -> np.ndarray:
    """Keep the spans that more than half of the predictions contain exactly, as BILOU ids.

    Any two such spans occur together in some prediction, so they cannot overlap.
    """
    proposed = np.concatenate([read_spans(ids) for ids in predictions])
    spans, votes = np.unique(proposed, axis=0, return_counts=True)
    ids = np.zeros(len(predictions[0]), dtype=np.int32)
    for start, stop, span_type in spans[2 * votes > len(predictions)].tolist():
        write_span(ids, start, stop, span_type)
    return ids
