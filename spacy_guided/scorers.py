"""The registered scorers. Each is called with its component's `cfg` as keywords."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from spacy.pipeline.morphologizer import morphologizer_score
from spacy.scorer import Scorer
from spacy.tokens import Doc, Span
from spacy.training import Example

Scores = dict[str, Any]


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
    spans_key: str = "chunks",
    phrase_types: Sequence[str] | None = None,
    **_: Any,
) -> Scores:
    """As conlleval does: a chunk is right if both its ends and its type are."""

    def chunks(doc: Doc, _: str) -> list[Span]:
        spans = doc.spans.get(spans_key, [])
        return [span for span in spans if not phrase_types or span.label_ in phrase_types]

    annotated = [example for example in examples if spans_key in example.reference.spans]
    return Scorer.score_spans(annotated, spans_key, getter=chunks)


def tagger_scorer_v1() -> Callable[..., Scores]:
    return score_tags


def chunker_scorer_v1() -> Callable[..., Scores]:
    return score_chunks
