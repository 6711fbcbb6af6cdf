"""Splits overlapping spans into depths (nesting levels), each with one label per token.

    words     the  Bank   of     England  's  governor
    depth 0   B-PER ......................... L-PER
    depth 1   B-ORG ............ L-ORG
    depth 2                      U-LOC

This module does not import spaCy.
"""

from collections.abc import Iterable, Sequence
from typing import Any, TypeVar

# A sequence whose first three items are a span's start, stop and label.
SpanT = TypeVar("SpanT", bound=Sequence[Any])


def group_by_depth(spans: Iterable[SpanT]) -> list[list[SpanT]]:
    """Group overlapping spans into depths (nesting levels), within which no spans overlap.

    Each span goes to the first depth where no longer or earlier span overlaps it. A span that
    crosses a longer one therefore lies under it, as does a second label on the same words. There is
    always a depth 0.
    """
    ordered = sorted(spans, key=lambda span: (span[0] - span[1], span[0], span[2]))
    length = max((span[1] for span in ordered), default=0)
    depths: list[list[SpanT]] = [[]]
    taken = [bytearray(length)]
    for span in ordered:
        start, stop = span[:2]
        depth = next((i for i, row in enumerate(taken) if row.find(1, start, stop) < 0), len(taken))
        if depth == len(taken):
            depths.append([])
            taken.append(bytearray(length))
        depths[depth].append(span)
        taken[depth][start:stop] = b"\1" * (stop - start)
    return [sorted(level, key=lambda span: span[0]) for level in depths]


def inner_spans(spans: Iterable[SpanT]) -> list[SpanT]:
    """Return the spans that lie under a longer or earlier one, and so do not fit in `doc.ents`."""
    return [span for level in group_by_depth(spans)[1:] for span in level]
