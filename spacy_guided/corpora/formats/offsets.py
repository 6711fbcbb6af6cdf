"""Placing spans of characters on tokens, without teaching anything false."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable
from itertools import accumulate

from ..sentences import Spans


def align_offsets(
    text: str,
    words: list[str],
    spaces: list[bool],
    offsets: list[tuple[int, int, str]],
    warn: Callable[[str], None],
) -> Spans:
    """The tokens under a span that cannot be kept are unknown, not outside."""
    starts = [0, *accumulate(len(word) + space for word, space in zip(words, spaces, strict=True))]
    ends = [start + len(word) for start, word in zip(starts, words, strict=False)]
    taken, doubtful = bytearray(len(words)), bytearray(len(words))
    ranges = []
    # The longest of overlapping spans wins, then the earliest, as in spaCy's filter_spans.
    for start, end, label in sorted(set(offsets), key=lambda span: (span[0] - span[1], span)):
        covered = text[start:end]
        if covered.isspace():
            warn("Spans of whitespace alone, skipped")
            continue
        if covered != covered.strip():
            warn("Spans trimmed of whitespace")
            start, end = end - len(covered.lstrip()), start + len(covered.rstrip())
        first, last = bisect_right(ends, start), bisect_left(starts, end)
        cover = b"\1" * (last - first)
        if starts[first] != start or ends[last - 1] != end:
            warn("Spans that miss token boundaries, left unannotated (see --lang)")
            doubtful[first:last] = cover
        elif taken.find(1, first, last) >= 0:
            warn("Spans that overlap a longer or earlier one, left unannotated")
            doubtful[first:last] = cover
        else:
            taken[first:last] = cover
            ranges.append((first, last, label))
    return Spans(sorted(ranges), [i for i in range(len(words)) if doubtful[i] and not taken[i]])
