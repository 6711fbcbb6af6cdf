"""The kinds of annotation: where a Doc keeps each, and which component learns it.

A new layer needs a row in the table at the end, and a pipe. Importing this does not import spaCy.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from typing import Any, ClassVar, TypeAlias

import numpy as np

Doc: TypeAlias = Any
Span: TypeAlias = Any
Weights = dict[str, float | None]
# spaCy's values of token.ent_iob. A token that begins an entity of no type is blocked.
IOB_MISSING, IOB_INSIDE, IOB_OUTSIDE, IOB_BEGIN = range(4)


class PipelinePosition(Enum):
    """Where a component goes among those of a base pipeline."""

    FIRST = auto()
    BEFORE_RIVALS = auto()  # so that it has the first pick of the words. Rules still go before
    LAST = auto()
    OVERWRITING = auto()  # last, so that the base's rules read the tags that they were written for


@dataclass(frozen=True)
class ComponentSpec:
    """The component that `train` builds for a layer."""

    name: str
    place: PipelinePosition
    reads: "tuple[Layer, str] | None" = None  # if that layer is learnt, this preset stands first
    layers_setting: str | None = None  # which lists its layers, if it can learn several
    finds_names: bool = False  # which are few among the words, and gain most from word vectors
    is_light: bool = False  # it takes little of the time, and gains nothing from word vectors

    @property
    def factory(self) -> str:
        return f"guided_{self.name}"


@dataclass(frozen=True)
class Layer:
    name: str
    title: str = field(default="", compare=False)  # in a summary of the data, if it has a line
    other_names: Sequence[str] = field(default=(), compare=False)  # that --layers takes
    spec: Any = field(default=None, compare=False)
    # Whether its labels are few, and are worth a score each.
    has_classes: bool = field(default=True, compare=False)
    of_tokens: ClassVar[bool] = False

    @property
    def of_spans(self) -> bool:
        """Whether its labels are the types of spans."""
        return self.has_classes and not self.of_tokens

    @property
    def key(self) -> str:
        """spaCy's name for it."""
        return self.name

    @property
    def score_prefix(self) -> str:
        return self.key

    @property
    def assigns(self) -> list[str]:
        raise NotImplementedError

    @property
    def where(self) -> str:
        """For messages."""
        return self.assigns[0]

    @property
    def score_weights(self) -> Weights:
        key = self.score_prefix
        by_type = {f"{key}_per_type": None} if self.has_classes else {}
        return {f"{key}_f": 1.0, f"{key}_p": 0.0, f"{key}_r": 0.0, **by_type}

    def is_in(self, doc: Doc) -> bool:
        raise NotImplementedError

    def known(self, doc: Doc) -> np.ndarray:
        """Whether the Doc says what each token's label is, or that it has none."""
        return np.full(len(doc), self.is_in(doc))

    def spans_of(self, doc: Doc) -> Iterable[Span]:
        raise NotImplementedError

    def gold_of(self, doc: Doc) -> Iterable[Span]:
        """The spans that a score must count."""
        return self.spans_of(doc)

    def add(self, doc: Doc, more: Sequence[Span]) -> None:
        """Add spans to those of the Doc, which they do not overlap."""
        raise NotImplementedError

    def copy(self, source: Doc, target: Doc) -> None:
        """To a Doc that has the same tokens, in any vocabulary."""
        raise NotImplementedError


def _copy_attributes(attributes: list[str], source: Doc, target: Doc) -> None:
    """The last of them holds text."""
    for key in np.unique(source.to_array(attributes[-1])).tolist():
        target.vocab.strings.add(source.vocab.strings[key])
    target.from_array(attributes, source.to_array(attributes))


def _with_spans(flags: np.ndarray, spans: Iterable[Span]) -> np.ndarray:
    for span in spans:
        flags[span.start : span.end] = True
    return flags


class AttributeLayer(Layer):
    of_tokens = True

    @property
    def attribute(self) -> Any:
        return self.name.upper()

    @property
    def assigns(self) -> list[str]:
        return [f"token.{self.name}"]

    @property
    def score_weights(self) -> Weights:
        return {f"{self.name}_acc": 1.0}

    def is_in(self, doc: Doc) -> bool:
        return doc.has_annotation(self.attribute)

    def known(self, doc: Doc) -> np.ndarray:
        return doc.to_array(self.attribute) != 0

    def copy(self, source: Doc, target: Doc) -> None:
        _copy_attributes([self.attribute], source, target)


class SentenceLayer(Layer):
    key = "sents"
    assigns = ["token.is_sent_start"]

    def is_in(self, doc: Doc) -> bool:
        return doc.has_annotation("SENT_START")

    def spans_of(self, doc: Doc) -> Iterable[Span]:
        return doc.sents if self.is_in(doc) else ()

    def copy(self, source: Doc, target: Doc) -> None:
        target.from_array(["SENT_START"], source.to_array(["SENT_START"]))


