"""What training watches for when the labels are spans."""

import warnings
from collections.abc import Callable

import numpy as np

from ...annotation import spans
from ...features.batch import Batch
from ..nested_model import NestedSequenceModel
from ..priors.long_spans import SpanLengths
from ..sequence_model import SequenceModel
from .alignment import AlignedExamples
from .forgetting import ForgettingDetector
from .retokenization import Retokenizer
from .updater import Updater


class SpanUpdater(Updater):
    def __init__(self, sequence_model: SequenceModel, retokenizer: Retokenizer) -> None:
        super().__init__(sequence_model, retokenizer)
        self._lengths = SpanLengths()
        self._watch = ForgettingDetector(len(sequence_model.labels), sequence_model.is_trained)

    def _study(self, given: AlignedExamples, gold: np.ndarray, name: str) -> None:
        sequence_model = self.sequence_model

        def predict() -> np.ndarray:
            return sequence_model.label(
                sequence_model.features.read(given.text), with_confidence=False
            )[0]

        if at_risk := self._watch.at_risk(given.text.orths, gold, predict):
            warnings.warn(
                f"'{name}' is about to unlearn {', '.join(sequence_model.labels[i] for i in at_risk)}: "
                f"the examples leave such spans unmarked, which teaches that they are none. If "
                f"the examples were marked for other types alone, go back to the saved pipeline "
                f'and train on nlp.get_pipe("{name}").add_types(examples).',
                stacklevel=4,
            )
        super()._study(given, gold, name)
        self._lengths.add(spans.read_spans(gold))
        if self._lengths.has_long_type:
            sequence_model.expect_long_spans()

    def _study_drawn(self, drawn: AlignedExamples, gold: np.ndarray) -> None:
        self.sequence_model.false_boundaries.add(drawn.text, gold >= 0, spans.goes_on(gold))


class EntityUpdater(SpanUpdater):
    def _study(self, given: AlignedExamples, gold: np.ndarray, name: str) -> None:
        super()._study(given, gold, name)
        self.sequence_model.note_rare_types(given.text, gold)


class NestedSpanUpdater(EntityUpdater):
    sequence_model: NestedSequenceModel

    def __init__(
        self,
        sequence_model: SequenceModel,
        retokenizer: Retokenizer,
        read_inner_gold: Callable[[AlignedExamples], list[np.ndarray]],
    ) -> None:
        super().__init__(sequence_model, retokenizer)
        self._read_inner_gold = read_inner_gold

    def _update(self, drawn: AlignedExamples, batch: Batch, gold: np.ndarray) -> float:
        loss = super()._update(drawn, batch, gold)
        return loss + self.sequence_model.learn_inside(batch, [gold, *self._read_inner_gold(drawn)])
