"""Placing spans of characters on tokens, without teaching anything false."""

import unicodedata
from bisect import bisect_left, bisect_right
from itertools import accumulate, pairwise

from ..findings import Harm
from ..sentences import Sentence, Spans
from .kinds import Mark
from .units import Warn, is_word_edge

# An edge that is one letter away from that of so long a word is a slip of the mouse.
SHORTEST_SLIPPED_WORD = 4


def tidied(text: str, marks: list[Mark], edges: set[int], warn: Warn) -> list[Mark]:
    """The marks as they were meant. `edges` are those of the tokens."""
    kept = []
    for mark in marks:
        covered = text[mark.start : mark.end]
        if covered.isspace():
            warn("Spans of whitespace alone, skipped")
            continue
        start, end = mark.end - len(covered.lstrip()), mark.start + len(covered.rstrip())
        if covered != covered.strip():
            warn("Spans trimmed of whitespace")
        first, stop = (x if x in edges else _meant_edge(text, x) for x in (start, end))
        if first is None or stop is None or not text[first:stop].strip():
            warn("Spans that miss token boundaries in mid-word, left unannotated", harm=Harm.LOSS)
            mark = mark._replace(is_doubtful=True)
        elif (first, stop) != (start, end):
            warn("Spans moved by one letter to the edge of a word")
            moved = text[first:stop]
            start, end = stop - len(moved.lstrip()), first + len(moved.rstrip())
        kept.append(mark._replace(start=start, end=end))
    return kept


def _meant_edge(text: str, offset: int) -> int | None:
    """The offset itself if two parts meet there, as in "5|kg". Else the word's edge next to it."""
    while offset < len(text) and unicodedata.category(text[offset]).startswith("M"):
        offset += 1  # an accent belongs to its letter
    left, right = text[offset - 1 : offset], text[offset : offset + 1]
    changes_kind = left.isdigit() != right.isdigit() or (left.islower() and right.isupper())
    if changes_kind or is_word_edge(text, offset):
        return offset
    for step in (1, -1):
        inner = range(offset, offset - step * (SHORTEST_SLIPPED_WORD - 1), -step)
        is_long = not any(is_word_edge(text, place) for place in inner)
        if is_long and is_word_edge(text, offset + step):
            return offset + step
    return None


def token_offsets(sentence: Sentence) -> tuple[list[int], list[int]]:
    pairs = list(zip(sentence.words, sentence.spaces or [], strict=True))
    starts = [0, *accumulate(len(word) + space for word, space in pairs)][:-1]
    return starts, [start + len(word) for start, word in zip(starts, sentence.words, strict=True)]


def split_tokens(sentence: Sentence, cuts: list[int]) -> Sentence:
    """Cut the tokens at these sorted offsets. Each piece keeps its token's tags."""
    words, spaces, sources = [], [], []
    for index, (start, end) in enumerate(zip(*token_offsets(sentence), strict=True)):
        inside = cuts[bisect_right(cuts, start) : bisect_left(cuts, end)]
        for first, stop in pairwise([start, *inside, end]):
            words.append(sentence.words[index][first - start : stop - start])
            spaces.append(stop == end and (sentence.spaces or [])[index])
            sources.append(index)
    values = {role: [own[i] for i in sources] for role, own in sentence.values.items()}
    return Sentence(words, spaces, values)


def align(sentence: Sentence, marks: list[Mark], is_partial: bool, warn: Warn) -> Spans:
    """The tokens under a span that cannot be kept are unknown, not outside."""
    starts, ends = token_offsets(sentence)
    taken, doubtful = bytearray(len(starts)), bytearray([is_partial]) * len(starts)
    doubted = {mark[:3] for mark in marks if mark.is_doubtful}
    ranges = []
    # The longest of overlapping spans wins, then the earliest, as in spaCy's filter_spans.
    for span in sorted({mark[:3] for mark in marks}, key=lambda span: (span[0] - span[1], span)):
        first, last = bisect_right(ends, span[0]), bisect_left(starts, span[1])
        cover = b"\1" * (last - first)
        if span in doubted:
            doubtful[first:last] = cover
        elif taken.find(1, first, last) >= 0:
            warn("Spans that overlap a longer or earlier one, left unannotated", harm=Harm.LOSS)
            doubtful[first:last] = cover
        else:
            taken[first:last] = cover
            ranges.append((first, last, span[2]))
    return Spans(sorted(ranges), [i for i in range(len(starts)) if doubtful[i] and not taken[i]])
