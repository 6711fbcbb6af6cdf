"""Aligning character spans with tokens, leaving doubtful tokens unannotated."""

from bisect import bisect_left, bisect_right
from itertools import accumulate, pairwise

from ..sentences import Sentence, SpanAnnotation
from .item_types import Mark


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


def align(
    sentence: Sentence, marks: list[Mark], is_partial: bool = False
) -> tuple[SpanAnnotation, list[tuple[int, int, str]]]:
    """The marks as token spans: those that do not overlap, and those displaced by an overlap.

    Tokens that only a displaced or doubtful mark covers are unknown, not outside.
    """
    starts, ends = token_offsets(sentence)
    taken, doubtful = bytearray(len(starts)), bytearray([is_partial]) * len(starts)
    doubted = {mark[:3] for mark in marks if mark.is_doubtful}
    flat, overlapped = [], []
    # The longest of overlapping spans wins, then the earliest, as in spaCy's filter_spans.
    for span in sorted({mark[:3] for mark in marks}, key=lambda span: (span[0] - span[1], span)):
        first, last = bisect_right(ends, span[0]), bisect_left(starts, span[1])
        cover = b"\1" * (last - first)
        if span in doubted or taken.find(1, first, last) >= 0:
            overlapped += [(first, last, span[2])] * (span not in doubted)
            doubtful[first:last] = cover
        else:
            taken[first:last] = cover
            flat.append((first, last, span[2]))
    unknown = [i for i in range(len(starts)) if doubtful[i] and not taken[i]]
    return SpanAnnotation(sorted(flat), unknown), overlapped
