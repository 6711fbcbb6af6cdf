"""The component factories.

spaCy imports this module for every `Language()`, so it must be quick and must not fail,
even in a checkout whose kernel is not built. The components are imported when one is made.
"""

from collections.abc import Callable
from typing import Any, Literal

from spacy.language import Language, PipeCallable
from thinc.api import Model

from .. import defaults
from ..annotation import confidence as _extensions  # noqa: F401  (importing registers them)
from ..annotation.layers import CHUNKS, ENTITIES, LAYERS, LEMMA, SENTENCES, SPANS, TAG
from ..settings import AUTO

Scorer = Callable[..., Any] | None
Threshold = Any  # a number, or one for each type

_SPAN_DEFAULTS = {"encodings": ["bilou"], "threshold": 0.0}
_NER_DEFAULTS = {**_SPAN_DEFAULTS, "mention_bias": AUTO, "annotate_sents": False}


def _default_config(kind: str, scorer: str, **settings: Any) -> dict[str, Any]:
    """A factory's default config. Each model key that the preset `auto` may set is "auto" too."""
    model = {"@architectures": "spacy_guided.GuidedPerceptron.v1", **defaults.FACTORY_MODELS[kind]}
    for layer in (layer for layer in LAYERS.values() if layer.spec.name == kind):
        keys = [*defaults.LAYER_MODELS[layer.name], *defaults.MODELS_WITH_TABLES[layer.name]]
        if layer.spec.finds_names:
            keys += ["feature_dropout", "recall_bias", "share_weights"]
        model.update(dict.fromkeys(keys, AUTO))
    return {
        "model": {**model, "templates": [AUTO]},
        "scorer": {"@scorers": scorer},
        "confidence": False,
        "threads": 1,
        **settings,
    }


def _base_args(
    nlp: Language, name: str, model: Model, scorer: Scorer, confidence: bool, threads: int
) -> dict[str, Any]:
    """The constructor arguments that every trainable component takes."""
    args = {"vocab": nlp.vocab, "tokenizer": nlp.tokenizer, "name": name, "model": model}
    return args | {"scorer": scorer, "confidence": confidence, "threads": threads}


