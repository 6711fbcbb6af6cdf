"""What training watches for when the labels are spans."""

import warnings
from collections.abc import Callable

import numpy as np

from ...annotation import spans
from ...features.batch import Batch
from ..nested_model import NestedLabeller
from ..priors.long_spans import SpanLengths
from ..sequence_model import Labeller
from .alignment import Aligned
from .forgetting import ForgettingWatch
from .retokenization import Retokeniser
from .updater import Trainer


class SpanTrainer(Trainer):
    def __init__(self, labeller: Labeller, retokeniser: Retokeniser) -> None:
        super().__init__(labeller, retokeniser)
        self._lengths = SpanLengths()
        self._watch = ForgettingWatch(len(labeller.labels), labeller.is_trained)

    def _study(self, given: Aligned, gold: np.ndarray, name: str) -> None:
        labeller = self.labeller

        def predict() -> np.ndarray:
            return labeller.label(labeller.features.read(given.text), with_confidence=False)[0]

        if at_risk := self._watch.at_risk(given.text.orths, gold, predict):
            warnings.warn(
                f"'{name}' is about to unlearn {', '.join(labeller.labels[i] for i in at_risk)}: "
                f"the examples leave such spans unmarked, which teaches that they are none. If "
                f"the examples were marked for other types alone, go back to the saved pipeline "
                f'and train on nlp.get_pipe("{name}").add_types(examples).',
                stacklevel=4,
            )
        super()._study(given, gold, name)
        self._lengths.add(spans.read_spans(gold))
        if self._lengths.has_long_type:
            labeller.expect_long_spans()

    def _study_drawn(self, drawn: Aligned, gold: np.ndarray) -> None:
        self.labeller.false_stops.add(drawn.text, gold >= 0, spans.goes_on(gold))


class EntityTrainer(SpanTrainer):
    def _study(self, given: Aligned, gold: np.ndarray, name: str) -> None:
        super()._study(given, gold, name)
        self.labeller.note_rare_types(given.text, gold)


class NestedTrainer(EntityTrainer):
    labeller: NestedLabeller

    def __init__(
        self,
        labeller: Labeller,
        retokeniser: Retokeniser,
        read_inner_gold: Callable[[Aligned], list[np.ndarray]],
    ) -> None:
        super().__init__(labeller, retokeniser)
        self._read_inner_gold = read_inner_gold

    def _update(self, drawn: Aligned, batch: Batch, gold: np.ndarray) -> float:
        loss = super()._update(drawn, batch, gold)
        return loss + self.labeller.learn_inside(batch, [gold, *self._read_inner_gold(drawn)])
