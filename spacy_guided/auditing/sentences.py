"""Splitting gold Docs into sentences with non-overlapping labels, for an audit's models."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from spacy.attrs import ORTH, SPACY
from spacy.tokens import Doc, Span

from ..annotation.layers import IOB_MISSING, AttributeLayer, Layer
from ..annotation.nesting import group_by_depth
from ..annotation.stores.docs import DocTokenStore
from ..inference.sentences import find_sentence_starts

Range = tuple[int, int, str]  # a span's start token, stop token and label


class SentenceDoc(NamedTuple):
    """One sentence of a gold Doc, copied into a new Doc with its labels as entities or as tags."""

    doc: Doc
    doc_index: int  # of the gold Doc
    offset: int  # of its first token in the gold Doc


def gold_ranges(layer: Layer, doc: Doc) -> set[Range]:
    """Return a Doc's gold spans as (start, stop, label). Token attributes have no spans."""
    spans = () if layer.is_token_level else layer.gold_spans(doc)
    return {(span.start, span.end, span.label_) for span in spans if len(span) and span.label}


def flat_sentences(docs: list[Doc], layer: Layer, is_nested: bool) -> Iterator[list[SentenceDoc]]:
    """Split Docs into sentences whose spans do not overlap.

    YIELDS (list[SentenceDoc]): All the sentences with their outermost spans, and then, if the spans
        are nested, all the sentences again with their innermost spans.
    """
    ranges = [gold_ranges(layer, doc) for doc in docs]
    for flatten in [_outermost_spans, _innermost_spans] if is_nested else [_outermost_spans]:
        sentences: list[SentenceDoc] = []
        for index, (doc, spans) in enumerate(zip(docs, ranges, strict=True)):
            sentences += _split_sentences(index, doc, layer, spans, flatten(spans))
        yield sentences


def _outermost_spans(ranges: set[Range]) -> list[Range]:
    return group_by_depth(ranges)[0]


def _innermost_spans(ranges: set[Range]) -> list[Range]:
    kept: list[Range] = []
    taken: set[int] = set()
    for start, stop, label in sorted(ranges, key=lambda span: (span[1] - span[0], span)):
        if taken.isdisjoint(range(start, stop)):
            kept.append((start, stop, label))
            taken.update(range(start, stop))
    return sorted(kept)


def _split_sentences(
    doc_index: int, doc: Doc, layer: Layer, all_spans: set[Range], flat: Sequence[Range]
) -> Iterator[SentenceDoc]:
    """Yield a Doc's annotated sentences with the `flat` spans. No gold span is split."""
    inside_span, known = np.zeros(len(doc), dtype=bool), layer.annotated_mask(doc)
    for start, stop, _ in all_spans:
        inside_span[start + 1 : stop] = True
    words, spaces = doc.to_array([ORTH, SPACY]).T.tolist()
    tags = doc.to_array(layer.attribute) if isinstance(layer, AttributeLayer) else None
    span_starts = np.array([span[0] for span in flat])
    (starts,) = find_sentence_starts(DocTokenStore([doc]), inside_span)
    for start, stop in pairwise([*starts, len(doc)]):
        if not known[start:stop].any() or not doc[start:stop].text.strip():
            continue
        sent: Any = Doc(doc.vocab, words=words[start:stop], spaces=spaces[start:stop])
        sent.has_unknown_spaces = doc.has_unknown_spaces
        if tags is not None:
            sent.from_array(["TAG"], tags[start:stop])
        else:
            spans = flat[slice(*span_starts.searchsorted([start, stop]))]
            sent.set_ents([Span(sent, a - start, b - start, label) for a, b, label in spans])
            iob = np.where(known[start:stop], sent.to_array("ENT_IOB"), IOB_MISSING)
            sent.from_array(["ENT_IOB"], iob.astype(np.uint64))
        yield SentenceDoc(sent, doc_index, start)
