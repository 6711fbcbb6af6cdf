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
from ...kernel.snow.winnow import Examples, Network
from ...kernel.words import hash_text
from ..base import Learner
from .features import network_templates, token_values
from .lexicon import LexiconEntries, TagLexicon
from .links import pack_links, unpack_links
from .settings import SnowSettings

# The `guess` of an unknown word. No label is empty.
NO_GUESS = hash_text("")


class SnowLearner(Learner[SnowSettings]):
    kind = "snow"

    def __init__(self, features: FeatureSet, settings: SnowSettings) -> None:
        super().__init__(features, settings)
        self._lock = RLock()  # for changes; the kernel's tables guard their own readers
        self.lexicon = TagLexicon()
        self._network = self._new_network()
        # Adaptation works on a copy of the average, so that evaluating cannot steer training.
        self._adapted: Network | None = None
        self._n_updates = 0
        self._label_values = features.label_values(())

    def _new_network(self) -> Network:
        return Network(network_templates(self.features), self.settings.rule())

    def set_labels(self, labels: LabelSet) -> None:
        if labels.rules is not None:
            raise GuidedError(
                "spacy_guided.Snow.v1 works in guided_tagger only: it cannot keep the rules on "
                "which label may follow which in a span. For entities and chunks, use the "
                "architecture spacy_guided.GuidedPerceptron.v1."
            )
        super().set_labels(labels)
        self._label_values = self.features.label_values(labels.names)

    def _examples(self, batch: Batch, entries: LexiconEntries) -> Examples:
        label_values = self._label_values
        tag_values = label_values[self.features.label_views.index("label"), FIRST_LABEL_CODE:]
        guesses = np.append(tag_values, NO_GUESS)[entries.guesses]
        values = token_values(self.features, batch, guesses)
        is_rare = entries.counts <= self.settings.rare_count
        return Examples(
            values, batch.bounds, label_values, is_rare, entries.tag_bounds, entries.tags
        )

    def update(self, batch: Batch, gold: np.ndarray) -> float:
        settings = self.settings
        with self._lock:
            if self._adapted is not None and settings.adaptation == "feedback":
                self._network = self._adapted  # it has learnt from true tags
            self._adapted = None
            self.lexicon.count(batch, gold)
            entries = self.lexicon.look_up(batch, gold if settings.rare_count else None)
            context, targets = entries.guesses, gold
            if settings.supervision == "supervised":
                context = np.where(gold >= 0, gold, context)
            elif settings.supervision == "unsupervised":
                targets = self.lexicon.look_up(batch).guesses
            examples = self._examples(self._with_hidden_starts(batch), entries)
            self._n_updates += 1
            return float(self._network.learn(examples, context, targets))

    def _with_hidden_starts(self, batch: Batch) -> Batch:
        """Hide some starts here, not in `training_bounds`: the lexicon needs stable sentences."""
        random = np.random.RandomState([self.settings.seed, self._n_updates % 2**32])
        shown = random.random_sample(len(batch.bounds)) >= self.settings.hide_sentence_starts
        return replace(batch, bounds=np.union1d(batch.bounds[shown], batch.doc_bounds))

    def predict(self, batch: Batch) -> np.ndarray:
        return self.tag(batch, feedback=batch.fixed)

    def tag(
        self, batch: Batch, feedback: np.ndarray, first_tags: np.ndarray | None = None
    ) -> np.ndarray:
        """Tag a batch. Adaptation may learn each true tag in `feedback`, once its token is tagged.

        The cycles start from `first_tags`, if given, instead of the lexicon's guesses.
        """
        adaptation = self.settings.adaptation
        entries = self.lexicon.look_up(batch)
        first = entries.guesses if first_tags is None else first_tags
        task = (self._examples(batch, entries), first, batch.fixed, self.settings.cycles)
        if adaptation == "baseline":
            baseline = np.where(entries.counts > 0, entries.guesses, NO_LABEL)
            feedback = np.where(batch.fixed >= 0, batch.fixed, baseline)
        if adaptation == "none" or not (feedback >= 0).any():
            return (self._adapted or self._network).tag(*task)
        with self._lock:
            if self._adapted is None:
                copy = self._new_network()
                copy.add(*self._network.to_arrays())
                self._adapted = copy
            if adaptation == "feedback":
                self.lexicon.count(batch, feedback)
            return self._adapted.tag(*task, feedback)

    def to_state(self) -> dict[str, Any]:
        with self._lock:
            return {
                "lexicon": self.lexicon.to_state(),
                "network": pack_links(self._adapted or self._network),
                "updates": self._n_updates,
            }

    def load_state(self, state: dict[str, Any]) -> None:
        """A loaded model goes on from its average, the only weights that are saved."""
        n_labels = len(self.labels.names)
        lexicon, network = TagLexicon(), self._new_network()
        lexicon.load_state(state["lexicon"], n_labels)
        network.add(*unpack_links(state["network"], n_labels))
        with self._lock:
            self.lexicon, self._network, self._adapted = lexicon, network, None
            self._n_updates = int(state["updates"])
