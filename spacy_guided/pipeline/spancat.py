"""`guided_spancat`: spans that may nest, cross and share their words, in `doc.spans`."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from spacy.attrs import ENT_IOB
from spacy.tokens import Doc, Span
from spacy.training import Example

from ..annotation import spans
from ..annotation.confidence import get_span_confidence
from ..annotation.layers import ENTITIES, SPANS
from ..annotation.nesting import group_by_depth
from ..annotation.stores.base import Spans, TokenStore
from ..errors import GuidedError, check_flag
from ..features.batch import Batch
from ..features.token_table import TokenTable
from ..model.nested_model import NestedSequenceModel
from ..model.sequence_model import SequenceModel
from ..model.updating.alignment import AlignedExamples
from ..model.updating.references import NO_SPAN, UNANNOTATED, ReferenceDocs, TokenSpans
from ..model.updating.span_updater import NestedSpanUpdater
from ..model.updating.updater import Updater
from .base import Prediction
from .ner import GuidedEntityRecognizer, find_preset_tokens, is_in_entity
from .pipe_meta import PipeMeta
from .span_pipe import SpanPipe


class GuidedSpanCategorizer(GuidedEntityRecognizer):
    """A component that finds nested and overlapping spans, and sets them in `doc.spans`.

    The inherited entity recogniser finds the outermost spans. A second model finds the spans
    inside those, one level of nesting at a time.

    spans_key (str): The key of the span group, which is replaced.
    annotate_ents (bool): Whether to write the outermost spans to `doc.ents` too, and to learn
        from `doc.ents` where a reference lacks the span group.
    *args, **kwargs: The arguments of `GuidedEntityRecognizer`.
    """

    kind = "spancat"
    sequence_model: NestedSequenceModel
    layers: list[Any]
    model_class = NestedSequenceModel

    def __init__(self, *args: Any, spans_key: str, annotate_ents: bool, **kwargs: Any) -> None:
        check_flag("annotate_ents", annotate_ents)
        if not isinstance(spans_key, str):
            raise GuidedError(f"Set 'spans_key' to a text, such as \"sc\", not {spans_key!r}.")
        self.key, self.annotate_ents = spans_key, annotate_ents
        self._layer = SPANS.with_settings(spans_key, None)
        self.layers = [ENTITIES, self._layer] if annotate_ents else [self._layer]
        super().__init__(*args, **kwargs)
        self.cfg.update(spans_key=spans_key, annotate_ents=annotate_ents)

    def _new_updater(self, sequence_model: SequenceModel) -> Updater:
        return NestedSpanUpdater(sequence_model, self._retokenizer, self._read_inner_gold)

    @property
    def pipe_meta(self) -> PipeMeta:
        """The pipe's metadata. Entity scores get no weight, as the entities are among the spans."""
        meta = super().pipe_meta
        weights = {name: weight and 0.0 for name, weight in meta.score_weights.items()}
        return replace(meta, score_weights=weights | self._layer.score_weights)

    @property
    def gold_attrs(self) -> str:
        return self._layer.location

    # Learning

    def _reference_spans(self, reference: Doc) -> list[Span]:
        layer = self._layer if self._layer.is_in(reference) else self.layers[0]
        return [span for span in layer.spans_of(reference) if len(span)]

    def _gold_by_depth(self, reference: Doc) -> list[list[tuple[int, int, str]]]:
        """The gold spans as (start, end, label), grouped by depth of nesting, outermost first."""
        gold = self._reference_spans(reference)
        for span in gold:
            if not span.label:
                raise GuidedError(
                    f"The gold span {span.text!r} at token {span.start} of {reference[:8].text!r} "
                    f"has no label. '{self.name}' learns labelled spans."
                )
        return group_by_depth({(span.start, span.end, span.label_) for span in gold})

    _batch_gold_spans = SpanPipe._batch_gold_spans  # one Doc at a time, unlike the recogniser

    def _doc_gold_spans(self, reference: Doc) -> TokenSpans:
        if self.annotate_ents and not self._layer.is_in(reference):
            return super()._batch_gold_spans(ReferenceDocs([reference]))
        outermost = self._gold_by_depth(reference)[0]
        return _to_token_spans(reference, outermost, self._layer.annotated_mask(reference))

    def _read_gold(self, aligned: AlignedExamples) -> np.ndarray:
        labels = {label for doc in aligned.references.docs for label in self._annotated_types(doc)}
        self._add_labels(sorted(labels - {""}))
        return super()._read_gold(aligned)

    def _read_inner_gold(self, aligned: AlignedExamples) -> list[np.ndarray]:
        """The gold label ids of the inner spans, by depth of nesting. The last depth has none."""
        docs = aligned.references.docs
        depths = list(map(self._gold_by_depth, docs))
        known = list(map(self._layer.inner_annotated_mask, docs))
        ids = []
        for depth in range(1, max(map(len, depths)) + 1):
            at_depth = (levels[depth] if depth < len(levels) else [] for levels in depths)
            gold = TokenSpans.concatenate(list(map(_to_token_spans, docs, at_depth, known)))
            ids.append(self._label_ids(aligned.align_spans(gold)))
        return ids

    def _annotated_types(self, reference: Doc) -> set[str]:
        return {span.label_ for span in self._reference_spans(reference)}

    def _add_predicted_spans(self, example: Example, labelled: Doc, types: Collection[str]) -> None:
        """Add predicted spans of these types to the reference, unless a gold one has their ends."""
        reference = example.reference
        if not self._layer.is_in(reference) and not self.layers[0].is_in(reference):
            return
        gold = self._reference_spans(reference)
        predicted = [span for span in labelled.spans[self.key] if span.label_ in types]
        moved = Example(labelled, reference).get_aligned_spans_x2y(predicted, allow_overlap=True)
        taken = {(span.start, span.end) for span in gold}
        reference.spans[self.key] = [*gold, *(x for x in moved if (x.start, x.end) not in taken)]

    # Labelling

    def _read_tokens(self, store: TokenStore) -> tuple[TokenTable, np.ndarray | None]:
        """Read the tokens. Preset entities fix no labels, as spans may lie in or around them."""
        return self._token_table(store, [ENT_IOB] if self.annotate_ents else []), None

    def _predict_batch(self, tokens: TokenTable, batch: Batch) -> Prediction:
        outermost = self._predict_outermost(tokens, batch)
        batch, model = outermost.batch, self.sequence_model
        with_confidence = self._needs_confidence(tokens.store)
        with model.labels_lock.reading():
            depths = list(model.search_inner(batch, outermost.ids, with_confidence))
        inner = [self._postprocess(Prediction(tokens, batch, x.ids, x.confidence)) for x in depths]
        return self._postprocess(replace(outermost, inner=inner))

    def _inner_searches(self, batch: Batch, ids: np.ndarray) -> Any:
        searches = self.sequence_model.search_inner(batch, ids, with_confidence=False)
        return self.sequence_model.inner, list(searches)

    def _write_spans(self, prediction: Prediction) -> None:
        tokens, depths = prediction.tokens, [prediction, *prediction.inner]
        found = list(map(self._predicted_spans, depths))
        is_preset = find_preset_tokens(tokens) if self.annotate_ents else None
        if is_preset is not None:
            preset = tokens.store.entities()
            found = [
                preset,
                *(x.select(_are_compatible(x, preset, tokens.n_tokens)) for x in found),
            ]
        tokens.store.set_span_group(self.key, _sorted_union(found), is_preset is not None)
        if self.annotate_ents:
            is_taken = is_in_entity(tokens.attribute(ENT_IOB))
            super()._write_spans(replace(prediction, ids=_flat_entity_ids(depths, is_taken)))

    def _write_prediction(self, prediction: Prediction) -> None:
        """With confidence, a Doc's span group gets "scores" too, as from spaCy's own spancat."""
        super()._write_prediction(prediction)
        if self._writes_confidence(store := prediction.tokens.store):
            for group in (doc.spans[self.key] for doc in store.docs):
                group.attrs["scores"] = np.array(list(map(get_span_confidence, group)), np.float32)


