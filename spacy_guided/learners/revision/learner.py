"""The revision learner, which collects training Docs and is fitted at its first prediction."""

from threading import RLock
from typing import Any, NamedTuple

import numpy as np

from ...annotation.label_sets import LabelSet
from ...errors import GuidedError
from ...features.batch import Batch
from ...features.feature_set import FeatureSet
from ...kernel.revision.walk import ReviserTemplates
from ..base import Learner
from .doc_store import DocStore
from .ranker import HmmRanker
from .settings import RevisionSettings
from .svm import Svms, check_solver, group_by_reviser
from .tagging import fit_hmm, make_examples, split_held_out, tag
from .tokens import compile_templates, read_tokens
from .transitions import MAX_LABELS


class RevisionModel(NamedTuple):
    """A fitted HMM with the SVMs that revise it. It is immutable, so threads can share it."""

    ranker: HmmRanker
    templates: ReviserTemplates
    svms: Svms


class RevisionLearner(Learner[RevisionSettings]):
    """A tagger in which an HMM ranks each token's tags, and SVMs accept or reject each in turn."""

    kind = "revision"

    def __init__(self, features: FeatureSet, settings: RevisionSettings) -> None:
        super().__init__(features, settings)
        if "other_label" in features.columns:
            raise GuidedError(
                "The revision learner tags in one pass, so its templates cannot read "
                "'other_label'. Remove it, or use spacy_guided.GuidedPerceptron.v1."
            )
        self._lock = RLock()
        self.doc_store = DocStore()
        self._model: RevisionModel | None = None

    def set_labels(self, labels: LabelSet) -> None:
        if labels.rules is not None:
            raise GuidedError(
                "The revision learner cannot keep the rules of span labels, so it serves "
                "guided_tagger only. Use spacy_guided.GuidedPerceptron.v1 for entities and chunks."
            )
        if len(labels.names) > MAX_LABELS:
            raise GuidedError(
                f"The revision learner takes at most {MAX_LABELS} labels, not "
                f"{len(labels.names)}. Use spacy_guided.GuidedPerceptron.v1 for more."
            )
        super().set_labels(labels)

    def training_bounds(self, batch: Batch) -> np.ndarray:
        """Hide the same sentence starts in every epoch, to prepare for Docs that have none."""
        starts = batch.bounds[:-1]
        doc_ids = batch.doc_bounds.searchsorted(starts, side="right") - 1
        keys = np.array(batch.require_reference_ids().fingerprints, dtype=np.uint64)[doc_ids]
        keys += (starts - batch.doc_bounds[doc_ids]).astype(np.uint64) + self.settings.seed
        draws = keys * np.uint64(0x9E3779B97F4A7C15) / 2.0**64
        shown = starts[draws >= self.settings.hide_sentence_starts]
        return np.union1d(shown, batch.doc_bounds).astype(np.int32)

    def check_can_update(self) -> None:
        check_solver(self.settings)
        if self._model and not self.doc_store:
            raise GuidedError(
                "A revision model that was loaded or unpickled cannot be updated: it is fitted "
                "to all its examples at once, and they are not saved. Train it afresh on the "
                "old and new examples together, or leave it out of the updates with "
                "[training] frozen_components or nlp.update(exclude=...)."
            )

    def update(self, batch: Batch, gold: np.ndarray) -> float:
        """Store the batch for fitting. The loss is the number of new or changed labelled tokens."""
        with self._lock:
            n_new = self.doc_store.add(read_tokens(self.features, batch, gold), batch.doc_bounds)
            if n_new:
                self._model = None
            return float(n_new)

    def fitted_model(self) -> RevisionModel:
        """Return the model, after fitting it again if the training data has changed."""
        with self._lock:
            if self._model is None:
                self._model = self._fit()
            return self._model

    def _fit(self) -> RevisionModel:
        if not self.doc_store:
            raise GuidedError("The revision learner has no examples yet. Call nlp.update(...).")
        settings, tokens = self.settings, self.doc_store.tokens()
        ranker = fit_hmm(tokens, len(self.labels.names))
        templates = compile_templates(self.features, self.labels.names, settings.read_ranking)
        has_svms = settings.kernel != "none"
        parts = split_held_out(tokens, ranker, settings.hold_out) if has_svms else []
        examples = [make_examples(*part, templates) for part in parts]
        return RevisionModel(ranker, templates, Svms.fit(group_by_reviser(examples), settings))

    def predict(self, batch: Batch) -> np.ndarray:
        return tag(read_tokens(self.features, batch, batch.fixed), *self.fitted_model())

    def to_state(self) -> dict[str, Any]:
        if not (self.doc_store or self._model):
            return {}
        ranker, _, svms = self.fitted_model()
        read_ranking = self.settings.read_ranking
        return {"ranker": ranker.to_state(), "svms": svms.to_state(), "read_ranking": read_ranking}

    def load_state(self, state: dict[str, Any]) -> None:
        if state:
            ranker = HmmRanker.from_state(state["ranker"])
            labels = self.labels.names[: ranker.ngrams.n_labels]
            if len(labels) < ranker.ngrams.n_labels:
                raise ValueError("the HMM has more labels than the component")
            templates = compile_templates(self.features, labels, state["read_ranking"])
            with self._lock:
                self.doc_store = DocStore()
                self._model = RevisionModel(ranker, templates, Svms.from_state(state["svms"]))
