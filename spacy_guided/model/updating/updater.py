"""Teaching a labeller from examples."""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np
from spacy.training import Example, validate_examples

from ...features.batch import LONG_TRAINING, NO_LABEL, Batch
from ...features.feature_set import FeatureSet
from ...util.batching import BATCH_TOKENS, batch_by_size
from ..sequence_model import Labeller
from .alignment import Aligned
from .augmentation import Variation
from .retokenization import Retokeniser

# A label id or NO_LABEL for each token. It adds the labels that are new.
GoldReader = Callable[[Aligned], np.ndarray]


class Trainer:
    def __init__(self, labeller: Labeller, retokeniser: Retokeniser) -> None:
        self.labeller = labeller
        self.variation = Variation(labeller.learner.variety, retokeniser)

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
                self.variation.check_tokenizer(some, name)
            for aligned, is_counted in self.variation.every_token(some, features):
                classes = self.labeller.committee.classes(read_gold(aligned))
                classes = np.where(is_counted, classes, NO_LABEL)
                labelled.append((features.read_spelling(aligned.text), classes))
        return labelled

    def teach(self, given: Aligned, gold: np.ndarray, read_gold: GoldReader, name: str) -> float:
        """One update, and its loss. `given` and `gold` are for the examples' own tokens."""
        loss = 0.0
        if n_labelled := int(np.count_nonzero(gold >= 0)):
            self.labeller.learner.check_learns()
            self._study(given, gold, name)
            loss = self._learn(given, read_gold)
        self.labeller.n_updates += 1
        self.labeller.n_tokens_learnt += n_labelled
        return loss

    def _study(self, given: Aligned, gold: np.ndarray, name: str) -> None:
        """Take note of the examples as they were given, before learning from them."""
        labeller, committee = self.labeller, self.labeller.committee
        words = labeller.features.read_spelling(given.text).words
        labeller.seen_words.add(words, committee.classes(gold))
        labeller.breaks.add(given.text, gold >= 0, committee.encodings[0].goes_on(gold))

    def _study_drawn(self, drawn: Aligned, gold: np.ndarray) -> None:
        """Take note of the examples on the tokens that they are learnt on this time."""

    def _learn(self, given: Aligned, read_gold: GoldReader) -> float:
        """Learn from each example in one of its forms, and return the loss."""
        labeller, variation = self.labeller, self.variation
        aligned = variation.draw(given, labeller.features)
        gold = read_gold(aligned)
        self._study_drawn(aligned, gold)
        labeller.cut_at_breaks(aligned.text)
        bounds = aligned.sentence_bounds()
        has_trained_long = labeller.n_tokens_learnt > LONG_TRAINING * len(gold)
        is_drill = variation.is_repeat(aligned) and has_trained_long
        if not is_drill:  # a correction in other forms would change far more than it should
            variation.hide_case(aligned, bounds)
        batch = labeller.features.read(aligned.text, training=True)
        encoding = labeller.committee.encodings[0]
        bounds = batch.bounds if encoding.finds_sentences else bounds
        batch = labeller.restricted(replace(batch, bounds=bounds, is_drill=is_drill), aligned.text)
        return self._update(aligned, batch, gold)

    def _update(self, drawn: Aligned, batch: Batch, gold: np.ndarray) -> float:
        self.labeller.calibration.update(batch, gold)
        return self.labeller.committee.update(batch, gold)
