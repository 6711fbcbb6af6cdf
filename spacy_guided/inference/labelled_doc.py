"""A labelled Doc as plain lists, for the output writers to read."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from spacy.language import Language
from spacy.tokens import Doc, Span

from ..annotation.layers import ATTRIBUTE_LAYERS, ENTITIES, GROUP_LAYERS, SPANS, SpanGroupLayer
from ..annotation.nesting import group_by_depth
from ..model.confidence import extensions
from ..tokenization.detokenization import words_of
from .passages import Passage
from .sentences import find_sentence_starts


@dataclass(frozen=True)
class OutputSchema:
    """What the output holds for every text: what the pipeline predicts and the user asked for.

    attributes (Sequence[str]): The predicted token attributes, such as "tag" and "lemma".
    has_entities (bool): Whether the pipeline sets doc.ents.
    groups (Sequence[SpanGroupLayer]): The flat span groups, such as chunks. Each gets a column.
    has_overlaps (bool): Whether the pipeline predicts a group of overlapping spans.
    lists_tokens (bool): Whether formats that list either tokens or spans should list tokens.
    with_confidence (bool): Whether to write confidences.
    has_spans (bool): Whether the pipeline predicts spans of any kind.
    types (Sequence[str]): The labels of the spans that an annotator would correct.
    has_label_issues (bool): Whether the spans are gold labels, some of which an audit flagged.
    """

    attributes: Sequence[str]
    has_entities: bool
    groups: Sequence[SpanGroupLayer]
    has_overlaps: bool
    lists_tokens: bool
    with_confidence: bool
    has_spans: bool
    types: Sequence[str]
    has_label_issues: bool = False

    @classmethod
    def from_pipeline(cls, nlp: Language, tokens: bool, confidence: bool) -> "OutputSchema":
        """Work out what a pipeline predicts. `tokens` and `confidence` are the user's flags."""
        assigned = {x for name in nlp.pipe_names for x in nlp.get_pipe_meta(name).assigns}
        # Rulers and custom components often declare nothing, so a sample text is labelled too.
        probe = nlp("It rains.")
        attrs = [x.name for x in ATTRIBUTE_LAYERS if x.location in assigned or x.is_in(probe)]
        has_ents = ENTITIES.location in assigned or ENTITIES.is_in(probe)
        has_spans = has_ents or "doc.spans" in assigned or bool(probe.spans)
        tokens = tokens or (bool(attrs) and not has_spans)
        groups = [layer for layer in GROUP_LAYERS if layer.is_in(probe) and layer != SPANS]
        types = _labels_assigned_to(nlp, ENTITIES.location if has_ents else "doc.spans")
        has_overlaps = SPANS.is_in(probe)
        return cls(attrs, has_ents, groups, has_overlaps, tokens, confidence, has_spans, types)

    @property
    def has_entity_column(self) -> bool:
        """Whether output has an entity column. Without doc.ents, it holds the outermost spans."""
        return self.has_entities or self.has_overlaps


def _labels_assigned_to(nlp: Language, attribute: str) -> list[str]:
    """The labels of the components that assign an attribute such as "doc.ents"."""
    names = [name for name in nlp.pipe_names if attribute in nlp.get_pipe_meta(name).assigns]
    return [label for name in names for label in nlp.pipe_labels.get(name, ())]


class PredictedSpan(NamedTuple):
    """A predicted span, with its character offsets in its passage and its token indices."""

    start: int
    end: int
    label: str
    confidence: float | None
    tokens: range


