"""Turning evidence into probabilities, by a logistic regression.

A model is too sure of the data that it has learnt. So to fit the regression, a twin learns beside
it from all but a tenth of the Docs, and answers for that tenth. The model itself loses no data.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from threading import Lock
from typing import Any

import numpy as np

from ...features.batch import NO_LABEL, Batch
from ...learners.ensemble import Ensemble
from .evidence import ConfidenceFeatures, span_evidence, tag_evidence

HELD_OUT_ONE_IN = 10
MAX_HELD_OUT_TOKENS = 50_000
# As strong as some dozens of doubtful items, so it matters only to small corpora.
PRIOR_STRENGTH = 1.0


@dataclass(frozen=True)
class CalibrationSpec:
    gather: Callable[[Ensemble, Batch], ConfidenceFeatures]
    prior: Sequence[float]  # fitted with the default settings, to the dev data of three corpora
    is_worth_fitting: bool


TAGS = CalibrationSpec(
    tag_evidence, (-1.2, 0.51, 0.66, 1.21, 0.17, 0.85, 1.1, 0.01, -1.14, -0.61), True
)
# A tenth of the Docs holds too few spans to improve on this.
SPANS = CalibrationSpec(
    span_evidence, (-1.03, 0.86, 0.04, 1.06, 0.34, 0.31, -0.51, 0.89, -1.9, 0.43), False
)


def _sigmoid(logits: np.ndarray) -> np.ndarray:
    return 0.5 + 0.5 * np.tanh(logits / 2)


def fit_logistic(table: np.ndarray, right: np.ndarray, prior: Sequence[float]) -> list[float]:
    """Newton's method, with a Gaussian prior on the coefficients."""
    weights = np.zeros(len(prior))
    for _ in range(25):
        chances = _sigmoid(table @ weights)
        slope = table.T @ (chances - right) + PRIOR_STRENGTH * (weights - prior)
        curvature = (table.T * (chances * (1 - chances))) @ table
        weights -= np.linalg.solve(curvature + PRIOR_STRENGTH * np.eye(len(prior)), slope)
    # Rounded, so that the last bits of a BLAS library do not reach the saved model.
    return weights.round(4).tolist()


class Calibrator:
    def __init__(
        self,
        recipe: CalibrationSpec,
        twin: Ensemble | None,
        coefficients: list[float] | None = None,
    ) -> None:
        self.recipe, self.twin = recipe, twin
        self._coefficients = coefficients
        self._held_out: dict[int, tuple[Batch, np.ndarray]] = {}
        self._n_held_out = 0
        self._is_stale = False
        self._lock = Lock()

    def set_labels(self, names: Sequence[str]) -> None:
        if self.twin:
            self.twin.set_labels(names)

    def update(self, batch: Batch, gold: np.ndarray) -> None:
        if self.twin is None:
            return
        hidden = gold.copy()
        for index, fingerprint in enumerate(batch.known_origins().fingerprints):
            start, stop = batch.doc_bounds[index : index + 2]
            if fingerprint % HELD_OUT_ONE_IN == 0 and fingerprint not in self._held_out:
                self._hold_out(fingerprint, batch.doc(index), gold[start:stop].copy())
            if fingerprint in self._held_out:
                hidden[start:stop] = NO_LABEL
        self.twin.update(batch, hidden)
        self._is_stale = True

    def _hold_out(self, fingerprint: int, doc: Batch, gold: np.ndarray) -> None:
        if self._n_held_out < MAX_HELD_OUT_TOKENS and (gold >= 0).any():
            # The Docs that users label may lack sentence starts, so half of these do.
            doc = replace(doc, bounds=doc.doc_bounds) if len(self._held_out) % 2 else doc
            self._held_out[fingerprint] = doc, gold
            self._n_held_out += len(doc)

    def coefficients(self) -> list[float] | None:
        """None if no Doc was held out."""
        with self._lock:
            if self._is_stale and self._held_out and self.twin:
                tables, verdicts = [], []
                for doc, gold in list(self._held_out.values()):  # an update may add to them
                    if doc.allowed:  # labels may have been added since
                        doc = replace(doc, allowed=doc.allowed.widened(len(self.twin.names)))
                    evidence = self.recipe.gather(self.twin, self.twin.after_first_pass(doc))
                    tables.append(evidence.table[gold >= 0])
                    verdicts.append((evidence.ids == gold)[gold >= 0])
                table = np.concatenate(tables, dtype=np.float64)
                self._coefficients = fit_logistic(
                    table, np.concatenate(verdicts), self.recipe.prior
                )
            self._is_stale = False
            return self._coefficients

    def assess(self, ensemble: Ensemble, batch: Batch) -> tuple[np.ndarray, np.ndarray]:
        """The ids, and for each token the chance that its tag or span is right."""
        evidence = self.recipe.gather(ensemble, batch)
        coefficients = self.coefficients() or self.recipe.prior
        # Not a matrix product, which would start the threads of a BLAS library.
        chances = evidence.on_tokens(_sigmoid(np.einsum("ij,j->i", evidence.table, coefficients)))
        return evidence.ids, np.where(batch.fixed >= 0, 1.0, chances)

    def __reduce__(self) -> tuple[Any, ...]:
        return Calibrator, (self.recipe, None, self.coefficients())
