"""The ends of gold spans that lie inside a tokenizer's tokens."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

from spacy.tokens import Doc

from ...annotation.layers import Layer
from ...tokenization.cuts import Gap
from ...tokenization.detokenization import text_of, with_text, words_of
from ...tokenization.token_alignment import TextMismatchError, TokenAlignment


class Miss(NamedTuple):
    doc_number: int
    text: str
    gaps: list[Gap]


class Boundaries(NamedTuple):
    words: Counter[str]  # counts of the tokenizer's tokens
    in_spans: Counter[str]
    n_spans: int
    misses: list[Miss]


def survey(docs: Sequence[Doc], layer: Layer, tokenizer: Callable[[str], Doc]) -> Boundaries:
    counts, in_spans = Counter[str](), Counter[str]()
    n_spans, misses = 0, []
    for number, gold in enumerate(docs, start=1):
        written = with_text(gold)
        doc = tokenizer(text_of(written))
        try:
            overlaps = TokenAlignment(doc, written)
        except TextMismatchError:
            continue
        counts.update(words := words_of(doc))
        edges = {0, *overlaps.ends.tolist()}
        for span in filter(len, layer.spans_of(gold)):
            n_spans += 1
            start, end = overlaps.gold_starts[span.start], overlaps.gold_ends[span.end - 1]
            first, stop = (
                overlaps.starts.searchsorted(start),
                overlaps.ends.searchsorted(end, "right"),
            )
            in_spans.update(words[first:stop])
            if inside := {start, end} - edges:
                holders = {edge: overlaps.ends.searchsorted(edge) for edge in sorted(inside)}
                gaps = [(words[i], int(edge - overlaps.starts[i])) for edge, i in holders.items()]
                misses.append(Miss(number, span.text, gaps))
    return Boundaries(counts, in_spans, n_spans, misses)
