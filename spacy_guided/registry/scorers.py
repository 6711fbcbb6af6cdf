"""The registered scorers. Each is called with its component's `cfg` as keywords.

spaCy's own give full credit for one piece of a gold token, such as the "Jean" of "Jean-Claude".
The components' default scorers go by character offsets instead.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from spacy.pipeline.morphologizer import morphologizer_score
from spacy.scorer import PRFScore, Scorer
from spacy.tokens import Doc, Span
from spacy.training import Example

from ..annotation.layers import CHUNKS, ENTITIES, SPANS, Layer
from ..tokenization.detokenization import words_of
from ..tokenization.token_alignment import TokenAlignment

Scores = dict[str, Any]
# Where a span starts and ends, in characters other than whitespace, and its label.
Extent = tuple[int, int, str]


def score_tags(
    examples: Iterable[Example], *, attributes: Sequence[str] = ("tag",), **_: Any
) -> Scores:
    scores = Scorer.score_token_attr(examples, "tag") if "tag" in attributes else {}
    if set(attributes) - {"tag"}:
        others = morphologizer_score(examples)
        scores |= {key: others[key] for key in others if key.split("_")[0] in attributes}
    return scores


def score_chunks(
    examples: Iterable[Example],
    *,
    spans_key: str = CHUNKS.key,
    phrase_types: Sequence[str] | None = None,
    **_: Any,
) -> Scores:
    """As conlleval does: a chunk is right if both its ends and its type are."""
    layer = CHUNKS.narrowed(spans_key, phrase_types)
    annotated = [example for example in examples if layer.is_in(example.reference)]
    return Scorer.score_spans(annotated, spans_key, getter=lambda doc, _: layer.spans_of(doc))


def score_tags_by_offsets(
    examples: Iterable[Example], *, attributes: Sequence[str] = ("tag",), **_: Any
) -> Scores:
    """A gold token is right if all its characters have its label."""
    return score_tags([_on_gold_tokens(x, attributes) for x in examples], attributes=attributes)


def _on_gold_tokens(example: Example, attributes: Sequence[str]) -> Example:
    doc, gold = example.predicted, example.reference
    overlaps = TokenAlignment(doc, gold)
    names: list[Any] = [attribute.upper() for attribute in attributes]
    table: Any = np.stack([overlaps.on_gold_tokens(doc.to_array(x)) for x in names], axis=1)
    moved = Doc(doc.vocab, words=words_of(gold)).from_array(names, table)
    return Example(moved, gold)


def score_entities_by_offsets(examples: Iterable[Example], **_: Any) -> Scores:
    return _score_layer(ENTITIES, examples)


def score_spans_by_offsets(
    examples: Iterable[Example],
    *,
    spans_key: str = SPANS.key,
    annotate_ents: bool = False,
    **_: Any,
) -> Scores:
    examples = list(examples)
    scores = _score_layer(SPANS.narrowed(spans_key, None), examples)
    return scores | _score_layer(ENTITIES, examples) if annotate_ents else scores


class SpanJudge:
    """An example's gold spans, for judging any predictions on the same tokens."""

    def __init__(self, layer: Layer, example: Example) -> None:
        reference = example.reference
        self._layer, self._overlaps = layer, TokenAlignment(example.predicted, reference)
        lengths = self._overlaps.gold_ends - self._overlaps.gold_starts
        self._is_unknown = (~layer.known(reference)).repeat(lengths)
        self.gold = _extents(self._overlaps, (), layer.gold_of(reference))[1]

    def judged(self, doc: Doc) -> dict[Extent, Span]:
        """A predicted span that touches an unannotated token is not judged."""
        found = _extents(self._overlaps, self._layer.spans_of(doc), ())[0]
        return {x: span for x, span in found.items() if not self._is_unknown[x[0] : x[1]].any()}


def judged_and_gold(layer: Layer, example: Example) -> tuple[dict[Extent, Span], set[Extent]]:
    judge = SpanJudge(layer, example)
    return judge.judged(example.predicted), judge.gold


def _score_layer(layer: Layer, examples: Iterable[Example]) -> Scores:
    extents = (judged_and_gold(layer, x) for x in examples if layer.is_in(x.reference))
    return _span_scores(layer.score_prefix, extents)


def score_lemmas_by_offsets(examples: Iterable[Example], **_: Any) -> Scores:
    return Scorer.score_token_attr([_on_gold_tokens(x, ["lemma"]) for x in examples], "lemma")


def score_sentences_by_offsets(examples: Iterable[Example], **_: Any) -> Scores:
    def sentences(doc: Doc) -> list[Span]:
        every = doc.sents if doc.has_annotation("SENT_START") else [doc[:]]
        return [span for span in every if span.text.strip()]

    pairs = [
        (x.predicted, x.reference) for x in examples if x.reference.has_annotation("SENT_START")
    ]
    extents = (_extents(TokenAlignment(*docs), *map(sentences, docs)) for docs in pairs)
    return {
        x: score for x, score in _span_scores("sents", extents).items() if x != "sents_per_type"
    }


def score_chunks_by_offsets(
    examples: Iterable[Example],
    *,
    spans_key: str = CHUNKS.key,
    phrase_types: Sequence[str] | None = None,
    **_: Any,
) -> Scores:
    return _score_layer(CHUNKS.narrowed(spans_key, phrase_types), examples)


def _extents(
    overlaps: TokenAlignment, found: Iterable[Span], gold: Iterable[Span]
) -> tuple[dict[Extent, Span], set[Extent]]:
    return (
        {(overlaps.starts[x.start], overlaps.ends[x.end - 1], x.label_): x for x in found},
        {(overlaps.gold_starts[x.start], overlaps.gold_ends[x.end - 1], x.label_) for x in gold},
    )


def _span_scores(prefix: str, extents: Iterable[tuple[Iterable[Extent], set[Extent]]]) -> Scores:
    total, by_type = PRFScore(), defaultdict[str, PRFScore](PRFScore)
    for judged, gold in extents:
        total.score_set(found := set(judged), gold)
        for label in sorted({label for _, _, label in found | gold}):
            by_type[label].score_set(*({x for x in xs if x[2] == label} for xs in (found, gold)))
    scores = {**total.to_dict(), "per_type": {x: score.to_dict() for x, score in by_type.items()}}
    return {f"{prefix}_{name}": value if len(total) else None for name, value in scores.items()}


def tagger_scorer_v1() -> Callable[..., Scores]:
    return score_tags


def chunker_scorer_v1() -> Callable[..., Scores]:
    return score_chunks


def tagger_scorer_v2() -> Callable[..., Scores]:
    return score_tags_by_offsets


def chunker_scorer_v2() -> Callable[..., Scores]:
    return score_chunks_by_offsets


def ner_scorer_v1() -> Callable[..., Scores]:
    return score_entities_by_offsets


def spancat_scorer_v1() -> Callable[..., Scores]:
    return score_spans_by_offsets


def senter_scorer_v1() -> Callable[..., Scores]:
    return score_sentences_by_offsets


def lemmatizer_scorer_v1() -> Callable[..., Scores]:
    return score_lemmas_by_offsets
