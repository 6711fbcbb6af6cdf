"""The kinds of annotation (layers): where a Doc stores each, and which component learns it.

A new layer needs a row in the table at the end, and a pipe. This module does not import spaCy.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

if TYPE_CHECKING:
    from spacy.tokens import Doc, Span

ScoreWeights = dict[str, float | None]
# spaCy's values of token.ent_iob. A token that begins an entity of no type is blocked.
IOB_MISSING, IOB_INSIDE, IOB_OUTSIDE, IOB_BEGIN = range(4)


class PipelinePosition(Enum):
    """Where a new component is inserted among the components of a base pipeline."""

    FIRST = auto()
    BEFORE_COMPETITORS = auto()  # before models of the same annotation, but still after rules
    LAST = auto()
    LAST_OVERWRITING = auto()  # last, so that the base's rules read the tags they expect


@dataclass(frozen=True)
class ComponentSpec:
    """Describes the pipeline component that `train` builds for one kind of annotation."""

    name: str
    position: PipelinePosition
    reads: tuple[Layer, str] | None = None  # if that layer is trained too, use this preset first
    layers_setting: str | None = None  # the setting that lists its layers, if it learns several
    finds_names: bool = False  # named entities are sparse, and gain most from word vectors
    is_light: bool = False  # quick to train, and gains nothing from word vectors

    @property
    def factory(self) -> str:
        """The name of the component's registered spaCy factory."""
        return f"guided_{self.name}"


@dataclass(frozen=True)
class Layer:
    """One kind of annotation on a Doc, such as tags, entities or sentence boundaries.

    A layer knows where a Doc stores the annotation, what its scores are called, and which component
    learns it (`spec`).
    """

    name: str
    title: str = field(default="", compare=False)  # its heading in a data summary, if it has one
    aliases: Sequence[str] = field(default=(), compare=False)  # accepted by --layers
    spec: Any = field(default=None, compare=False)
    has_classes: bool = field(default=True, compare=False)  # few labels, each scored separately
    is_token_level: ClassVar[bool] = False

    @property
    def is_span_level(self) -> bool:
        """Whether the annotation consists of typed spans, such as entities or chunks."""
        return self.has_classes and not self.is_token_level

    @property
    def key(self) -> str:
        """The name that spaCy uses for this annotation, such as "ents" or "tag"."""
        return self.name

    @property
    def score_prefix(self) -> str:
        """The start of this annotation's score names, such as "ents" in "ents_f"."""
        return self.key

    @property
    def assigns(self) -> list[str]:
        """The Doc and Token attributes that hold this annotation, as in a factory's `assigns`."""
        raise NotImplementedError

    @property
    def location(self) -> str:
        """Where a Doc stores this annotation, such as "doc.ents", for use in messages."""
        return self.assigns[0]

    @property
    def score_weights(self) -> ScoreWeights:
        """The default weights of this annotation's scores, for `[training.score_weights]`."""
        key = self.score_prefix
        by_type = {f"{key}_per_type": None} if self.has_classes else {}
        return {f"{key}_f": 1.0, f"{key}_p": 0.0, f"{key}_r": 0.0, **by_type}

    def is_in(self, doc: Doc) -> bool:
        """Return whether the Doc has this kind of annotation."""
        raise NotImplementedError

    def annotated_mask(self, doc: Doc) -> np.ndarray:
        """Return whether each token is annotated, with a label or as outside any span."""
        return np.full(len(doc), self.is_in(doc))

    def spans_of(self, doc: Doc) -> Iterable[Span]:
        """Return the Doc's spans of this kind of annotation."""
        raise NotImplementedError

    def gold_spans(self, doc: Doc) -> Iterable[Span]:
        """Return the gold spans of a reference Doc that evaluation must count."""
        return self.spans_of(doc)

    def add(self, doc: Doc, spans: Sequence[Span]) -> None:
        """Add spans to the Doc's annotation. They must not overlap the existing spans."""
        raise NotImplementedError

    def copy(self, source: Doc, target: Doc) -> None:
        """Copy this annotation to a Doc that has the same tokens, in any vocabulary."""
        raise NotImplementedError


