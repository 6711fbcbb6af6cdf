"""What the entity recogniser and the chunker share: labels that are spans."""

import warnings
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from spacy.tokens import Doc, Span
from spacy.training import Example, validate_examples
from spacy.vocab import Vocab
from thinc.api import Model

from ..errors import GuidedError, check_choice, check_number
from ..explanations.confidence.calibration import SPANS
from ..explanations.confidence.extensions import store_span
from ..features.batch import NO_LABEL, Batch
from ..features.text import Text
from ..labels import spans
from ..labels.encodings import ENCODINGS
from .alignment import OUTSIDE, UNKNOWN, Aligned, Groups
from .base import GuidedPipe, Prediction
from .forgetting import ForgettingWatch
from .labeller import Labeller
from .long_spans import SpanLengths


class SpanPipe(GuidedPipe):
    """Its `labels` are span types, and its ids are the BILOU ids of `labels.spans`."""

    # The table of legal transitions grows with the square of this.
    max_labels = 2000
    recipe = SPANS

    def __init__(
        self,
        vocab: Vocab,
        model: Model,
        name: str,
        *,
        encodings: Sequence[str],
        threshold: float,
        **shared: Any,
    ) -> None:
        check_number("threshold", threshold, 0, 1)
        if isinstance(encodings, str) or not encodings or len(set(encodings)) < len(encodings):
            raise GuidedError(f"Set 'encodings' to a list of some of {list(ENCODINGS)}, each once.")
        for encoding in encodings:
            check_choice("encodings", encoding, ENCODINGS)
        self.threshold = threshold
        super().__init__(vocab, model, name, [ENCODINGS[name] for name in encodings], **shared)

    def _adopt(self, labeller: Labeller) -> None:
        super()._adopt(labeller)
        self._lengths = SpanLengths()
        self._watch = ForgettingWatch(len(labeller.labels), labeller.is_trained)

    def _gold_groups(self, reference: Doc) -> Groups:
        raise NotImplementedError

    def _marked_spans(self, doc: Doc) -> Sequence[Span]:
        raise NotImplementedError

    def _mark(self, doc: Doc, more: Sequence[Span]) -> None:
        """Add spans to those of the Doc, which they do not overlap."""
        raise NotImplementedError

    def _study(self, given: Aligned, gold: np.ndarray) -> None:
        def predict() -> np.ndarray:
            batch = self.labeller.features.read(given.text)
            return self.labeller.label(batch, with_confidence=False)[0]

        if at_risk := self._watch.at_risk(given.text.orths, gold, predict):
            warnings.warn(
                f"'{self.name}' is about to unlearn {', '.join(self.labels[i] for i in at_risk)}: "
                f"the examples leave such spans unmarked, which teaches that they are none. If "
                f"the examples were marked for other types alone, go back to the saved pipeline "
                f'and train on nlp.get_pipe("{self.name}").add_types(examples).',
                stacklevel=3,
            )
        super()._study(given, gold)
        self._lengths.add(spans.read_spans(gold))
        if self._lengths.has_long_type:
            for learner in self.labeller.committee.learners:
                learner.expect_long_spans()

    def add_types(self, examples: Iterable[Example]) -> list[Example]:
        """Get ready to learn from examples that are marked for some types alone.

        It returns copies to train on, in which the model has marked its other types.
        """
        examples = list(examples)
        validate_examples(examples, f"{type(self).__name__}.add_types")
        marked = {span.label_ for x in examples for span in self._marked_spans(x.reference)}
        completed = self.mark_types(examples, set(self.labels) - marked)
        for learner in self.labeller.committee.learners:
            learner.restart_average()
        return completed

    def mark_types(self, examples: Sequence[Example], types: Collection[str]) -> list[Example]:
        """Copies in which the model has marked these types, wherever the tokens are free."""
        completed = [Example(x.predicted, x.reference.copy()) for x in examples]
        labelled = self.pipe(example.predicted.copy() for example in examples)
        for example, doc in zip(completed, labelled, strict=True):
            found = [span for span in self._marked_spans(doc) if span.label_ in types]
            is_free = self._gold_groups(example.reference).numbers < 0
            moved = Example(doc, example.reference).get_aligned_spans_x2y(found)
            self._mark(example.reference, [x for x in moved if is_free[x.start : x.end].all()])
        return completed

    @property
    def _needs_confidence(self) -> bool:
        return self.confidence or self.threshold > 0

    def _label(self, text: Text, batch: Batch) -> Prediction:
        prediction = super()._label(text, batch)
        ids = prediction.ids
        if len(ends := self.labeller.breaks.span_ends(text)):
            ids = spans.cut(ids, ends[batch.fixed[ends] < 0])
        if prediction.confidence is not None:
            ids = np.where(prediction.confidence < self.threshold, spans.OUTSIDE, ids)
        return replace(prediction, ids=ids)

    def set_annotations(self, docs: Iterable[Doc], prediction: Prediction) -> None:
        super().set_annotations(docs, prediction)
        if self.confidence and prediction.confidence is not None:
            for position, _, span in self._spans(prediction):
                if prediction.batch.fixed[position] == NO_LABEL:
                    store_span(span, float(prediction.confidence[position]))

    def _layout(self) -> list[str]:
        return [encoding.name for encoding in self.labeller.committee.encodings]

    def _labels_changed(self) -> None:
        hashes = self._intern_labels(self.vocab).tolist()
        self._types_by_hash = {value: index for index, value in enumerate(hashes)}
        # The last one serves the type -1, outside any span.
        self._hashes = np.array([*hashes, 0], dtype=np.uint64)

    def _identify(self, groups: Groups) -> np.ndarray:
        """A span of a type that the model lacks counts as outside."""
        numbers = groups.numbers
        types = np.full(len(numbers), -1)
        inside = numbers >= 0
        types[inside] = [self._types_by_hash.get(x, -1) for x in groups.labels[inside].tolist()]
        is_edge = np.diff(numbers, prepend=OUTSIDE, append=OUTSIDE) != 0  # between two tokens
        ids = spans.ids_from_edges(types, first=is_edge[:-1], last=is_edge[1:])
        ids[numbers == UNKNOWN] = NO_LABEL
        return ids

    def _read_gold(self, examples: Aligned) -> np.ndarray:
        groups = examples.groups([self._gold_groups(doc) for doc in examples.references])
        found = np.unique(groups.labels[groups.numbers >= 0]).tolist()
        self._add_labels(sorted(examples[key] for key in found))
        return self._identify(groups)

    def _spans(self, prediction: Prediction) -> Iterator[tuple[int, int, Span]]:
        """Each span, after its first position and the index of its Doc."""
        starts, stops, types = spans.read_spans(prediction.ids).T
        owners, firsts = prediction.text.locate(starts)
        ends = prediction.text.locate(stops - 1)[1] + 1
        columns = (
            column.tolist() for column in (starts, owners, firsts, ends, self._hashes[types])
        )
        for position, owner, first, end, label in zip(*columns, strict=True):
            yield position, owner, Span(prediction.text.docs[owner], first, end, label)
