"""The updaters of span models, which also collect statistics about the gold spans."""

import warnings
from collections.abc import Callable

import numpy as np

from ...annotation import spans
from ...features.batch import Batch
from ..nested_model import NestedSequenceModel
from ..priors.long_spans import LongSpanCounts
from ..sequence_model import SequenceModel
from .alignment import AlignedExamples
from .forgetting import ForgettingDetector
from .retokenization import Retokenizer
from .updater import Updater


class SpanUpdater(Updater):
    """Trains a span model, and tracks long spans, false sentence boundaries and forgotten types."""

    def __init__(self, model: SequenceModel, retokenizer: Retokenizer) -> None:
        super().__init__(model, retokenizer)
        self._long_spans = LongSpanCounts()
        self._forgetting = ForgettingDetector(len(model.labels), model.is_trained)

    def _collect_stats(self, aligned: AlignedExamples, gold: np.ndarray, name: str) -> None:
        model = self.model

        def predict() -> np.ndarray:
            return model.label(model.features.read(aligned.tokens), with_confidence=False)[0]

        if at_risk := self._forgetting.find_types_at_risk(aligned.tokens.orths, gold, predict):
            warnings.warn(
                f"'{name}' is about to unlearn {', '.join(model.labels[i] for i in at_risk)}: "
                f"the examples leave such spans unmarked, which teaches that they are none. If "
                f"the examples were marked for other types alone, go back to the saved pipeline "
                f'and train on nlp.get_pipe("{name}").add_types(examples).',
                stacklevel=4,
            )
        super()._collect_stats(aligned, gold, name)
        self._long_spans.add(spans.read_spans(gold))
        if self._long_spans.has_long_type:
            model.expect_long_spans()

    def _collect_augmented_stats(self, aligned: AlignedExamples, gold: np.ndarray) -> None:
        self.model.false_boundaries.add(aligned.tokens, gold >= 0, spans.continues_span(gold))


class EntityUpdater(SpanUpdater):
    """Trains an entity recogniser, and keeps its bias towards rare entity types up to date."""

    def _collect_stats(self, aligned: AlignedExamples, gold: np.ndarray, name: str) -> None:
        super()._collect_stats(aligned, gold, name)
        self.model.update_rare_type_biases(aligned.tokens, gold)


class NestedSpanUpdater(EntityUpdater):
    """Trains a model of nested spans, first on the outermost spans and then on the inner ones."""

    model: NestedSequenceModel

    def __init__(
        self,
        model: SequenceModel,
        retokenizer: Retokenizer,
        read_inner_gold: Callable[[AlignedExamples], list[np.ndarray]],
    ) -> None:
        super().__init__(model, retokenizer)
        self._read_inner_gold = read_inner_gold

    def _update_weights(self, aligned: AlignedExamples, batch: Batch, gold: np.ndarray) -> float:
        loss = super()._update_weights(aligned, batch, gold)
        return loss + self.model.update_inner(batch, [gold, *self._read_inner_gold(aligned)])
