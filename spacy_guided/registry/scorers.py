"""The registered scorers. Each is called with its component's `cfg` as keywords.

spaCy's scorers give full credit for one piece of a gold token, such as the "Jean" of "Jean-Claude".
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

from ..annotation.layers import CHUNKS, ENTITIES, SENTENCES, SPANS, Layer
from ..tokenization.detokenization import words_of
from ..tokenization.token_alignment import TokenAlignment

Scores = dict[str, Any]
# Where a span starts and ends, in characters other than whitespace, and its label.
CharSpan = tuple[int, int, str]


def score_tags(
    examples: Iterable[Example], *, attributes: Sequence[str] = ("tag",), **_: Any
) -> Scores:
    """Score any of "tag", "pos" and "morph" as spaCy's tagger and morphologizer do."""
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
    """Score chunks as conlleval does: a chunk is correct if both its ends and its type are."""
    layer = CHUNKS.with_settings(spans_key, phrase_types)
    annotated = [example for example in examples if layer.is_in(example.reference)]
    return Scorer.score_spans(annotated, spans_key, getter=lambda doc, _: layer.spans_of(doc))


def score_tags_by_offsets(
    examples: Iterable[Example], *, attributes: Sequence[str] = ("tag",), **_: Any
) -> Scores:
    """Score tags on the gold tokens. One is correct if all its characters got its label."""
    return score_tags([_align_to_gold(x, attributes) for x in examples], attributes=attributes)


def _align_to_gold(example: Example, attributes: Sequence[str]) -> Example:
    """Move predicted attributes onto the gold tokens. A token whose pieces disagree gets none."""
    doc, gold = example.predicted, example.reference
    alignment = TokenAlignment(doc, gold)
    names: list[Any] = [attribute.upper() for attribute in attributes]
    table: Any = np.stack([alignment.project_to_gold(doc.to_array(x)) for x in names], axis=1)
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
    """Score a span group by character offsets, and with `annotate_ents` the entities too."""
    examples = list(examples)
    scores = _score_layer(SPANS.with_settings(spans_key, None), examples)
    return scores | _score_layer(ENTITIES, examples) if annotate_ents else scores


class GoldSpanComparer:
    """An example's gold spans as character offsets, to compare with predictions on its tokens."""

    def __init__(self, layer: Layer, example: Example) -> None:
        reference = example.reference
        self._layer, self._alignment = layer, TokenAlignment(example.predicted, reference)
        lengths = self._alignment.gold_ends - self._alignment.gold_starts
        self._is_unannotated = (~layer.annotated_mask(reference)).repeat(lengths)
        self.gold = _to_char_spans(self._alignment, (), layer.gold_spans(reference))[1]

    def scorable_spans(self, doc: Doc) -> dict[CharSpan, Span]:
        """A Doc's predicted spans by their offsets, except any that touch an unannotated token."""
        predicted = _to_char_spans(self._alignment, self._layer.spans_of(doc), ())[0]
        return {x: s for x, s in predicted.items() if not self._is_unannotated[x[0] : x[1]].any()}


def get_spans_to_score(
    layer: Layer, example: Example
) -> tuple[dict[CharSpan, Span], set[CharSpan]]:
    """An example's predicted spans that can be scored, and its gold spans, as character offsets."""
    comparer = GoldSpanComparer(layer, example)
    return comparer.scorable_spans(example.predicted), comparer.gold


def _score_layer(layer: Layer, examples: Iterable[Example]) -> Scores:
    span_pairs = (get_spans_to_score(layer, x) for x in examples if layer.is_in(x.reference))
    return _span_scores(layer.score_prefix, span_pairs)


def score_lemmas_by_offsets(examples: Iterable[Example], **_: Any) -> Scores:
    return Scorer.score_token_attr([_align_to_gold(x, ["lemma"]) for x in examples], "lemma")


