"""The component factories.

spaCy imports this module for every `Language()`, so it must be quick and must not fail,
even in a checkout whose kernel is not built. The components are imported when one is made.
"""

from collections.abc import Callable
from typing import Any

from spacy.language import Language
from thinc.api import Model

from .. import defaults
from ..annotation.layers import CHUNKS, ENTITIES, LEMMA, SENTENCES, SPANS, TAG
from ..model.confidence import extensions  # noqa: F401  (importing registers them)

Scorer = Callable[..., Any] | None
Threshold = Any  # a number, or one for each type

_OF_NAMES = {"encodings": ["bilou"], "threshold": 0.0, "mention_bias": 0, "annotate_sents": False}


def _defaults(preset: str, scorer: str, **settings: Any) -> dict[str, Any]:
    return {
        "model": {
            "@architectures": "spacy_guided.GuidedPerceptron.v1",
            "templates": [preset],
            **defaults.FACTORY_MODELS[preset],
        },
        "scorer": {"@scorers": scorer},
        "confidence": False,
        "threads": 1,
        **settings,
    }


def _shared(nlp: Language, scorer: Scorer, confidence: bool, threads: int) -> dict[str, Any]:
    return {
        "tokenizer": nlp.tokenizer,
        "scorer": scorer,
        "confidence": confidence,
        "threads": threads,
    }


@Language.factory(
    "guided_tagger",
    assigns=TAG.assigns,
    default_config=_defaults(
        "tagger", "spacy_guided.tagger_scorer.v2", attributes=["tag"], overwrite=False
    ),
    default_score_weights=TAG.score_weights,
)
def make_tagger(
    nlp: Language,
    name: str,
    model: Model,
    scorer: Scorer,
    confidence: bool,
    threads: int,
    attributes: list[str],
    overwrite: bool,
) -> Any:
    from ..pipeline.tagger import GuidedTagger

    return GuidedTagger(
        nlp.vocab,
        model,
        name,
        **_shared(nlp, scorer, confidence, threads),
        attributes=attributes,
        overwrite=overwrite,
    )


@Language.factory(
    "guided_ner",
    assigns=ENTITIES.assigns,
    default_config=_defaults("entities", "spacy_guided.ner_scorer.v1", **_OF_NAMES),
    default_score_weights=ENTITIES.score_weights,
)
def make_ner(
    nlp: Language,
    name: str,
    model: Model,
    scorer: Scorer,
    confidence: bool,
    threads: int,
    encodings: list[str],
    threshold: Threshold,
    mention_bias: float,
    annotate_sents: bool,
) -> Any:
    from ..pipeline.ner import GuidedEntityRecognizer

    return GuidedEntityRecognizer(
        nlp.vocab,
        model,
        name,
        **_shared(nlp, scorer, confidence, threads),
        encodings=encodings,
        threshold=threshold,
        mention_bias=mention_bias,
        annotate_sents=annotate_sents,
    )


@Language.factory(
    "guided_spancat",
    assigns=SPANS.assigns,
    default_config=_defaults(
        "entities",
        "spacy_guided.spancat_scorer.v1",
        **_OF_NAMES,
        spans_key=SPANS.key,
        annotate_ents=False,
    ),
    default_score_weights=SPANS.score_weights,
)
def make_spancat(
    nlp: Language,
    name: str,
    model: Model,
    scorer: Scorer,
    confidence: bool,
    threads: int,
    encodings: list[str],
    threshold: Threshold,
    spans_key: str,
    annotate_ents: bool,
    mention_bias: float,
    annotate_sents: bool,
) -> Any:
    from ..pipeline.spancat import GuidedSpanCategorizer

    return GuidedSpanCategorizer(
        nlp.vocab,
        model,
        name,
        **_shared(nlp, scorer, confidence, threads),
        encodings=encodings,
        threshold=threshold,
        spans_key=spans_key,
        annotate_ents=annotate_ents,
        mention_bias=mention_bias,
        annotate_sents=annotate_sents,
    )


@Language.factory(
    "guided_chunker",
    assigns=CHUNKS.assigns,
    requires=["token.tag"],
    default_config=_defaults(
        "chunks",
        "spacy_guided.chunker_scorer.v2",
        encodings=["bilou"],
        threshold=0.0,
        spans_key=CHUNKS.key,
        phrase_types=None,
    ),
    default_score_weights=CHUNKS.score_weights,
)
def make_chunker(
    nlp: Language,
    name: str,
    model: Model,
    scorer: Scorer,
    confidence: bool,
    threads: int,
    encodings: list[str],
    threshold: Threshold,
    spans_key: str,
    phrase_types: list[str] | None,
) -> Any:
    from ..pipeline.chunker import GuidedChunker

    return GuidedChunker(
        nlp.vocab,
        model,
        name,
        **_shared(nlp, scorer, confidence, threads),
        encodings=encodings,
        threshold=threshold,
        spans_key=spans_key,
        phrase_types=phrase_types,
    )


@Language.factory(
    "guided_senter",
    assigns=SENTENCES.assigns,
    default_config=_defaults("sentences", "spacy_guided.senter_scorer.v1", overwrite=False),
    default_score_weights=SENTENCES.score_weights,
)
def make_senter(
    nlp: Language,
    name: str,
    model: Model,
    scorer: Scorer,
    confidence: bool,
    threads: int,
    overwrite: bool,
) -> Any:
    from ..pipeline.senter import GuidedSenter

    shared = _shared(nlp, scorer, confidence, threads)
    return GuidedSenter(nlp.vocab, model, name, overwrite=overwrite, **shared)


@Language.factory(
    "guided_lemmatizer",
    assigns=LEMMA.assigns,
    default_config=_defaults("lemmas", "spacy_guided.lemmatizer_scorer.v1", overwrite=False),
    default_score_weights=LEMMA.score_weights,
)
def make_lemmatizer(
    nlp: Language,
    name: str,
    model: Model,
    scorer: Scorer,
    confidence: bool,
    threads: int,
    overwrite: bool,
) -> Any:
    from ..pipeline.lemmatizer import GuidedLemmatizer

    shared = _shared(nlp, scorer, confidence, threads)
    return GuidedLemmatizer(nlp.vocab, model, name, overwrite=overwrite, **shared)


@Language.factory("guided_multiwords")
def make_multiwords(nlp: Language, name: str) -> Any:
    from ..pipeline.multiwords import MultiwordFinder

    return MultiwordFinder()


@Language.factory("guided_rules", assigns=ENTITIES.assigns, retokenizes=True)
def make_rules(nlp: Language, name: str) -> Any:
    from ..pipeline.rules import RuleMatcher

    return RuleMatcher(name)