class LabelledDoc:
    """A predicted Doc with its source passage, and cached lists of its tokens and spans."""

    def __init__(self, doc: Doc, passage: Passage, schema: OutputSchema) -> None:
        self.doc, self.passage, self.schema = doc, passage, schema

    @cached_property
    def text(self) -> str:
        """The passage's original text, or the Doc's text if the tokenizer changed its length."""
        last = self.doc[-1] if len(self.doc) else None
        length = last.idx + len(last.text_with_ws) if last is not None else 0
        return self.passage.text if length == len(self.passage.text) else self.doc.text

    @cached_property
    def words(self) -> list[str]:
        return words_of(self.doc)

    @cached_property
    def starts(self) -> list[int]:
        """Each token's character offset in the passage."""
        return self.doc.to_array("IDX").tolist()

    @cached_property
    def non_space(self) -> list[int]:
        """The indices of the tokens that are not whitespace."""
        return [index for index, word in enumerate(self.words) if not word.isspace()]

    @cached_property
    def columns(self) -> dict[str, list[str]]:
        """For each predicted token attribute, every token's value, or "" where it is unset."""
        return {name: self.column(name) for name in self.schema.attributes}

    def column(self, attribute: Any) -> list[str]:
        """Every token's string value for one attribute, such as "tag"."""
        keys = self.doc.to_array(attribute.upper()).tolist()
        strings = {key: self.doc.vocab.strings[key] for key in set(keys)}
        return [strings[key] for key in keys]

    @cached_property
    def token_confidence(self) -> list[float | None]:
        """Each token's confidence, for the first predicted attribute that has a confidence."""
        names = (x for x in self.schema.attributes if x in extensions.TOKEN_CONFIDENCE_ATTRS)
        values = extensions.get_token_confidences(self.doc, next(names, "tag"), self.starts)
        return list(map(_round_confidence, values))

    @cached_property
    def entities(self) -> list[PredictedSpan]:
        return list(map(_to_predicted_span, self.doc.ents))

    @cached_property
    def span_groups(self) -> dict[str, list[PredictedSpan]]:
        return {key: list(map(_to_predicted_span, group)) for key, group in self.doc.spans.items()}

    @property
    def spans(self) -> list[PredictedSpan]:
        """The entities and the spans of all span groups, in text order and without duplicates."""
        grouped = (span for group in self.span_groups.values() for span in group)
        unique = dict.fromkeys([*self.entities, *grouped])
        return sorted(unique, key=lambda span: (span.start, -span.end))

    @cached_property
    def editable_spans(self) -> list[PredictedSpan]:
        """The spans to send to an annotation tool, without chunks that would return as entities."""
        entities = {*self.entities, *self.span_groups.get(SPANS.key, ())}
        spans = (x for x in self.spans if x in entities or not self.schema.has_entity_column)
        return [span for span in spans if self.text[span.start : span.end].strip()]

    @cached_property
    def sentence_bounds(self) -> list[int]:
        """Each sentence's start offset, then the text's length. No span crosses these offsets."""
        continues_span = np.zeros(len(self.doc), dtype=bool)
        for span in self.spans:
            continues_span[span.tokens.start + 1 : span.tokens.stop] = True
        first_tokens = find_sentence_starts(self.doc, continues_span)
        return [0, *(self.starts[index] for index in first_tokens[1:]), len(self.text)]

    @cached_property
    def spans_by_depth(self) -> list[list[PredictedSpan]]:
        """The spans as non-overlapping lists: the entities, then each deeper level of nesting."""
        entities = set(self.entities)
        others = group_by_depth(x for x in self.span_groups.get(SPANS.key, ()) if x not in entities)
        return [self.entities, *others] if self.schema.has_entities else [*others, []]

    def nested_labels(self) -> list[str]:
        """Each token's IOB2 labels for the nested spans below the top level, as in B-ORG|B-LOC."""
        columns = [self.iob(spans)[0] for spans in self.spans_by_depth[1:]]
        return [re.sub(r"(\|O)+$", "", "|".join(stack)) for stack in zip(*columns, strict=True)]

    @property
    def min_confidence(self) -> float:
        """The lowest confidence among the output's tokens or spans, or 1 if none has any."""
        lists_tokens = self.schema.lists_tokens
        values = self.token_confidence if lists_tokens else [x.confidence for x in self.spans]
        return min((value for value in values if value is not None), default=1.0)

    def iob(self, spans: Sequence[PredictedSpan]) -> tuple[list[str], list[float | None]]:
        """Each token's IOB2 label, and the confidence of the span that it is in."""
        labels: list[str] = ["O"] * len(self.doc)
        confidences: list[float | None] = [None] * len(self.doc)
        for span in spans:
            non_space = [index for index in span.tokens if not self.words[index].isspace()]
            for index in non_space:
                labels[index] = f"{'B' if index == non_space[0] else 'I'}-{span.label}"
                confidences[index] = span.confidence
        return labels, confidences


def _to_predicted_span(span: Span) -> PredictedSpan:
    value = extensions.get_span_confidence(span) if span.doc.user_data else None
    confidence, tokens = _round_confidence(value), range(span.start, span.end)
    return PredictedSpan(span.start_char, span.end_char, span.label_, confidence, tokens)


def _round_confidence(confidence: float | None) -> float | None:
    return None if confidence is None else round(confidence, 4)
