"""Overlapping spans as a few depths, each of which has one label a token.

    words     the  Bank   of     England  's  governor
    depth 0   B-PER ......................... L-PER
    depth 1   B-ORG ............ L-ORG
    depth 2                      U-LOC

Importing this does not import spaCy.
"""

from collections.abc import Iterable, Sequence
from typing import Any, TypeVar

# A sequence whose first three items are a span's start, stop and label.
Ranged = TypeVar("Ranged", bound=Sequence[Any])


def by_depth(spans: Iterable[Ranged]) -> list[list[Ranged]]:
    """Sort spans into depths: each goes to the first where no longer or earlier one overlaps it.

    So a span that crosses a longer one lies under it, as does a second label on the same words.
    There is always a depth 0.
    """
    ordered = sorted(spans, key=lambda span: (span[0] - span[1], span[0], span[2]))
    length = max((span[1] for span in ordered), default=0)
    depths: list[list[Ranged]] = [[]]
    taken = [bytearray(length)]
    for span in ordered:
        start, stop = span[:2]
        depth = next((i for i, x in enumerate(taken) if x.find(1, start, stop) < 0), len(taken))
        if depth == len(taken):
            depths.append([])
            taken.append(bytearray(length))
        depths[depth].append(span)
        taken[depth][start:stop] = b"\1" * (stop - start)
    return [sorted(own, key=lambda span: span[0]) for own in depths]


def inner(spans: Iterable[Ranged]) -> list[Ranged]:
    """The spans below depth 0, which a flat layer such as `doc.ents` has no room for."""
    return [span for own in by_depth(spans)[1:] for span in own]
