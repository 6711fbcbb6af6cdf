"""What the entity recogniser and the chunker share: labels that are spans."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from spacy.tokens import Doc, Span
from spacy.training import Example, validate_examples
from spacy.vocab import Vocab
from thinc.api import Model

from ..annotation import spans
from ..annotation.encodings import ENCODINGS
from ..annotation.per_type import PerType, PerTypeSetting
from ..errors import GuidedError, check_choice
from ..features.batch import NO_LABEL, Batch
from ..features.token_table import TokenTable
from ..model.confidence.calibration import SPANS
from ..model.confidence.extensions import store_extent
from ..model.updating.alignment import AlignedExamples
from ..model.updating.references import OUTSIDE, UNKNOWN, ReferenceDocs, TokenSpans
from ..model.updating.span_updater import SpanUpdater
from ..util.garbage_collection import raised_gc_threshold
from .base import GuidedPipe, Prediction


class SpanPipe(GuidedPipe):
    """Its `labels` are span types, and its ids are the BILOU ids of `labels.spans`."""

    # The table of legal transitions grows with the square of this.
    max_labels = 2000
    recipe = SPANS
    updater_class = SpanUpdater

    def __init__(
        self,
        vocab: Vocab,
        model: Model,
        name: str,
        *,
        encodings: Sequence[str],
        threshold: PerTypeSetting,
        **shared: Any,
    ) -> None:
        if isinstance(encodings, str) or not encodings or len(set(encodings)) < len(encodings):
            raise GuidedError(f"Set 'encodings' to a list of some of {list(ENCODINGS)}, each once.")
        for encoding in encodings:
            check_choice("encodings", encoding, ENCODINGS)
        self.threshold, self._encodings = threshold, list(encodings)
        super().__init__(vocab, model, name, [ENCODINGS[name] for name in encodings], **shared)

    def _gold_groups(self, references: ReferenceDocs) -> TokenSpans:
        return TokenSpans.joined(list(map(self._groups_in, references.docs)))

    def _groups_in(self, reference: Doc) -> TokenSpans:
        raise NotImplementedError

    def add_types(self, examples: Iterable[Example]) -> list[Example]:
        """Get ready to learn from examples that are marked for some types alone.

        It returns copies to train on, in which the model has marked its other types.
        """
        examples = list(examples)
        validate_examples(examples, f"{type(self).__name__}.add_types")
        marked = {label for x in examples for label in self._marked_types(x.reference)}
        completed = self.mark_types(examples, set(self.labels) - marked)
        self.sequence_model.restart_average()
        return completed

    def mark_types(self, examples: Sequence[Example], types: Collection[str]) -> list[Example]:
        """Copies in which the model has marked these types, wherever the tokens are free."""
        completed = [Example(x.predicted, x.reference.copy()) for x in examples]
        labelled = self.pipe(example.predicted.copy() for example in examples)
        for example, doc in zip(completed, labelled, strict=True):
            self._add_marks(example, doc, types)
        return completed

    def _marked_types(self, reference: Doc) -> set[str]:
        return {span.label_ for span in self.layers[0].spans_of(reference)}

    def _add_marks(self, example: Example, labelled: Doc, types: Collection[str]) -> None:
        (layer,) = self.layers
        found = [span for span in layer.spans_of(labelled) if span.label_ in types]
        is_free = self._gold_groups(ReferenceDocs([example.reference])).numbers < 0
        moved = Example(labelled, example.reference).get_aligned_spans_x2y(found)
        layer.add(example.reference, [x for x in moved if is_free[x.start : x.end].all()])

    @property
    def _needs_confidence(self) -> bool:
        return self.confidence or any(self.thresholds.values())

    @property
    def threshold(self) -> PerTypeSetting:
        return self._threshold

    @threshold.setter
    def threshold(self, given: PerTypeSetting) -> None:
        self.thresholds, self._threshold = PerType.parse("threshold", given), given

    def _text(self, docs: Sequence[Doc], attributes: Sequence[int] = ()) -> TokenTable:
        text = super()._text(docs, attributes)
        if (stops := self.sequence_model.false_boundaries) and len(text.bounds) > len(
            text.doc_bounds
        ):
            text.doubted_starts = stops.doubted(text)
            text.bounds = np.setdiff1d(text.bounds, text.doubted_starts)
        return text

    def _label(self, text: TokenTable, batch: Batch) -> Prediction:
        return self._tidied(super()._label(text, batch))

    def _tidied(self, prediction: Prediction) -> Prediction:
        """Cut the spans at the line ends that none may cross, and drop the unsure ones."""
        text, batch, ids = prediction.text, prediction.batch, prediction.ids
        if len(ends := self.sequence_model.breaks.span_ends(text)):
            ids = spans.cut(ids, ends[batch.fixed[ends] < 0])
        if prediction.confidence is not None:
            least = np.array([*map(self.thresholds.of, self.labels), 0])[spans.type_of(ids)]
            ids = np.where(prediction.confidence < least, spans.OUTSIDE, ids)
        return replace(prediction, ids=ids)

    def set_annotations(self, docs: Iterable[Doc], prediction: Prediction) -> None:
        super().set_annotations(docs, prediction)
        _join_sentences(prediction)
        # The outermost go last, since a span that was found at two depths counts as at the first.
        for depth in (*reversed(prediction.inner), prediction):
            if self.confidence and depth.confidence is not None:
                self._store_confidence(depth, depth.confidence)

    @raised_gc_threshold()
    def _store_confidence(self, prediction: Prediction, confidence: np.ndarray) -> None:
        """Rate each span that was found, by its offsets: making Span objects would be slow."""
        text, found = prediction.text, spans.read_spans(prediction.ids)
        starts, stops, types = found[prediction.batch.fixed[found[:, 0]] == NO_LABEL].T
        columns = *text.locate_spans(starts, stops), types.tolist(), confidence[starts].tolist()
        docs, labels = text.docs, self.labels
        for owner, first, last, type_, value in zip(*columns, strict=True):
            doc = docs[owner]
            end = doc[last]
            start = (end if first == last else doc[first]).idx
            store_extent(doc, start, end.idx + len(end), labels[type_], value)

    def _layout(self) -> list[str]:
        return [*super()._layout(), *self._encodings]

    def _labels_changed(self) -> None:
        hashes = self._intern_labels(self.vocab).tolist()
        self._types_by_hash = {value: index for index, value in enumerate(hashes)}
        # The last one serves the type -1, outside any span.
        self._hashes = np.array([*hashes, 0], dtype=np.uint64)

    def _identify(self, groups: TokenSpans) -> np.ndarray:
        """The BILOU ids of the groups. A span of a type that the model lacks counts as O."""
        numbers = groups.numbers
        types = np.full(len(numbers), -1)
        inside = numbers >= 0
        types[inside] = [self._types_by_hash.get(x, -1) for x in groups.labels[inside].tolist()]
        is_edge = np.diff(numbers, prepend=OUTSIDE, append=OUTSIDE) != 0  # between two tokens
        ids = spans.ids_from_edges(types, first=is_edge[:-1], last=is_edge[1:])
        ids[numbers == UNKNOWN] = NO_LABEL
        return ids

    def _read_gold(self, examples: AlignedExamples) -> np.ndarray:
        references = examples.references
        references.groups = references.groups or self._gold_groups(references)
        groups = examples.groups(references.groups)
        found = np.unique(groups.labels[groups.numbers >= 0]).tolist()
        self._add_labels(sorted(references.strings[key] for key in found))
        return self._identify(groups)

    def _spans(self, prediction: Prediction) -> Iterator[tuple[int, Span]]:
        """Each span as (index of its Doc, Span)."""
        starts, stops, types = spans.read_spans(prediction.ids).T
        columns = *prediction.text.locate_spans(starts, stops), self._hashes[types].tolist()
        for owner, first, last, label in zip(*columns, strict=True):
            yield owner, Span(prediction.text.docs[owner], first, last + 1, label)


def _join_sentences(prediction: Prediction) -> None:
    """Take away the sentence starts that a span has run across. A parse keeps its own."""
    text, starts = prediction.text, prediction.text.doubted_starts
    if not len(starts):
        return
    crossed = starts[spans.goes_on(prediction.ids[starts]) & (prediction.batch.fixed[starts] < 0)]
    owners, words = text.locate(crossed)
    for owner, stop, word in zip(owners, text.locate(crossed - 1)[1], words, strict=True):
        if not (doc := text.docs[owner]).has_annotation("DEP"):
            for token in doc[stop + 1 : word + 1]:  # the start may stand on whitespace
                token.is_sent_start = False