@Language.factory(
    "guided_tagger",
    assigns=TAG.assigns,
    default_config=_default_config(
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
) -> PipeCallable:
    """Make a `guided_tagger` component, which sets each token's tag, part of speech or morphology.

    nlp (Language): The pipeline.
    name (str): The component's name in the pipeline.
    model (Model): A model from one of spacy_guided's architectures.
    scorer (Callable | None): The scoring method.
    confidence (bool): Whether to write each label's confidence to an extension attribute.
    threads (int): How many threads `pipe` uses.
    attributes (list[str]): Any of "tag", "pos" and "morph", which are learnt as one label.
    overwrite (bool): Whether to replace the values that are already set.
    RETURNS (GuidedTagger): The component.
    """
    from ..pipeline.tagger import GuidedTagger

    args = _base_args(nlp, name, model, scorer, confidence, threads)
    return GuidedTagger(**args, attributes=attributes, overwrite=overwrite)


@Language.factory(
    "guided_ner",
    assigns=ENTITIES.assigns,
    default_config=_default_config("ner", "spacy_guided.ner_scorer.v1", **_NER_DEFAULTS),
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
    mention_bias: float | Literal["auto"],
    annotate_sents: bool,
) -> PipeCallable:
    """Make a `guided_ner` component, which finds named entities and sets `doc.ents`.

    nlp (Language): The pipeline.
    name (str): The component's name in the pipeline.
    model (Model): A model from one of spacy_guided's architectures.
    scorer (Callable | None): The scoring method.
    confidence (bool): Whether to write each label's confidence to an extension attribute.
    threads (int): How many threads `pipe` uses.
    encodings (list[str]): Any of "bilou", "iob1", "iob2", "ioe1" and "ioe2". Several will vote.
    threshold (float | list): The minimum confidence of a span, or by type as in ["PER=0.9", 0.5].
    mention_bias (float | str): A lone unseen word takes the type of a longer name in its Doc, if
        that type's score trails by less than this. "auto" leaves it to the preset `auto`.
    annotate_sents (bool): Whether to set sentence starts, by rule, on a Doc that has none.
    RETURNS (GuidedEntityRecognizer): The component.
    """
    from ..pipeline.ner import GuidedEntityRecognizer

    args = _base_args(nlp, name, model, scorer, confidence, threads)
    args.update(encodings=encodings, threshold=threshold)
    return GuidedEntityRecognizer(**args, mention_bias=mention_bias, annotate_sents=annotate_sents)


@Language.factory(
    "guided_spancat",
    assigns=SPANS.assigns,
    default_config=_default_config(
        "spancat",
        "spacy_guided.spancat_scorer.v1",
        **_NER_DEFAULTS,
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
    mention_bias: float | Literal["auto"],
    annotate_sents: bool,
) -> PipeCallable:
    """Make a `guided_spancat` component, which finds nested and overlapping spans.

    nlp (Language): The pipeline.
    name (str): The component's name in the pipeline.
    model (Model): A model from one of spacy_guided's architectures.
    scorer (Callable | None): The scoring method.
    confidence (bool): Whether to write each label's confidence to an extension attribute.
    threads (int): How many threads `pipe` uses.
    encodings (list[str]): Any of "bilou", "iob1", "iob2", "ioe1" and "ioe2". Several will vote.
    threshold (float | list): The minimum confidence of a span, or by type as in ["PER=0.9", 0.5].
    spans_key (str): The key of the span group in `doc.spans`.
    annotate_ents (bool): Whether to write the outermost spans to `doc.ents` too.
    mention_bias (float | str): A lone unseen word takes the type of a longer name in its Doc, if
        that type's score trails by less than this. "auto" leaves it to the preset `auto`.
    annotate_sents (bool): Whether to set sentence starts, by rule, on a Doc that has none.
    RETURNS (GuidedSpanCategorizer): The component.
    """
    from ..pipeline.spancat import GuidedSpanCategorizer

    args = _base_args(nlp, name, model, scorer, confidence, threads)
    args.update(encodings=encodings, threshold=threshold)
    args.update(mention_bias=mention_bias, annotate_sents=annotate_sents)
    return GuidedSpanCategorizer(**args, spans_key=spans_key, annotate_ents=annotate_ents)


@Language.factory(
    "guided_chunker",
    assigns=CHUNKS.assigns,
    requires=["token.tag"],
    default_config=_default_config(
        "chunker",
        "spacy_guided.chunker_scorer.v2",
        **_SPAN_DEFAULTS,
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
) -> PipeCallable:
    """Make a `guided_chunker` component, which finds non-overlapping phrases from words and tags.

    nlp (Language): The pipeline.
    name (str): The component's name in the pipeline.
    model (Model): A model from one of spacy_guided's architectures.
    scorer (Callable | None): The scoring method.
    confidence (bool): Whether to write each label's confidence to an extension attribute.
    threads (int): How many threads `pipe` uses.
    encodings (list[str]): Any of "bilou", "iob1", "iob2", "ioe1" and "ioe2". Several will vote.
    threshold (float | list): The minimum confidence of a span, or by type as in ["PER=0.9", 0.5].
    spans_key (str): The key of the span group in `doc.spans`.
    phrase_types (list[str] | None): The only types to learn, such as ["NP"], or None for all.
    RETURNS (GuidedChunker): The component.
    """
    from ..pipeline.chunker import GuidedChunker

    args = _base_args(nlp, name, model, scorer, confidence, threads)
    args.update(encodings=encodings, threshold=threshold)
    return GuidedChunker(**args, spans_key=spans_key, phrase_types=phrase_types)


@Language.factory(
    "guided_senter",
    assigns=SENTENCES.assigns,
    default_config=_default_config("senter", "spacy_guided.senter_scorer.v1", overwrite=False),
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
) -> PipeCallable:
    """Make a `guided_senter` component, which finds sentence boundaries.

    nlp (Language): The pipeline.
    name (str): The component's name in the pipeline.
    model (Model): A model from one of spacy_guided's architectures.
    scorer (Callable | None): The scoring method.
    confidence (bool): Whether to write each label's confidence to an extension attribute.
    threads (int): How many threads `pipe` uses.
    overwrite (bool): Whether to replace the values that are already set.
    RETURNS (GuidedSenter): The component.
    """
    from ..pipeline.senter import GuidedSenter

    args = _base_args(nlp, name, model, scorer, confidence, threads)
    return GuidedSenter(**args, overwrite=overwrite)


@Language.factory(
    "guided_lemmatizer",
    assigns=LEMMA.assigns,
    default_config=_default_config(
        "lemmatizer", "spacy_guided.lemmatizer_scorer.v1", overwrite=False
    ),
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
) -> PipeCallable:
    """Make a `guided_lemmatizer` component, which sets lemmas by lookup and by predicted rules.

    nlp (Language): The pipeline.
    name (str): The component's name in the pipeline.
    model (Model): A model from one of spacy_guided's architectures.
    scorer (Callable | None): The scoring method.
    confidence (bool): Whether to write each label's confidence to an extension attribute.
    threads (int): How many threads `pipe` uses.
    overwrite (bool): Whether to replace the values that are already set.
    RETURNS (GuidedLemmatizer): The component.
    """
    from ..pipeline.lemmatizer import GuidedLemmatizer

    args = _base_args(nlp, name, model, scorer, confidence, threads)
    return GuidedLemmatizer(**args, overwrite=overwrite)


@Language.factory("guided_multiwords")
def make_multiwords(nlp: Language, name: str) -> PipeCallable:
    """Make a `guided_multiwords` component, which finds a treebank's multiword tokens.

    nlp (Language): The pipeline.
    name (str): The component's name in the pipeline.
    RETURNS (MultiwordFinder): The component.
    """
    from ..pipeline.multiwords import MultiwordFinder

    return MultiwordFinder()


@Language.factory("guided_rules", assigns=ENTITIES.assigns, retokenizes=True)
def make_rules(nlp: Language, name: str) -> PipeCallable:
    """Make a `guided_rules` component, which marks regular-expression matches as entities.

    nlp (Language): The pipeline.
    name (str): The component's name in the pipeline.
    RETURNS (RuleMatcher): The component.
    """
    from ..pipeline.rules import RuleMatcher

    return RuleMatcher(name)
