"""The base class of the components that label spans."""

from collections.abc import Collection, Iterable, Sequence
from typing import Any

import numpy as np
from spacy.attrs import SENT_START
from spacy.tokens import Doc
from spacy.training import Example, validate_examples

from ..annotation import spans
from ..annotation.encodings import ENCODINGS
from ..annotation.per_type import PerType, PerTypeSetting
from ..annotation.stores.base import Spans, TokenStore
from ..errors import GuidedError, check_choice
from ..features.batch import NO_LABEL, Batch
from ..features.token_table import TokenTable
from ..model.confidence.calibration import SPAN_CALIBRATION
from ..model.updating.alignment import AlignedExamples
from ..model.updating.references import NO_SPAN, UNANNOTATED, ReferenceDocs, TokenSpans
from ..model.updating.span_updater import SpanUpdater
from .base import GuidedPipe, Prediction


class SpanPipe(GuidedPipe):
    """The base class of the entity recogniser, the span categorizer and the chunker.

    Its `labels` are span types, and its label ids are the BILOU ids of `annotation.spans`.

    encodings (Sequence[str]): Any of "bilou", "iob1", "iob2", "ioe1" and "ioe2". With several,
        each trains a learner, and a span needs over half of their votes.
    threshold (float | Sequence[str]): Spans with a lower confidence are dropped. A list such as
        ["PER=0.9", 0.5] sets it by type.
    *args, **kwargs: The arguments of `GuidedPipe`.
    """

    # The table of legal transitions grows with the square of this.
    max_labels = 2000
    calibration_spec = SPAN_CALIBRATION
    updater_class = SpanUpdater

    def __init__(
        self, *args: Any, encodings: Sequence[str], threshold: PerTypeSetting, **kwargs: Any
    ) -> None:
        if isinstance(encodings, str) or not encodings or len(set(encodings)) < len(encodings):
            raise GuidedError(f"Set 'encodings' to a list of some of {list(ENCODINGS)}, each once.")
        for encoding in encodings:
            check_choice("encodings", encoding, ENCODINGS)
        self.threshold, self._encodings = threshold, list(encodings)
        super().__init__(*args, encodings=[ENCODINGS[name] for name in encodings], **kwargs)

    def _batch_gold_spans(self, references: ReferenceDocs) -> TokenSpans:
        return TokenSpans.concatenate(list(map(self._doc_gold_spans, references.docs)))

    def _doc_gold_spans(self, reference: Doc) -> TokenSpans:
        raise NotImplementedError

    def add_types(self, examples: Iterable[Example]) -> list[Example]:
        """Prepare to learn from examples that are annotated for only some span types.

        Training on them as they are would make the model forget its other types. This also
        restarts weight averaging, so that the coming updates count for more.

        examples (Iterable[Example]): The partly annotated examples, which are not changed.
        RETURNS (list[Example]): Copies to train on, with the model's predictions for its other
            types added to the references.
        """
        examples = list(examples)
        validate_examples(examples, f"{type(self).__name__}.add_types")
        marked = {label for eg in examples for label in self._annotated_types(eg.reference)}
        completed = self.mark_types(examples, set(self.labels) - marked)
        self.sequence_model.restart_average()
        return completed

    def mark_types(self, examples: Sequence[Example], types: Collection[str]) -> list[Example]:
        """Add the model's predictions for some span types to the gold annotation.

        examples (Sequence[Example]): The examples, which are not changed.
        types (Collection[str]): The span types to add.
        RETURNS (list[Example]): Copies, with each predicted span that conflicts with no gold span.
        """
        completed = [Example(eg.predicted, eg.reference.copy()) for eg in examples]
        labelled = self.pipe(example.predicted.copy() for example in examples)
        for example, doc in zip(completed, labelled, strict=True):
            self._add_predicted_spans(example, doc, types)
        return completed

    def _annotated_types(self, reference: Doc) -> set[str]:
        return {span.label_ for span in self.layers[0].spans_of(reference)}

    def _add_predicted_spans(self, example: Example, labelled: Doc, types: Collection[str]) -> None:
        (layer,) = self.layers
        predicted = [span for span in layer.spans_of(labelled) if span.label_ in types]
        is_free = self._batch_gold_spans(ReferenceDocs([example.reference])).numbers < 0
        moved = Example(labelled, example.reference).get_aligned_spans_x2y(predicted)
        layer.add(example.reference, [x for x in moved if is_free[x.start : x.end].all()])

    @property
    def _has_threshold(self) -> bool:
        return any(self.thresholds.values())

    @property
    def threshold(self) -> PerTypeSetting:
        """The confidence below which spans are dropped, for all span types or for each."""
        return self._threshold

    @threshold.setter
    def threshold(self, value: PerTypeSetting) -> None:
        self.thresholds, self._threshold = PerType.parse("threshold", value), value

    def _token_table(self, store: TokenStore, attributes: Sequence[int] = ()) -> TokenTable:
        tokens = super()._token_table(store, attributes)
        false_boundaries = self.sequence_model.false_boundaries
        if false_boundaries and len(tokens.bounds) > len(tokens.doc_bounds):
            tokens.ignored_starts = false_boundaries.find(tokens)
            tokens.bounds = np.setdiff1d(tokens.bounds, tokens.ignored_starts)
        return tokens

    def _predict_batch(self, tokens: TokenTable, batch: Batch) -> Prediction:
        return self._postprocess(super()._predict_batch(tokens, batch))

    def _postprocess(self, prediction: Prediction) -> Prediction:
        """Cut spans at the line breaks that none may cross, and drop those below the threshold."""
        tokens, batch, ids = prediction.tokens, prediction.batch, prediction.ids
        if len(ends := self.sequence_model.line_breaks.span_ends(tokens)):
            ids = spans.split_at(ids, ends[batch.fixed[ends] < 0])
        if prediction.confidence is not None:
            minimum = np.array([*map(self.thresholds.for_type, self.labels), 0])[spans.type_of(ids)]
            ids = np.where(prediction.confidence < minimum, spans.OUTSIDE, ids)
        return Prediction(tokens, batch, ids, prediction.confidence, prediction.inner)

    def _write_spans(self, prediction: Prediction) -> None:
        raise NotImplementedError

    def _write_prediction(self, prediction: Prediction) -> None:
        """Write the spans and their confidences, and remove false sentence starts inside them."""
        store = prediction.tokens.store
        self._write_spans(prediction)
        _remove_crossed_sentence_starts(prediction)
        # The outermost go last, since a span that was found at two depths counts as at the first.
        for depth in (*reversed(prediction.inner), prediction):
            if depth.confidence is not None and self._writes_confidence(store):
                firsts = spans.starts_span(depth.ids)
                is_free = depth.batch.fixed[firsts] == NO_LABEL
                found = self._predicted_spans(depth).select(is_free)
                store.set_span_confidences(found, depth.confidence[firsts][is_free])

    def _layout(self) -> list[str]:
        return [*super()._layout(), *self._encodings]

    def _rebuild_label_maps(self) -> None:
        hashes = self._intern_labels(self.vocab).tolist()
        self._types_by_hash = {value: index for index, value in enumerate(hashes)}
        # The last one serves the type -1, outside any span.
        self._label_hashes = np.array([*hashes, 0], dtype=np.uint64)

    def _label_ids(self, token_spans: TokenSpans) -> np.ndarray:
        """Convert spans to BILOU label ids. A span of a type that the model lacks counts as O."""
        numbers, labels = token_spans
        types = np.full(len(numbers), -1)
        inside = numbers >= 0
        types[inside] = [self._types_by_hash.get(x, -1) for x in labels[inside].tolist()]
        is_edge = np.diff(numbers, prepend=NO_SPAN, append=NO_SPAN) != 0  # between two tokens
        ids = spans.ids_from_edges(types, first=is_edge[:-1], last=is_edge[1:])
        ids[numbers == UNANNOTATED] = NO_LABEL
        return ids

    def _read_gold(self, aligned: AlignedExamples) -> np.ndarray:
        references = aligned.references
        references.cached_spans = references.cached_spans or self._batch_gold_spans(references)
        token_spans = aligned.align_spans(references.cached_spans)
        keys = np.unique(token_spans.labels[token_spans.numbers >= 0]).tolist()
        self._add_labels(sorted(references.strings[key] for key in keys))
        return self._label_ids(token_spans)

    def _predicted_spans(self, prediction: Prediction) -> Spans:
        (starts, stops, types), tokens = spans.read_spans(prediction.ids).T, prediction.tokens
        firsts, lasts = tokens.token_indices[starts], tokens.token_indices[stops - 1]
        return tokens.store.make_spans(firsts, lasts + 1, self._label_hashes[types])


def _remove_crossed_sentence_starts(prediction: Prediction) -> None:
    """Remove the sentence starts that lie inside predicted spans."""
    tokens, starts = prediction.tokens, prediction.tokens.ignored_starts
    if not len(starts):
        return
    is_crossed = spans.continues_span(prediction.ids[starts]) & (prediction.batch.fixed[starts] < 0)
    if is_crossed.any():
        values = tokens.store.read([SENT_START])[0].astype(np.int64)
        for position in starts[is_crossed].tolist():
            previous, word = tokens.token_indices[position - 1 : position + 1]
            values[previous + 1 : word + 1] = -1  # the start may stand on whitespace
        tokens.store.set_sentence_starts(values.view(np.uint64))
