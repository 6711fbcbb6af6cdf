"""A colour for each type of span."""

from collections.abc import Iterable
from itertools import cycle

# Black text is legible on each, and the first ones are the furthest apart.
COLOURS = [
    *("#8fd3f4", "#ffb870", "#a8e68a", "#d6b3ff", "#fff06a", "#ff9fc0", "#5fe0c4", "#d0d0d0"),
    *("#c9a27e", "#8fa6ff", "#ff8577", "#b8bd4f", "#f590f5", "#5db88a", "#ffe3d9", "#dcfbf6"),
]


def colours_of(types: Iterable[str]) -> dict[str, str]:
    return dict(zip(types, cycle(COLOURS)))