def _copy_attributes(attributes: list[str], source: Doc, target: Doc) -> None:
    """Copy token attributes between Docs, adding the last attribute's strings to the vocabulary."""
    for key in np.unique(source.to_array(attributes[-1])).tolist():
        target.vocab.strings.add(source.vocab.strings[key])
    target.from_array(attributes, source.to_array(attributes))  # type: ignore[arg-type]


def _flag_span_tokens(flags: np.ndarray, spans: Iterable[Span]) -> np.ndarray:
    """Set the flag of every token in the spans, in place, and return the flags."""
    for span in spans:
        flags[span.start : span.end] = True
    return flags


class AttributeLayer(Layer):
    """An annotation stored as a token attribute: tag, POS, morphology or lemma."""

    is_token_level = True

    @property
    def attribute(self) -> Any:
        return self.name.upper()

    @property
    def assigns(self) -> list[str]:
        return [f"token.{self.name}"]

    @property
    def score_weights(self) -> ScoreWeights:
        return {f"{self.name}_acc": 1.0}

    def is_in(self, doc: Doc) -> bool:
        return doc.has_annotation(self.attribute)

    def annotated_mask(self, doc: Doc) -> np.ndarray:
        return doc.to_array(self.attribute) != 0

    def copy(self, source: Doc, target: Doc) -> None:
        _copy_attributes([self.attribute], source, target)


class SentenceLayer(Layer):
    """The annotation of sentence boundaries, stored in `token.is_sent_start`."""

    key = "sents"
    assigns = ["token.is_sent_start"]

    def is_in(self, doc: Doc) -> bool:
        return doc.has_annotation("SENT_START")

    def spans_of(self, doc: Doc) -> Iterable[Span]:
        return doc.sents if self.is_in(doc) else ()

    def copy(self, source: Doc, target: Doc) -> None:
        target.from_array(["SENT_START"], source.to_array(["SENT_START"]))  # type: ignore[arg-type]


class EntityLayer(Layer):
    """The annotation of flat named entities, stored in `doc.ents`."""

    key, noun = "ents", "entity"
    assigns = ["doc.ents", "token.ent_iob", "token.ent_type"]

    def is_in(self, doc: Doc) -> bool:
        return doc.has_annotation("ENT_IOB")

    def annotated_mask(self, doc: Doc) -> np.ndarray:
        iob, types = doc.to_array(["ENT_IOB", "ENT_TYPE"]).T
        return _flag_span_tokens((iob == IOB_OUTSIDE) | (types != 0), self.nested_spans(doc) or ())

    def spans_of(self, doc: Doc) -> Iterable[Span]:
        return doc.ents

    def gold_spans(self, doc: Doc) -> Iterable[Span]:
        return [*doc.ents, *(self.nested_spans(doc) or ())]

    def nested_spans(self, doc: Doc) -> list[Span] | None:
        """Return the spans of `doc.spans["sc"]` that overlap an entity in `doc.ents`.

        Return None if the span group is a separate annotation, and not a nested version of the
        entities.
        """
        if not SPANS.is_in(doc):
            return []
        others = {(span.start, span.end, span.label): span for span in SPANS.spans_of(doc)}
        if any(others.pop((ent.start, ent.end, ent.label), None) is None for ent in doc.ents):
            return None
        types = doc.to_array("ENT_TYPE")
        are_inner = all(types[start:end].any() for start, end, _ in others)
        return list(others.values()) if are_inner else None

    def add(self, doc: Doc, spans: Sequence[Span]) -> None:
        doc.set_ents(list(spans), default="unmodified")

    def copy(self, source: Doc, target: Doc) -> None:
        _copy_attributes(["ENT_IOB", "ENT_TYPE"], source, target)


