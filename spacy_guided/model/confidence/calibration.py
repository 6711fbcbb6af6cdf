"""Calibrating confidence: a logistic regression from the search's scores to probabilities.

A model is overconfident on its own training data. So to fit the regression, a second model, the
calibration model, trains on nine tenths of the Docs and predicts the held-out tenth. The main
model still trains on all the data.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from threading import Lock
from typing import Any

import numpy as np

from ...features.batch import NO_LABEL, Batch
from ...learners.ensemble import Ensemble
from .evidence import ConfidenceFeatures, span_features, tag_features

HOLD_OUT_EVERY_NTH_DOC = 10
MAX_HELD_OUT_TOKENS = 50_000
# As strong as some dozens of uncertain predictions, so it matters only to small corpora.
PRIOR_STRENGTH = 1.0


@dataclass(frozen=True)
class CalibrationSpec:
    """How confidence is estimated for one kind of prediction: tags or spans.

    extract (Callable): Labels a batch, and returns the features for the logistic regression.
    prior (Sequence[float]): The generic coefficients, which were fitted with the default settings
        to the dev data of three corpora.
    fit_on_held_out (bool): Whether fitting to held-out Docs improves on those coefficients.
    """

    extract: Callable[[Ensemble, Batch], ConfidenceFeatures]
    prior: Sequence[float]
    fit_on_held_out: bool


TAG_CALIBRATION = CalibrationSpec(
    tag_features, (-1.2, 0.51, 0.66, 1.21, 0.17, 0.85, 1.1, 0.01, -1.14, -0.61), True
)
# A tenth of the Docs holds too few spans to improve on this.
SPAN_CALIBRATION = CalibrationSpec(
    span_features, (-1.03, 0.86, 0.04, 1.06, 0.34, 0.31, -0.51, 0.89, -1.9, 0.43), False
)


def _sigmoid(logits: np.ndarray) -> np.ndarray:
    return 0.5 + 0.5 * np.tanh(logits / 2)


def fit_logistic(table: np.ndarray, is_correct: np.ndarray, prior: Sequence[float]) -> list[float]:
    """Fit a logistic regression by Newton's method, with a Gaussian prior on the coefficients.

    table (np.ndarray): A row of features for each prediction.
    is_correct (np.ndarray): Whether each prediction was correct.
    prior (Sequence[float]): The mean of the prior.
    RETURNS (list[float]): The coefficients.
    """
    weights = np.zeros(len(prior))
    for _ in range(25):
        probs = _sigmoid(table @ weights)
        gradient = table.T @ (probs - is_correct) + PRIOR_STRENGTH * (weights - prior)
        hessian = (table.T * (probs * (1 - probs))) @ table
        weights -= np.linalg.solve(hessian + PRIOR_STRENGTH * np.eye(len(prior)), gradient)
    # Rounded, so that the last bits of a BLAS library do not reach the saved model.
    return weights.round(4).tolist()


class Calibrator:
    """Turns a model's scores into probabilities, by a regression that it fits to held-out Docs.

    spec (CalibrationSpec): The regression's features and generic coefficients.
    model (Ensemble | None): The calibration model, which trains without the held-out Docs. With
        None, nothing is fitted.
    coefficients (list[float] | None): Coefficients that were fitted earlier.
    """

    def __init__(
        self, spec: CalibrationSpec, model: Ensemble | None, coefficients: list[float] | None = None
    ) -> None:
        self.spec, self.model = spec, model
        self._coefficients = coefficients
        self._held_out: dict[int, tuple[Batch, np.ndarray]] = {}
        self._n_held_out = 0
        self._is_stale = False
        self._lock = Lock()

    def set_labels(self, names: Sequence[str]) -> None:
        if self.model:
            self.model.set_labels(names)

    def update(self, batch: Batch, gold: np.ndarray) -> None:
        """Train the calibration model on a batch, with the held-out Docs' gold labels masked."""
        if self.model is None:
            return
        masked = gold.copy()
        for index, fingerprint in enumerate(batch.require_reference_ids().fingerprints):
            start, stop = batch.doc_bounds[index : index + 2]
            if fingerprint % HOLD_OUT_EVERY_NTH_DOC == 0 and fingerprint not in self._held_out:
                self._hold_out(fingerprint, batch.doc(index), gold[start:stop].copy())
            if fingerprint in self._held_out:
                masked[start:stop] = NO_LABEL
        self.model.update(batch, masked)
        self._is_stale = True

    def _hold_out(self, fingerprint: int, doc: Batch, gold: np.ndarray) -> None:
        if self._n_held_out < MAX_HELD_OUT_TOKENS and (gold >= 0).any():
            # The Docs that users label may lack sentence starts, so half of these do.
            doc = replace(doc, bounds=doc.doc_bounds) if len(self._held_out) % 2 else doc
            self._held_out[fingerprint] = doc, gold
            self._n_held_out += len(doc)

    def coefficients(self) -> list[float] | None:
        """The regression's coefficients, refitted after any update. None if no Doc was held out."""
        with self._lock:
            if self._is_stale and self._held_out and self.model:
                tables, is_correct = [], []
                for doc, gold in list(self._held_out.values()):  # an update may add to them
                    if doc.allowed:  # labels may have been added since
                        doc = replace(doc, allowed=doc.allowed.pad_to(len(self.model.names)))
                    features = self.spec.extract(self.model, self.model.run_first_pass(doc))
                    tables.append(features.table[gold >= 0])
                    is_correct.append((features.ids == gold)[gold >= 0])
                table, targets = np.concatenate(tables, dtype=float), np.concatenate(is_correct)
                self._coefficients = fit_logistic(table, targets, self.spec.prior)
            self._is_stale = False
            return self._coefficients

    def predict(self, ensemble: Ensemble, batch: Batch) -> tuple[np.ndarray, np.ndarray]:
        """Return each token's label id, and the probability that its tag or span is correct."""
        features = self.spec.extract(ensemble, batch)
        coefficients = self.coefficients() or self.spec.prior
        # Not a matrix product, which would start the threads of a BLAS library.
        probs = _sigmoid(np.einsum("ij,j->i", features.table, coefficients))
        return features.ids, np.where(batch.fixed >= 0, 1.0, features.expand_to_tokens(probs))

    def __reduce__(self) -> tuple[Any, ...]:
        return Calibrator, (self.spec, None, self.coefficients())