def score_sentences_by_offsets(examples: Iterable[Example], **_: Any) -> Scores:
    def sentences(doc: Doc) -> list[Span]:
        every = doc.sents if doc.has_annotation("SENT_START") else [doc[:]]
        return [span for span in every if span.text.strip()]

    pairs = [(x.predicted, x.reference) for x in examples if SENTENCES.is_in(x.reference)]
    span_pairs = (_to_char_spans(TokenAlignment(*docs), *map(sentences, docs)) for docs in pairs)
    scores = _span_scores("sents", span_pairs)
    return {name: score for name, score in scores.items() if name != "sents_per_type"}


def score_chunks_by_offsets(
    examples: Iterable[Example],
    *,
    spans_key: str = CHUNKS.key,
    phrase_types: Sequence[str] | None = None,
    **_: Any,
) -> Scores:
    return _score_layer(CHUNKS.with_settings(spans_key, phrase_types), examples)


def _to_char_spans(
    alignment: TokenAlignment, predicted: Iterable[Span], gold: Iterable[Span]
) -> tuple[dict[CharSpan, Span], set[CharSpan]]:
    """Convert predicted and gold spans to offsets that count only non-whitespace characters."""
    return (
        {(alignment.starts[x.start], alignment.ends[x.end - 1], x.label_): x for x in predicted},
        {(alignment.gold_starts[x.start], alignment.gold_ends[x.end - 1], x.label_) for x in gold},
    )


def _span_scores(prefix: str, pairs: Iterable[tuple[Iterable[CharSpan], set[CharSpan]]]) -> Scores:
    """Precision, recall and F1, overall and by type, from each Doc's predicted and gold spans."""
    total, by_type = PRFScore(), defaultdict[str, PRFScore](PRFScore)
    for spans, gold in pairs:
        total.score_set(predicted := set(spans), gold)
        for label in sorted({label for _, _, label in predicted | gold}):
            of_type = ({span for span in side if span[2] == label} for side in (predicted, gold))
            by_type[label].score_set(*of_type)
    scores = {**total.to_dict(), "per_type": {x: score.to_dict() for x, score in by_type.items()}}
    return {f"{prefix}_{name}": value if len(total) else None for name, value in scores.items()}


def tagger_scorer_v1() -> Callable[..., Scores]:
    """Make a scorer that compares tags as spaCy does, with credit for a piece of a gold token.

    RETURNS (Callable): A function from Examples to `tag_acc`, `pos_acc` or `morph_acc`.
    """
    return score_tags


def chunker_scorer_v1() -> Callable[..., Scores]:
    """Make a scorer that compares chunks by spaCy's token alignment.

    RETURNS (Callable): A function from Examples to `chunks_f` and the like.
    """
    return score_chunks


def tagger_scorer_v2() -> Callable[..., Scores]:
    """Make a scorer that compares tags by character offsets.

    RETURNS (Callable): A function from Examples to `tag_acc`, `pos_acc` or `morph_acc`.
    """
    return score_tags_by_offsets


def chunker_scorer_v2() -> Callable[..., Scores]:
    """Make a scorer that compares chunks by character offsets.

    RETURNS (Callable): A function from Examples to `chunks_f` and the like.
    """
    return score_chunks_by_offsets


def ner_scorer_v1() -> Callable[..., Scores]:
    """Make a scorer that compares entities by character offsets.

    RETURNS (Callable): A function from Examples to `ents_f` and the like.
    """
    return score_entities_by_offsets


def spancat_scorer_v1() -> Callable[..., Scores]:
    """Make a scorer that compares overlapping spans by character offsets.

    RETURNS (Callable): A function from Examples to `spans_sc_f` and the like.
    """
    return score_spans_by_offsets


def senter_scorer_v1() -> Callable[..., Scores]:
    """Make a scorer that compares sentences by character offsets.

    RETURNS (Callable): A function from Examples to `sents_f` and the like.
    """
    return score_sentences_by_offsets


def lemmatizer_scorer_v1() -> Callable[..., Scores]:
    """Make a scorer that compares lemmas by character offsets.

    RETURNS (Callable): A function from Examples to `lemma_acc`.
    """
    return score_lemmas_by_offsets
