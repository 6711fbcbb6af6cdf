"""One training step of a `SequenceModel`: statistics, augmentation, and the weight update."""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np
from spacy.training import Example, validate_examples

from ...features.batch import LONG_TRAINING_RATIO, NO_LABEL, Batch
from ...features.feature_set import FeatureSet
from ...util.batching import BATCH_TOKENS, batch_by_size
from ..sequence_model import SequenceModel
from .alignment import AlignedExamples
from .augmentation import Augmenter
from .retokenization import Retokenizer

# Returns a gold label id or NO_LABEL for each token, and adds any new labels to the model.
GoldReader = Callable[[AlignedExamples], np.ndarray]


class Updater:
    """Trains a `SequenceModel` on batches of examples, which it augments first."""

    def __init__(self, model: SequenceModel, retokenizer: Retokenizer) -> None:
        self.model = model
        self.augmenter = Augmenter(model.learner.augmentation_rates, retokenizer)

    def collect_labelled_tokens(
        self,
        examples: Iterable[Example],
        features: FeatureSet,
        read_gold: GoldReader,
        method: str,
        name: str,
    ) -> list[tuple[Batch, np.ndarray]]:
        """Read every training token with its gold class, to build resources such as the lexicon.

        examples (Iterable[Example]): The training examples.
        features (FeatureSet): Normalizes the words.
        read_gold (GoldReader): Reads the gold label ids, and adds any new labels to the model.
        method (str): The calling method's name, for errors.
        name (str): The component's name, for warnings.
        RETURNS (list[tuple[Batch, np.ndarray]]): Batches, each with its tokens' tags or span
            types. A token has NO_LABEL if it is unlabelled or was counted already.
        """
        labelled: list[tuple[Batch, np.ndarray]] = []
        for batch in batch_by_size(examples, 4 * BATCH_TOKENS):
            validate_examples(batch, method)
            if not labelled:
                self.augmenter.check_tokenizer(batch, name)
            for aligned, is_counted in self.augmenter.both_tokenizations(batch, features):
                classes = self.model.ensemble.classes(read_gold(aligned))
                classes = np.where(is_counted, classes, NO_LABEL)
                labelled.append((features.read_spelling(aligned.tokens), classes))
        return labelled

    def update(
        self, aligned: AlignedExamples, gold: np.ndarray, read_gold: GoldReader, name: str
    ) -> float:
        """Train the model on one batch of examples.

        aligned (AlignedExamples): The examples, on the tokens of their predicted Docs.
        gold (np.ndarray): The gold label ids of those tokens.
        read_gold (GoldReader): Reads the gold label ids again after augmentation.
        name (str): The component's name, for warnings.
        RETURNS (float): The loss.
        """
        loss = 0.0
        if n_labelled := int(np.count_nonzero(gold >= 0)):
            self.model.learner.check_can_update()
            self._collect_stats(aligned, gold, name)
            loss = self._augment_and_update(aligned, read_gold)
        self.model.n_updates += 1
        self.model.n_tokens_trained += n_labelled
        return loss

    def _collect_stats(self, aligned: AlignedExamples, gold: np.ndarray, name: str) -> None:
        """Update the model's training statistics from a batch, before it is augmented."""
        model, ensemble = self.model, self.model.ensemble
        words = model.features.read_spelling(aligned.tokens).words
        model.training_vocab.add(words, ensemble.classes(gold))
        model.line_breaks.add(aligned.tokens, gold >= 0, ensemble.encodings[0].continues_span(gold))

    def _collect_augmented_stats(self, aligned: AlignedExamples, gold: np.ndarray) -> None:
        """Update the training statistics that depend on the tokenization drawn for this step."""

    def _augment_and_update(self, original: AlignedExamples, read_gold: GoldReader) -> float:
        """Vary the examples' tokenization and case, update the weights, and return the loss."""
        model, augmenter = self.model, self.augmenter
        aligned = augmenter.vary_tokenization(original, model.features)
        gold = read_gold(aligned)
        self._collect_augmented_stats(aligned, gold)
        model.split_at_line_breaks(aligned.tokens)
        bounds = aligned.sentence_bounds()
        has_trained_long = model.n_tokens_trained > LONG_TRAINING_RATIO * len(gold)
        is_correction = augmenter.is_repeated_batch(aligned) and has_trained_long
        if not is_correction:  # a correction in another case would change far more than it should
            augmenter.vary_case(aligned, bounds)
        batch = model.features.read(aligned.tokens, training=True)
        if model.ensemble.encodings[0].finds_sentences:
            bounds = batch.bounds
        batch = replace(batch, bounds=bounds, is_correction=is_correction)
        return self._update_weights(aligned, model.restrict_labels(batch, aligned.tokens), gold)

    def _update_weights(self, aligned: AlignedExamples, batch: Batch, gold: np.ndarray) -> float:
        self.model.calibrator.update(batch, gold)
        return self.model.ensemble.update(batch, gold)
