"""A labelled Doc as plain lists, which is what the writers read."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from spacy.language import Language
from spacy.tokens import Doc, Span

from ..annotation.layers import ATTRIBUTES, ENTITIES, GROUPS, SPANS, SpanGroupLayer
from ..annotation.nesting import by_depth
from ..model.confidence.extensions import TOKEN_CONFIDENCE, read_span, read_tokens
from ..tokenization.detokenization import words_of
from .passages import Passage
from .sentences import sentence_starts


@dataclass(frozen=True)
class OutputSchema:
    """What a pipeline predicts, and what of it the user wants. It is the same for every text."""

    attributes: Sequence[str]
    has_entities: bool
    groups: Sequence[SpanGroupLayer]  # those that a file has one column for
    has_overlaps: bool
    lists_tokens: bool  # in the formats that list either tokens or spans
    with_confidence: bool
    has_spans: bool  # of any kind
    types: Sequence[str]  # of the spans that a person would correct
    has_doubts: bool = False  # the spans are a person's own, and an audit doubts some

    @classmethod
    def of(cls, nlp: Language, lists_tokens: bool, with_confidence: bool) -> "OutputSchema":
        assigned = {x for name in nlp.pipe_names for x in nlp.get_pipe_meta(name).assigns}
        # Rulers and users' own components often declare nothing, so a trial run is asked too.
        trial = nlp("It rains.")
        attributes = [x.name for x in ATTRIBUTES if x.where in assigned or x.is_in(trial)]
        has_groups = "doc.spans" in assigned or bool(trial.spans)
        has_entities = ENTITIES.where in assigned or ENTITIES.is_in(trial)
        has_spans = has_entities or has_groups
        lists_tokens = lists_tokens or (bool(attributes) and not has_spans)
        groups = [layer for layer in GROUPS if layer.is_in(trial) and layer != SPANS]
        has_overlaps = SPANS.is_in(trial)
        types = _types_in(nlp, ENTITIES.where if has_entities else "doc.spans")
        return cls(
            attributes,
            has_entities,
            groups,
            has_overlaps,
            lists_tokens,
            with_confidence,
            has_spans,
            types,
        )

    @property
    def has_entity_column(self) -> bool:
        """If there are no entities, that column holds the outermost overlapping spans."""
        return self.has_entities or self.has_overlaps


def _types_in(nlp: Language, place: str) -> list[str]:
    names = [name for name in nlp.pipe_names if place in nlp.get_pipe_meta(name).assigns]
    return [label for name in names for label in nlp.pipe_labels.get(name, ())]


class PredictedSpan(NamedTuple):
    """A span, with offsets in its passage."""

    start: int
    end: int
    label: str
    confidence: float | None
    tokens: range


class LabelledDoc:
    def __init__(self, doc: Doc, passage: Passage, contents: OutputSchema) -> None:
        self.doc, self.passage, self.contents = doc, passage, contents

    @cached_property
    def text(self) -> str:
        """The passage's own, unless the pipeline's tokenizer has changed it."""
        last = self.doc[-1] if len(self.doc) else None
        length = last.idx + len(last.text_with_ws) if last is not None else 0
        return self.passage.text if length == len(self.passage.text) else self.doc.text

    @cached_property
    def words(self) -> list[str]:
        return words_of(self.doc)

    @cached_property
    def starts(self) -> list[int]:
        return self.doc.to_array("IDX").tolist()

    @cached_property
    def solid(self) -> list[int]:
        """The indices of the tokens that are not whitespace."""
        return [index for index, word in enumerate(self.words) if not word.isspace()]

    @cached_property
    def columns(self) -> dict[str, list[str]]:
        """Each attribute's value for every token, empty where it is not set."""
        return {name: self.column(name) for name in self.contents.attributes}

    def column(self, attribute: Any) -> list[str]:
        keys = self.doc.to_array(attribute.upper()).tolist()
        texts = {key: self.doc.vocab.strings[key] for key in set(keys)}
        return [texts[key] for key in keys]

    @cached_property
    def token_confidence(self) -> list[float | None]:
        """Each token's confidence in the first of the attributes that has any."""
        rated = (name for name in self.contents.attributes if name in TOKEN_CONFIDENCE)
        return list(map(_rounded, read_tokens(self.doc, next(rated, "tag"), self.starts)))

    @cached_property
    def entities(self) -> list[PredictedSpan]:
        return list(map(_found, self.doc.ents))

    @cached_property
    def span_groups(self) -> dict[str, list[PredictedSpan]]:
        return {key: list(map(_found, group)) for key, group in self.doc.spans.items()}

    @property
    def spans(self) -> list[PredictedSpan]:
        """The entities and the spans of all groups, in order and each only once."""
        grouped = (span for group in self.span_groups.values() for span in group)
        every = dict.fromkeys([*self.entities, *grouped])
        return sorted(every, key=lambda span: (span.start, -span.end))

    @cached_property
    def to_correct(self) -> list[PredictedSpan]:
        """The spans for an annotation tool, without chunks that would come back as entities."""
        own = {*self.entities, *self.span_groups.get(SPANS.key, ())}
        every = (x for x in self.spans if x in own or not self.contents.has_entity_column)
        return [span for span in every if self.text[span.start : span.end].strip()]

    @cached_property
    def sentence_bounds(self) -> list[int]:
        """In characters: where each starts, and then the text's end. No span crosses one."""
        goes_on = np.zeros(len(self.doc), dtype=bool)
        for span in self.spans:
            goes_on[span.tokens.start + 1 : span.tokens.stop] = True
        firsts = sentence_starts(self.doc, goes_on)
        return [0, *(self.starts[index] for index in firsts[1:]), len(self.text)]

    @cached_property
    def depths(self) -> list[list[PredictedSpan]]:
        """The entities, and then the other overlapping spans, in one flat list after another."""
        entities = set(self.entities)
        others = by_depth(x for x in self.span_groups.get(SPANS.key, ()) if x not in entities)
        return [self.entities, *others] if self.contents.has_entities else [*others, []]

    def nested_labels(self) -> list[str]:
        """Each token's IOB2 labels at all but the first of the `depths`, as in B-ORG|B-LOC."""
        columns = [self.iob(spans)[0] for spans in self.depths[1:]]
        return [re.sub(r"(\|O)+$", "", "|".join(stack)) for stack in zip(*columns, strict=True)]

    @property
    def least_confidence(self) -> float:
        is_of_tokens = self.contents.lists_tokens
        values = self.token_confidence if is_of_tokens else [x.confidence for x in self.spans]
        return min((value for value in values if value is not None), default=1.0)

    def iob(self, spans: Sequence[PredictedSpan]) -> tuple[list[str], list[float | None]]:
        """Each token's IOB2 label, and the confidence of the span that it is in."""
        labels: list[str] = ["O"] * len(self.doc)
        confidences: list[float | None] = [None] * len(self.doc)
        for span in spans:
            solid = [index for index in span.tokens if not self.words[index].isspace()]
            for index in solid:
                labels[index] = f"{'B' if index == solid[0] else 'I'}-{span.label}"
                confidences[index] = span.confidence
        return labels, confidences


def _found(span: Span) -> PredictedSpan:
    confidence = _rounded(read_span(span)) if span.doc.user_data else None
    return PredictedSpan(
        span.start_char, span.end_char, span.label_, confidence, range(span.start, span.end)
    )


def _rounded(confidence: float | None) -> float | None:
    return None if confidence is None else round(confidence, 4)