class EntityLayer(Layer):
    key, noun = "ents", "entity"
    assigns = ["doc.ents", "token.ent_iob", "token.ent_type"]

    def is_in(self, doc: Doc) -> bool:
        return doc.has_annotation("ENT_IOB")

    def known(self, doc: Doc) -> np.ndarray:
        iob, types = doc.to_array(["ENT_IOB", "ENT_TYPE"]).T
        return _with_spans((iob == IOB_OUTSIDE) | (types != 0), self.overlapped(doc) or ())

    def spans_of(self, doc: Doc) -> Iterable[Span]:
        return doc.ents

    def gold_of(self, doc: Doc) -> Iterable[Span]:
        return [*doc.ents, *(self.overlapped(doc) or ())]

    def overlapped(self, doc: Doc) -> list[Span] | None:
        """Those of `SPANS` that `doc.ents` has no room for. None if that is another annotation."""
        if not SPANS.is_in(doc):
            return []
        others = {(span.start, span.end, span.label): span for span in SPANS.spans_of(doc)}
        if any(others.pop((x.start, x.end, x.label), None) is None for x in doc.ents):
            return None
        types = doc.to_array("ENT_TYPE")
        are_inner = all(types[start:end].any() for start, end, _ in others)
        return list(others.values()) if are_inner else None

    def add(self, doc: Doc, more: Sequence[Span]) -> None:
        doc.set_ents(list(more), default="unmodified")

    def copy(self, source: Doc, target: Doc) -> None:
        _copy_attributes(["ENT_IOB", "ENT_TYPE"], source, target)


@dataclass(frozen=True)
class SpanGroupLayer(Layer):
    key: str = ""  # in `doc.spans`
    noun: str = field(default="", compare=False)  # for one span, as in a column's heading
    types: frozenset[str] = frozenset()  # if only some count
    assigns = ["doc.spans"]

    def narrowed(self, key: str, types: Iterable[str] | None) -> Any:
        """The layer of a component that has these settings."""
        name = self.name if key == self.key else f"spans.{key}"
        return replace(self, name=name, key=key, types=frozenset(types or ()))

    @property
    def where(self) -> str:
        only = f" ({', '.join(sorted(self.types))} only)" if self.types else ""
        return f'doc.spans["{self.key}"]{only}'

    def is_in(self, doc: Doc) -> bool:
        return self.key in doc.spans

    def spans_of(self, doc: Doc) -> Iterable[Span]:
        spans = doc.spans.get(self.key, ())
        return [span for span in spans if not self.types or span.label_ in self.types]

    def add(self, doc: Doc, more: Sequence[Span]) -> None:
        if self.is_in(doc):
            doc.spans[self.key] = sorted([*doc.spans[self.key], *more])

    def copy(self, source: Doc, target: Doc) -> None:
        spans = source.spans[self.key]
        target.spans[self.key] = [type(x)(target, x.start, x.end, x.label_) for x in spans]


class NestedSpanLayer(SpanGroupLayer):
    """A span group cannot say that a token is unannotated, so `doc.ents` says it for both."""

    @property
    def score_prefix(self) -> str:
        return f"spans_{self.key}"

    def known(self, doc: Doc) -> np.ndarray:
        if not self.is_in(doc) or not ENTITIES.is_in(doc):
            return super().known(doc)
        return _with_spans(doc.to_array("ENT_IOB") != IOB_MISSING, self.spans_of(doc))

    def known_inside(self, doc: Doc) -> np.ndarray:
        """Where only some spans are marked, and no token as outside, others may lie in those."""
        known = self.known(doc)
        is_partial = not known.all() and IOB_OUTSIDE not in doc.to_array("ENT_IOB")
        return known & (not is_partial)


_SENTER = ComponentSpec("senter", PipelinePosition.FIRST, is_light=True)
_TAGGER = ComponentSpec("tagger", PipelinePosition.OVERWRITING, layers_setting="attributes")
_LEMMATIZER = ComponentSpec("lemmatizer", PipelinePosition.OVERWRITING, is_light=True)
_NER = ComponentSpec("ner", PipelinePosition.BEFORE_RIVALS, finds_names=True)
_SPANCAT = replace(_NER, name="spancat")

SENTENCES = SentenceLayer(
    "sentences", other_names=["sents", "sentence", "senter"], spec=_SENTER, has_classes=False
)
TAG = AttributeLayer("tag", "Tags", ["tags", "xpos", "tagger"], _TAGGER)
POS = AttributeLayer("pos", "POS", ["upos"], _TAGGER)
MORPH = AttributeLayer("morph", other_names=["feats"], spec=_TAGGER)
LEMMA = AttributeLayer(
    "lemma", other_names=["lemmas", "lemmatizer"], spec=_LEMMATIZER, has_classes=False
)
_CHUNKER = ComponentSpec("chunker", PipelinePosition.LAST, reads=(TAG, "chunks"))
CHUNKS = SpanGroupLayer(
    "chunks", "Chunks", ["chunk", "chunker"], _CHUNKER, key="chunks", noun="chunk"
)
ENTITIES = EntityLayer("entities", "Entities", ["ent", "ents", "entity", "ner"], _NER)
SPANS = NestedSpanLayer(
    "spans", "Spans", ["span", "sc", "spancat", "nested"], _SPANCAT, key="sc", noun="nested"
)

# In the order of a pipeline.
LAYERS: dict[str, Layer] = {
    layer.name: layer for layer in (SENTENCES, TAG, POS, MORPH, LEMMA, CHUNKS, ENTITIES, SPANS)
}
ATTRIBUTES = [layer for layer in LAYERS.values() if isinstance(layer, AttributeLayer)]
GROUPS = [layer for layer in LAYERS.values() if isinstance(layer, SpanGroupLayer)]
