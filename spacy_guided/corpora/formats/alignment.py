"""Locating names in a text, and aligning character spans with tokens."""

import re
from bisect import bisect_left, bisect_right
from itertools import accumulate, pairwise

from ...tokenization.unspaced_scripts import is_unspaced
from ..sentences import Sentence, SpanAnnotation
from .item_types import TextSpan


def find_occurrences(name: str, text: str) -> list[tuple[int, int]]:
    """Find the (start, end) of each occurrence of a name in a text.

    Whole-word matches are tried first, then case-insensitive ones, and last, for a name in a script
    without case, matches inside words.
    """
    if not (pattern := phrase_pattern(name)):
        return []
    first, last = (x.isalnum() and not is_unspaced(x) for x in (name.strip()[0], name.strip()[-1]))
    neighbour = r"[^\W\u0e00-\u0e7f\u3001-\u9fff_]"
    whole = (f"(?<!{neighbour})" if first else "") + pattern + (f"(?!{neighbour})" if last else "")
    forms = [whole, f"(?i){whole}"]
    if name.lower() == name.upper() and not any(map(str.isdigit, name)):
        forms.append(pattern)
    for form in forms:
        if offsets := [match.span() for match in re.finditer(form, text)]:
            return offsets
    return []


def phrase_pattern(phrase: str) -> str:
    """A regular expression for a phrase, in which any run of whitespace matches any other."""
    return r"\s+".join(map(re.escape, phrase.split()))


def token_offsets(sentence: Sentence) -> tuple[list[int], list[int]]:
    """The start and end character offsets of the sentence's tokens, as two lists."""
    pairs = list(zip(sentence.words, sentence.spaces or [], strict=True))
    starts = [0, *accumulate(len(word) + space for word, space in pairs)][:-1]
    return starts, [start + len(word) for start, word in zip(starts, sentence.words, strict=True)]


def split_tokens(sentence: Sentence, cuts: list[int]) -> Sentence:
    """Split tokens at the sorted character offsets `cuts`. Each piece keeps its token's tags."""
    words, spaces, sources = [], [], []
    for index, (start, end) in enumerate(zip(*token_offsets(sentence), strict=True)):
        inside = cuts[bisect_right(cuts, start) : bisect_left(cuts, end)]
        for first, stop in pairwise([start, *inside, end]):
            words.append(sentence.words[index][first - start : stop - start])
            spaces.append(stop == end and (sentence.spaces or [])[index])
            sources.append(index)
    values = {role: [column[i] for i in sources] for role, column in sentence.values.items()}
    return Sentence(words, spaces, values)


def align_spans(
    sentence: Sentence, spans: list[TextSpan], is_partial: bool = False
) -> tuple[SpanAnnotation, list[tuple[int, int, str]]]:
    """Convert character spans to token spans.

    Of overlapping spans the longest wins, then the earliest, as in spaCy's `filter_spans`. A token
    that is covered only by a losing or uncertain span is unannotated, not outside.

    is_partial (bool): Whether tokens with no span are unannotated too.
    RETURNS (tuple): The non-overlapping spans, and the (start, end, label) of those that lost.
    """
    starts, ends = token_offsets(sentence)
    taken, uncertain = bytearray(len(starts)), bytearray([is_partial]) * len(starts)
    uncertain_spans = {span[:3] for span in spans if span.is_uncertain}
    flat, displaced = [], []
    for span in sorted({span[:3] for span in spans}, key=lambda span: (span[0] - span[1], span)):
        first, last = bisect_right(ends, span[0]), bisect_left(starts, span[1])
        cover = b"\1" * (last - first)
        if span in uncertain_spans or taken.find(1, first, last) >= 0:
            uncertain[first:last] = cover
            if span not in uncertain_spans:
                displaced.append((first, last, span[2]))
        else:
            taken[first:last] = cover
            flat.append((first, last, span[2]))
    unknown = [i for i in range(len(starts)) if uncertain[i] and not taken[i]]
    return SpanAnnotation(sorted(flat), unknown), displaced