def _sorted_union(parts: Sequence[Spans]) -> Spans:
    """Join spans without repeats, ordered by their start, with the longer first."""
    joined = Spans(*map(np.concatenate, zip(*parts, strict=True)))
    joined = joined.select(np.lexsort((joined.labels, -joined.stops, joined.starts)))
    is_new = np.ones(len(joined.starts), dtype=bool)
    is_new[1:] = np.any([column[1:] != column[:-1] for column in joined], axis=0)
    return joined.select(is_new)


def _are_compatible(found: Spans, preset: Spans, n_tokens: int) -> np.ndarray:
    """Whether each span neither crosses a preset entity nor has the same ends as one."""
    # For each token, the ends of its entity. A token outside any stands for itself.
    starts, stops = np.arange(n_tokens), np.arange(1, n_tokens + 1)
    is_preset = np.zeros(n_tokens, dtype=bool)
    for _, start, stop, _ in preset.rows():
        starts[start:stop], stops[start:stop], is_preset[start:stop] = start, stop, True
    covers_ends = (starts[found.starts] == found.starts) & (stops[found.stops - 1] == found.stops)
    is_within_one = is_preset[found.starts] & (found.stops <= stops[found.starts])
    return covers_ends != is_within_one


def _flat_entity_ids(depths: Sequence[Prediction], is_preset: np.ndarray) -> np.ndarray:
    """Flatten nested spans for `doc.ents`: keep the outermost that overlap no preset entity."""
    flat = np.zeros_like(depths[0].ids)
    for depth in depths:
        is_clear = (depth.ids > 0) & ~spans.in_flagged_span(depth.ids, is_preset | (flat > 0))
        flat[is_clear] = depth.ids[is_clear]
    return flat


def _to_token_spans(doc: Doc, flat: list[tuple[int, int, str]], known: np.ndarray) -> TokenSpans:
    """Convert non-overlapping spans to arrays. `known` marks the tokens that are annotated."""
    numbers, labels = np.where(known, NO_SPAN, UNANNOTATED), np.zeros(len(doc), dtype=np.uint64)
    for number, (start, end, label) in enumerate(flat):
        numbers[start:end], labels[start:end] = number, doc.vocab.strings[label]
    return TokenSpans(numbers, labels)
