"""The SNoW tagger: the lexicon proposes tags, and the network chooses among them."""

from dataclasses import replace
from threading import RLock
from typing import Any

import numpy as np

from ...annotation.label_sets import LabelSet
from ...errors import GuidedError
from ...features.batch import NO_LABEL, Batch
from ...features.feature_set import FeatureSet
from ...kernel.guided.scoring import FIRST_LABEL_CODE
from ...kernel.snow.winnow import SnowInput, WinnowNetwork
from ...kernel.words import hash_text
from ..base import Learner
from .features import compile_network_templates, read_column_values
from .lexicon import LexiconEntries, TagLexicon
from .links import pack_links, unpack_links
from .settings import SnowSettings

NO_GUESS = hash_text("")  # the `guess` of an unknown word, since no label is empty


class SnowLearner(Learner[SnowSettings]):
    """A tagger in which a lexicon proposes each word's tags, and Winnow classifiers choose one."""

    kind = "snow"

    def __init__(self, features: FeatureSet, settings: SnowSettings) -> None:
        super().__init__(features, settings)
        self._lock = RLock()  # for writers; the kernel's tables lock for their readers
        self.lexicon = TagLexicon()
        self._network = self._new_network()
        # Adaptation works on a copy of the average, so that evaluating cannot affect training.
        self._adapted: WinnowNetwork | None = None
        self._n_updates = 0
        self._label_values = features.label_values(())

    def _new_network(self) -> WinnowNetwork:
        return WinnowNetwork(compile_network_templates(self.features), self.settings.update_rule())

    def set_labels(self, labels: LabelSet) -> None:
        if labels.rules is not None:
            raise GuidedError(
                "spacy_guided.Snow.v1 works in guided_tagger only: it cannot keep the rules on "
                "which label may follow which in a span. For entities and chunks, use the "
                "architecture spacy_guided.GuidedPerceptron.v1."
            )
        super().set_labels(labels)
        self._label_values = self.features.label_values(labels.names)

    def _make_input(self, batch: Batch, entries: LexiconEntries) -> SnowInput:
        """Convert a batch and its lexicon entries to the network's input."""
        labels = self._label_values
        tag_values = labels[self.features.label_columns.index("label"), FIRST_LABEL_CODE:]
        guesses = np.append(tag_values, NO_GUESS)[entries.guesses]
        values = read_column_values(self.features, batch, guesses)
        is_rare = entries.counts <= self.settings.rare_count
        return SnowInput(values, batch.bounds, labels, is_rare, entries.tag_bounds, entries.tags)

    def update(self, batch: Batch, gold: np.ndarray) -> float:
        settings = self.settings
        with self._lock:
            if self._adapted is not None and settings.adaptation == "feedback":
                self._network = self._adapted  # it was adapted on gold tags
            self._adapted = None
            self.lexicon.count(batch, gold)
            entries = self.lexicon.look_up(batch, gold if settings.rare_count else None)
            context, targets = entries.guesses, gold
            if settings.supervision == "supervised":
                context = np.where(gold >= 0, gold, context)
            elif settings.supervision == "unsupervised":
                targets = self.lexicon.look_up(batch).guesses
            tokens = self._make_input(self._hide_sentence_starts(batch), entries)
            self._n_updates += 1
            return float(self._network.learn(tokens, context, targets))

    def _hide_sentence_starts(self, batch: Batch) -> Batch:
        """Hide random sentence starts from the network.

        `training_bounds` would also hide them from the lexicon, which must recognise repeated
        sentences.
        """
        random = np.random.RandomState([self.settings.seed, self._n_updates % 2**32])
        shown = random.random_sample(len(batch.bounds)) >= self.settings.hide_sentence_starts
        return replace(batch, bounds=np.union1d(batch.bounds[shown], batch.doc_bounds))

    def predict(self, batch: Batch) -> np.ndarray:
        return self.tag(batch, feedback=batch.fixed)

    def tag(
        self, batch: Batch, feedback: np.ndarray, first_tags: np.ndarray | None = None
    ) -> np.ndarray:
        """Tag a batch, and keep learning while doing so if the setting `adaptation` is on.

        feedback (ndarray): Gold tag ids or NO_LABEL. Each is learnt only after its token is tagged.
        first_tags (ndarray | None): The tags to start from, in place of the lexicon's guesses.
        RETURNS (ndarray): A tag id for each token.
        """
        adaptation = self.settings.adaptation
        entries = self.lexicon.look_up(batch)
        first = entries.guesses if first_tags is None else first_tags
        args = (self._make_input(batch, entries), first, batch.fixed, self.settings.cycles)
        if adaptation == "baseline":
            baseline = np.where(entries.counts > 0, entries.guesses, NO_LABEL)
            feedback = np.where(batch.fixed >= 0, batch.fixed, baseline)
        if adaptation == "none" or not (feedback >= 0).any():
            return (self._adapted or self._network).tag(*args)
        with self._lock:
            if self._adapted is None:
                copy = self._new_network()
                copy.add(*self._network.to_arrays())
                self._adapted = copy
            if adaptation == "feedback":
                self.lexicon.count(batch, feedback)
            return self._adapted.tag(*args, feedback)

    def to_state(self) -> dict[str, Any]:
        with self._lock:
            return {
                "lexicon": self.lexicon.to_state(),
                "network": pack_links(self._adapted or self._network),
                "updates": self._n_updates,
            }

    def load_state(self, state: dict[str, Any]) -> None:
        """Restore a saved model. Training continues from the average, as only that is saved."""
        n_labels = len(self.labels.names)
        lexicon, network = TagLexicon(), self._new_network()
        lexicon.load_state(state["lexicon"], n_labels)
        network.add(*unpack_links(state["network"], n_labels))
        with self._lock:
            self.lexicon, self._network, self._adapted = lexicon, network, None
            self._n_updates = int(state["updates"])
