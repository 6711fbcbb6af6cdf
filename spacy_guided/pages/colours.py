"""Background colours for span labels."""

from collections.abc import Iterable
from itertools import cycle

# Black text is legible on each, and the first ones are the furthest apart.
SPAN_COLOURS = [
    *("#8fd3f4", "#ffb870", "#a8e68a", "#d6b3ff", "#fff06a", "#ff9fc0", "#5fe0c4", "#d0d0d0"),
    *("#c9a27e", "#8fa6ff", "#ff8577", "#b8bd4f", "#f590f5", "#5db88a", "#ffe3d9", "#dcfbf6"),
]


def assign_colours(types: Iterable[str]) -> dict[str, str]:
    """Map each span label to a background colour, reusing colours if there are too few."""
    return dict(zip(types, cycle(SPAN_COLOURS)))
