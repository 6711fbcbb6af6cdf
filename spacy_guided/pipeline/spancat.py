"""`guided_spancat`: spans that may nest, cross and share their words, in `doc.spans`."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from spacy.attrs import ENT_IOB
from spacy.tokens import Doc, Span
from spacy.training import Example
from spacy.vocab import Vocab
from thinc.api import Model

from ..annotation import spans
from ..annotation.layers import ENTITIES, SPANS
from ..annotation.nesting import by_depth
from ..errors import GuidedError, check_flag
from ..features.batch import Batch
from ..features.token_table import TokenTable
from ..model.confidence.extensions import read_span, store_span
from ..model.nested_model import NestedSequenceModel
from ..model.sequence_model import SequenceModel
from ..model.updating.alignment import AlignedExamples
from ..model.updating.references import OUTSIDE, UNKNOWN, ReferenceDocs, TokenSpans
from ..model.updating.span_updater import NestedSpanUpdater
from ..model.updating.updater import Updater
from .base import Prediction
from .ner import GuidedEntityRecognizer, is_set
from .pipe_meta import PipeMeta
from .span_pipe import SpanPipe

# Spans keyed by (start, -end, label), so that sorting the keys gives the output order.
Found = dict[tuple[int, int, int], Span]


class GuidedSpanCategorizer(GuidedEntityRecognizer):
    """The inherited entity recogniser finds the outermost spans, and this class those inside."""

    kind = "spancat"
    sequence_model: NestedSequenceModel
    layers: list[Any]
    model_class = NestedSequenceModel

    def __init__(
        self,
        vocab: Vocab,
        model: Model,
        name: str,
        *,
        spans_key: str,
        annotate_ents: bool,
        **shared: Any,
    ) -> None:
        check_flag("annotate_ents", annotate_ents)
        if not isinstance(spans_key, str):
            raise GuidedError(f"Set 'spans_key' to a text, such as \"sc\", not {spans_key!r}.")
        self.key, self.annotate_ents = spans_key, annotate_ents
        self._layer = SPANS.narrowed(spans_key, None)
        self.layers = [ENTITIES, self._layer] if annotate_ents else [self._layer]
        super().__init__(vocab, model, name, **shared)
        self.cfg.update(spans_key=spans_key, annotate_ents=annotate_ents)

    def _new_updater(self, sequence_model: SequenceModel) -> Updater:
        return NestedSpanUpdater(sequence_model, self._retokenizer, self._read_inner_gold)

    @property
    def declarations(self) -> PipeMeta:
        """Only the span scores are weighted, since the entities are a subset of the spans."""
        declared = super().declarations
        weights = {name: weight and 0.0 for name, weight in declared.score_weights.items()}
        return replace(declared, score_weights=weights | self._layer.score_weights)

    @property
    def gold_source(self) -> str:
        return self._layer.where

    # Learning

    def _gold_spans(self, reference: Doc) -> list[Span]:
        layer = self._layer if self._layer.is_in(reference) else self.layers[0]
        return [span for span in layer.spans_of(reference) if len(span)]

    def _gold_depths(self, reference: Doc) -> list[list[tuple[int, int, str]]]:
        gold = self._gold_spans(reference)
        for span in (span for span in gold if not span.label):
            raise GuidedError(
                f"The gold span {span.text!r} at token {span.start} of {reference[:8].text!r} has "
                f"no label. '{self.name}' learns labelled spans."
            )
        return by_depth({(span.start, span.end, span.label_) for span in gold})

    _gold_groups = SpanPipe._gold_groups  # one Doc at a time, unlike the entity recogniser

    def _groups_in(self, reference: Doc) -> TokenSpans:
        if self.annotate_ents and not self._layer.is_in(reference):
            return super()._gold_groups(ReferenceDocs([reference]))
        outermost = self._gold_depths(reference)[0]
        return _as_groups(reference, outermost, self._layer.known(reference))

    def _read_gold(self, examples: AlignedExamples) -> np.ndarray:
        labels = {span.label_ for doc in examples.references.docs for span in self._gold_spans(doc)}
        self._add_labels(sorted(labels - {""}))
        return super()._read_gold(examples)

    def _read_inner_gold(self, examples: AlignedExamples) -> list[np.ndarray]:
        """The gold label ids for each depth from 1 on, ending with a depth that has no spans."""
        docs = examples.references.docs
        depths = list(map(self._gold_depths, docs))
        known = list(map(self._layer.known_inside, docs))
        found = []
        for depth in range(1, max(map(len, depths)) + 1):
            at_depth = (own[depth] if depth < len(own) else [] for own in depths)
            groups = list(map(_as_groups, docs, at_depth, known))
            found.append(self._identify(examples.groups(TokenSpans.joined(groups))))
        return found

    def _marked_types(self, reference: Doc) -> set[str]:
        return {span.label_ for span in self._gold_spans(reference)}

    def _add_marks(self, example: Example, labelled: Doc, types: Collection[str]) -> None:
        """Add the model's spans of these types to the gold, unless one has a gold span's extent."""
        reference = example.reference
        if not self._layer.is_in(reference) and not self.layers[0].is_in(reference):
            return
        gold = self._gold_spans(reference)
        found = [span for span in labelled.spans[self.key] if span.label_ in types]
        moved = Example(labelled, reference).get_aligned_spans_x2y(found, allow_overlap=True)
        taken = {(span.start, span.end) for span in gold}
        reference.spans[self.key] = [*gold, *(x for x in moved if (x.start, x.end) not in taken)]

    # Labelling

    def _read_docs(self, docs: Sequence[Doc]) -> tuple[TokenTable, np.ndarray | None]:
        """Preset entities fix no labels, since other spans may lie in or around them."""
        return self._text(docs, [ENT_IOB] if self.annotate_ents else []), None

    def _label(self, text: TokenTable, batch: Batch) -> Prediction:
        outermost = self._outermost(text, batch)
        batch = outermost.batch
        depths = self.sequence_model.label_inside(batch, outermost.ids, self._needs_confidence)
        inner = [self._tidied(Prediction(text, batch, x.ids, x.confidence)) for x in depths]
        return self._tidied(replace(outermost, inner=inner))

    def _inside(self, batch: Batch, ids: np.ndarray) -> Any:
        return self.sequence_model.inner, list(
            self.sequence_model.depths(batch, ids, with_confidence=False)
        )

    def _write(self, prediction: Prediction) -> None:
        text, depths = prediction.text, [prediction, *prediction.inner]
        found: list[Found] = [{} for _ in text.docs]
        for depth in depths:
            for owner, span in self._spans(depth):
                found[owner][span.start, -span.end, span.label] = span
        if self.annotate_ents:
            is_given = is_set(text.attribute(ENT_IOB))
            if is_given.any():
                found = list(map(_with_entities, found, text.docs))
            super()._write(replace(prediction, ids=_outermost_beside(depths, is_given)))
        for doc, own in zip(text.docs, found, strict=True):
            doc.spans[self.key] = [own[key] for key in sorted(own)]

    def set_annotations(self, docs: Any, prediction: Prediction) -> None:
        docs = list(docs)
        is_rated = self.confidence and self.annotate_ents
        given = [(x, read_span(x)) for doc in docs for x in doc.ents] if is_rated else []
        super().set_annotations(docs, prediction)
        for entity, confidence in given:  # overwritten if the model found the same span
            store_span(entity, 1.0 if confidence is None else confidence)
        for doc in docs if self.confidence else ():
            group = doc.spans[self.key]
            group.attrs["scores"] = np.array(list(map(read_span, group)), dtype=np.float32)


def _with_entities(found: Found, doc: Doc) -> Found:
    """The Doc's preset entities, plus found spans that neither cross one nor share its extent."""
    given = {(x.start, -x.end, x.label): x for x in doc.ents}
    holders = {
        index: entity for entity in given.values() for index in range(entity.start, entity.end)
    }

    def fits(span: Span) -> bool:
        first, last = holders.get(span.start), holders.get(span.end - 1)
        if first is not None and first is last:
            return len(span) < len(first)
        cuts_first = first is not None and first.start < span.start
        return not cuts_first and (last is None or last.end == span.end)

    return given | {key: span for key, span in found.items() if fits(span)}


def _outermost_beside(depths: Sequence[Prediction], is_given: np.ndarray) -> np.ndarray:
    """Flat label ids for the outermost spans that touch none of the `is_given` tokens."""
    flat = np.zeros_like(depths[0].ids)
    for depth in depths:
        is_clear = (depth.ids > 0) & ~spans.touching(depth.ids, is_given | (flat > 0))
        flat[is_clear] = depth.ids[is_clear]
    return flat


def _as_groups(doc: Doc, flat: Sequence[tuple[int, int, str]], known: np.ndarray) -> TokenSpans:
    numbers, labels = np.where(known, OUTSIDE, UNKNOWN), np.zeros(len(doc), dtype=np.uint64)
    for number, (start, end, label) in enumerate(flat):
        numbers[start:end], labels[start:end] = number, doc.vocab.strings[label]
    return TokenSpans(numbers, labels)
