"""Overlapping spans as a few depths, each of which has one label a token.

    words     the  Bank   of     England  's  governor
    depth 0   B-PER ......................... L-PER
    depth 1   B-ORG ............ L-ORG
    depth 2                      U-LOC

Importing this does not import spaCy.
"""

from collections.abc import Iterable, Sequence
from typing import Any, TypeVar

# It starts with its start, its stop and its label.
Ranged = TypeVar("Ranged", bound=Sequence[Any])


def by_depth(spans: Iterable[Ranged]) -> list[list[Ranged]]:
    """Each span lies at the first depth where no longer or earlier one is in its way.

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
    """Those that a flat layer, such as `doc.ents`, has no room for."""
    return [span for own in by_depth(spans)[1:] for span in own]
