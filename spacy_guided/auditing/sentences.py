"""The data as single sentences with one flat layer of labels, which is what the folds learn."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from spacy.attrs import ORTH, SPACY
from spacy.tokens import Doc, Span

from ..annotation.layers import IOB_MISSING, AttributeLayer, Layer
from ..annotation.nesting import by_depth
from ..inference.sentences import sentence_starts

Range = tuple[int, int, str]


class SentenceDoc(NamedTuple):
    """A sentence of a gold Doc."""

    doc: Doc  # with the labels as its entities, or as its tags
    owner: int
    offset: int  # of its first token in the gold Doc


def ranges_of(layer: Layer, doc: Doc) -> set[Range]:
    spans = () if layer.of_tokens else layer.gold_of(doc)
    return {(span.start, span.end, span.label_) for span in spans if len(span) and span.label}


def views_of(docs: Sequence[Doc], layer: Layer, is_nested: bool) -> list[list[SentenceDoc]]:
    """The sentences with flat labels. Nested spans give two lists: outermost and innermost."""
    ranges = [ranges_of(layer, doc) for doc in docs]
    choices = [_outermost, _innermost] if is_nested else [_outermost]
    return [
        [
            piece
            for owner, (doc, own) in enumerate(zip(docs, ranges, strict=True))
            for piece in _pieces(owner, doc, layer, own, flatten(own))
        ]
        for flatten in choices
    ]


def _outermost(ranges: set[Range]) -> list[Range]:
    return by_depth(ranges)[0]


def _innermost(ranges: set[Range]) -> list[Range]:
    kept: list[Range] = []
    taken: set[int] = set()
    for own in sorted(ranges, key=lambda own: (own[1] - own[0], own)):
        if taken.isdisjoint(range(*own[:2])):
            kept.append(own)
            taken.update(range(*own[:2]))
    return sorted(kept)


def _pieces(
    owner: int, doc: Doc, layer: Layer, every: set[Range], flat: Sequence[Range]
) -> Iterator[SentenceDoc]:
    goes_on, known = np.zeros(len(doc), dtype=bool), layer.known(doc)
    for start, stop, _ in every:
        goes_on[start + 1 : stop] = True
    words, spaces = doc.to_array([ORTH, SPACY]).T.tolist()
    tags = doc.to_array(layer.attribute) if isinstance(layer, AttributeLayer) else None
    firsts = np.array([own[0] for own in flat])
    for start, stop in pairwise([*sentence_starts(doc, goes_on), len(doc)]):
        if not known[start:stop].any() or not doc[start:stop].text.strip():
            continue
        piece: Any = Doc(doc.vocab, words=words[start:stop], spaces=spaces[start:stop])
        piece.has_unknown_spaces = doc.has_unknown_spaces
        if tags is not None:
            piece.from_array(["TAG"], tags[start:stop])
        else:
            own = flat[slice(*firsts.searchsorted([start, stop]))]
            piece.set_ents([Span(piece, a - start, b - start, label) for a, b, label in own])
            iob = np.where(known[start:stop], piece.to_array("ENT_IOB"), IOB_MISSING)
            piece.from_array(["ENT_IOB"], iob.astype(np.uint64))
        yield SentenceDoc(piece, owner, start)
