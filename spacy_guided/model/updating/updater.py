"""Teaching a labeller from examples."""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np
from spacy.training import Example, validate_examples

from ...features.batch import LONG_TRAINING, NO_LABEL, Batch
from ...features.feature_set import FeatureSet
from ...util.batching import BATCH_TOKENS, batch_by_size
from ..sequence_model import SequenceModel
from .alignment import AlignedExamples
from .augmentation import Augmenter
from .retokenization import Retokenizer

# A label id or NO_LABEL for each token. It adds the labels that are new.
GoldReader = Callable[[AlignedExamples], np.ndarray]


class Updater:
    def __init__(self, sequence_model: SequenceModel, retokenizer: Retokenizer) -> None:
        self.sequence_model = sequence_model
        self.augmenter = Augmenter(sequence_model.learner.augmentation_rates, retokenizer)

    def survey(
        self,
        examples: Iterable[Example],
        features: FeatureSet,
        read_gold: GoldReader,
        method: str,
        name: str,
    ) -> list[tuple[Batch, np.ndarray]]:
        """Every training token with its class, for the resources that are made from labels."""
        labelled: list[tuple[Batch, np.ndarray]] = []
        for some in batch_by_size(examples, 4 * BATCH_TOKENS):
            validate_examples(some, method)
            if not labelled:
                self.augmenter.check_tokenizer(some, name)
            for aligned, is_counted in self.augmenter.every_token(some, features):
                classes = self.sequence_model.ensemble.classes(read_gold(aligned))
                classes = np.where(is_counted, classes, NO_LABEL)
                labelled.append((features.read_spelling(aligned.text), classes))
        return labelled

    def teach(
        self, given: AlignedExamples, gold: np.ndarray, read_gold: GoldReader, name: str
    ) -> float:
        """One update, and its loss. `given` and `gold` are for the examples' own tokens."""
        loss = 0.0
        if n_labelled := int(np.count_nonzero(gold >= 0)):
            self.sequence_model.learner.check_learns()
            self._study(given, gold, name)
            loss = self._learn(given, read_gold)
        self.sequence_model.n_updates += 1
        self.sequence_model.n_tokens_learnt += n_labelled
        return loss

    def _study(self, given: AlignedExamples, gold: np.ndarray, name: str) -> None:
        """Take note of the examples as they were given, before learning from them."""
        sequence_model, ensemble = self.sequence_model, self.sequence_model.ensemble
        words = sequence_model.features.read_spelling(given.text).words
        sequence_model.training_vocab.add(words, ensemble.classes(gold))
        sequence_model.breaks.add(given.text, gold >= 0, ensemble.encodings[0].goes_on(gold))

    def _study_drawn(self, drawn: AlignedExamples, gold: np.ndarray) -> None:
        """Take note of the examples on the tokens that they are learnt on this time."""

    def _learn(self, given: AlignedExamples, read_gold: GoldReader) -> float:
        """Learn from each example in one of its forms, and return the loss."""
        sequence_model, augmenter = self.sequence_model, self.augmenter
        aligned = augmenter.draw(given, sequence_model.features)
        gold = read_gold(aligned)
        self._study_drawn(aligned, gold)
        sequence_model.cut_at_breaks(aligned.text)
        bounds = aligned.sentence_bounds()
        has_trained_long = sequence_model.n_tokens_learnt > LONG_TRAINING * len(gold)
        is_correction = augmenter.is_repeat(aligned) and has_trained_long
        if not is_correction:  # a correction in other forms would change far more than it should
            augmenter.hide_case(aligned, bounds)
        batch = sequence_model.features.read(aligned.text, training=True)
        encoding = sequence_model.ensemble.encodings[0]
        bounds = batch.bounds if encoding.finds_sentences else bounds
        batch = sequence_model.restricted(
            replace(batch, bounds=bounds, is_correction=is_correction), aligned.text
        )
        return self._update(aligned, batch, gold)

    def _update(self, drawn: AlignedExamples, batch: Batch, gold: np.ndarray) -> float:
        self.sequence_model.calibration.update(batch, gold)
        return self.sequence_model.ensemble.update(batch, gold)