@dataclass(frozen=True)
class SpanGroupLayer(Layer):
    """An annotation stored as a span group in `doc.spans`, such as chunks."""

    key: str = ""  # in `doc.spans`
    noun: str = field(default="", compare=False)  # for one span, as in a column's heading
    types: frozenset[str] = frozenset()  # the labels to keep, or empty for all
    assigns = ["doc.spans"]

    def with_settings(self, key: str, types: Iterable[str] | None) -> Any:
        """Return a copy of the layer that uses `doc.spans[key]`, and only these types if given."""
        name = self.name if key == self.key else f"spans.{key}"
        return replace(self, name=name, key=key, types=frozenset(types or ()))

    @property
    def location(self) -> str:
        only = f" ({', '.join(sorted(self.types))} only)" if self.types else ""
        return f'doc.spans["{self.key}"]{only}'

    def is_in(self, doc: Doc) -> bool:
        return self.key in doc.spans

    def spans_of(self, doc: Doc) -> Iterable[Span]:
        spans = doc.spans.get(self.key, ())
        return [span for span in spans if not self.types or span.label_ in self.types]

    def add(self, doc: Doc, spans: Sequence[Span]) -> None:
        if self.is_in(doc):
            doc.spans[self.key] = sorted([*doc.spans[self.key], *spans])

    def copy(self, source: Doc, target: Doc) -> None:
        spans = source.spans[self.key]
        target.spans[self.key] = [type(x)(target, x.start, x.end, x.label_) for x in spans]


class NestedSpanLayer(SpanGroupLayer):
    """The annotation of spans that may nest or overlap, stored in a span group.

    A span group cannot mark a token as unannotated, so missing values are read from `doc.ents`.
    """

    @property
    def score_prefix(self) -> str:
        return f"spans_{self.key}"

    def annotated_mask(self, doc: Doc) -> np.ndarray:
        if not self.is_in(doc) or not ENTITIES.is_in(doc):
            return super().annotated_mask(doc)
        return _flag_span_tokens(doc.to_array("ENT_IOB") != IOB_MISSING, self.spans_of(doc))

    def inner_annotated_mask(self, doc: Doc) -> np.ndarray:
        """Return whether each token's annotation is complete for the spans nested inside others.

        If a Doc marks only some spans, and no token as outside, those spans may contain unmarked
        ones. Then no token counts as annotated.
        """
        known = self.annotated_mask(doc)
        is_partial = not known.all() and IOB_OUTSIDE not in doc.to_array("ENT_IOB")
        return np.zeros_like(known) if is_partial else known


_SENTER_SPEC = ComponentSpec("senter", PipelinePosition.FIRST, is_light=True)
_TAGGER_SPEC = ComponentSpec(
    "tagger", PipelinePosition.LAST_OVERWRITING, layers_setting="attributes"
)
_LEMMA_SPEC = ComponentSpec("lemmatizer", PipelinePosition.LAST_OVERWRITING, is_light=True)
_NER_SPEC = ComponentSpec("ner", PipelinePosition.BEFORE_COMPETITORS, finds_names=True)
_SPANCAT_SPEC = replace(_NER_SPEC, name="spancat")

SENTENCES = SentenceLayer(
    "sentences", aliases=["sents", "sentence", "senter"], spec=_SENTER_SPEC, has_classes=False
)
TAG = AttributeLayer("tag", "Tags", ["tags", "xpos", "tagger"], _TAGGER_SPEC)
POS = AttributeLayer("pos", "POS", ["upos"], _TAGGER_SPEC)
MORPH = AttributeLayer("morph", aliases=["feats"], spec=_TAGGER_SPEC)
LEMMA = AttributeLayer(
    "lemma", aliases=["lemmas", "lemmatizer"], spec=_LEMMA_SPEC, has_classes=False
)
_CHUNKER_SPEC = ComponentSpec("chunker", PipelinePosition.LAST, reads=(TAG, "chunks"))
CHUNKS = SpanGroupLayer(
    "chunks", "Chunks", ["chunk", "chunker"], _CHUNKER_SPEC, key="chunks", noun="chunk"
)
ENTITIES = EntityLayer("entities", "Entities", ["ent", "ents", "entity", "ner"], _NER_SPEC)
SPANS = NestedSpanLayer(
    "spans", "Spans", ["span", "sc", "spancat", "nested"], _SPANCAT_SPEC, key="sc", noun="nested"
)

# In the order of a pipeline.
LAYERS: dict[str, Layer] = {
    layer.name: layer for layer in (SENTENCES, TAG, POS, MORPH, LEMMA, CHUNKS, ENTITIES, SPANS)
}
ATTRIBUTE_LAYERS = [layer for layer in LAYERS.values() if isinstance(layer, AttributeLayer)]
GROUP_LAYERS = [layer for layer in LAYERS.values() if isinstance(layer, SpanGroupLayer)]
