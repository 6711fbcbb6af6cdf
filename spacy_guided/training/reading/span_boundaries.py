"""Finding gold spans whose boundaries lie inside a tokenizer's tokens."""

from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

from spacy.tokens import Doc

from ...annotation.layers import Layer
from ...tokenization.cuts import CutPoint
from ...tokenization.detokenization import ensure_text, text_of, words_of
from ...tokenization.token_alignment import TextMismatchError, TokenAlignment


class MisalignedSpan(NamedTuple):
    """A gold span that starts or ends inside a token.

    doc_number (int): The position of its Doc in the data, counted from 1.
    gaps (list[Gap]): Each token that would have to be split, with the offset of the split.
    """

    doc_number: int
    text: str
    gaps: list[CutPoint]


class BoundaryStats(NamedTuple):
    """How well a tokenizer's tokens match the boundaries of the gold spans.

    words (Counter[str]): The counts of all the tokenizer's tokens.
    in_spans (Counter[str]): The counts of the tokens that lie inside gold spans.
    """

    words: Counter[str]
    in_spans: Counter[str]
    n_spans: int
    misses: list[MisalignedSpan]


def measure_boundaries(
    docs: list[Doc], layer: Layer, tokenizer: Callable[[str], Doc]
) -> BoundaryStats:
    """Tokenise the gold Docs' texts, and find the gold spans that start or end inside a token."""
    counts, in_spans = Counter[str](), Counter[str]()
    n_spans, misses = 0, []
    for number, gold in enumerate(docs, start=1):
        detokenized = ensure_text(gold)
        doc = tokenizer(text_of(detokenized))
        try:
            alignment = TokenAlignment(doc, detokenized)
        except TextMismatchError:
            continue
        counts.update(words := words_of(doc))
        starts, ends = alignment.starts, alignment.ends
        edges = {0, *ends.tolist()}
        for span in filter(len, layer.spans_of(gold)):
            n_spans += 1
            start, end = alignment.gold_starts[span.start], alignment.gold_ends[span.end - 1]
            in_spans.update(words[starts.searchsorted(start) : ends.searchsorted(end, "right")])
            if inside := {start, end} - edges:
                token_at = {edge: ends.searchsorted(edge) for edge in sorted(inside)}
                gaps = [(words[i], int(edge - starts[i])) for edge, i in token_at.items()]
                misses.append(MisalignedSpan(number, span.text, gaps))
    return BoundaryStats(counts, in_spans, n_spans, misses)
