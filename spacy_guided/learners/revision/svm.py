"""The revisers: one support vector machine a label, trained by scikit-learn's liblinear."""

import warnings
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from ...errors import GuidedError
from ...kernel.revision.revisers import Revisers, expand
from ...storage.packing import pack_array, pack_keys, unpack_array, unpack_keys
from .settings import KERNELS, SvmSettings

# Weights are saved as integers, scaled so that the SVM's margin of 1 is this value.
UNIT = 1024

# As `kernel.revision.walk.Walk.examples` returns them: revisers, answers and features.
Examples = tuple[np.ndarray, np.ndarray, np.ndarray]


class Svms:
    def __init__(
        self, keys: np.ndarray, weights: np.ndarray, paired: bool, n_examples: int
    ) -> None:
        self.keys, self.weights, self.paired, self.n_examples = keys, weights, paired, n_examples
        self.revisers = Revisers(keys, weights, paired)

    @classmethod
    def fit(
        cls, problems: Iterable[tuple[int, np.ndarray, np.ndarray]], settings: SvmSettings
    ) -> "Svms":
        """Train an SVM for each problem: a reviser's number, its answers and its features."""
        keys, weights, n_examples = [np.empty(0, np.uint32)], [np.empty(0)], 0
        for reviser, answers, features in problems:
            terms, solution = _solve(reviser, answers, features, settings)
            kept = np.abs(solution) >= max(settings.min_weight, 0.5 / UNIT)
            keys.append(terms[kept])
            weights.append(solution[kept])
            n_examples += len(answers)
        distinct, rows = np.unique(np.concatenate(keys), return_inverse=True)
        summed = np.bincount(rows, np.concatenate(weights), minlength=len(distinct))
        rounded = np.round(summed * UNIT).clip(-32767, 32767).astype(np.int16)
        return cls(distinct, rounded, settings.kernel == "polynomial", n_examples)

    def to_state(self) -> dict[str, Any]:
        return {
            "keys": pack_keys(self.keys),
            "weights": pack_array(self.weights),
            "paired": self.paired,
            "n_examples": self.n_examples,
        }

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> "Svms":
        weights = unpack_array(state["weights"], np.int16)
        return cls(unpack_keys(state["keys"]), weights, state["paired"], state["n_examples"])


def by_reviser(parts: Sequence[Examples]) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
    if parts:
        revisers, answers, features = map(np.concatenate, zip(*parts, strict=True))
        for reviser in np.unique(revisers).tolist():
            yield reviser, answers[revisers == reviser], features[revisers == reviser]


def check_solver(settings: SvmSettings) -> None:
    """Check that scikit-learn and SciPy are installed, before the data is read."""
    if settings.kernel != "none":
        try:
            import scipy.sparse  # noqa: F401
            import sklearn.svm  # noqa: F401
        except ImportError as error:
            raise GuidedError(
                f"Training the revisers needs scikit-learn and SciPy ({error}). "
                f"Run `pip install scikit-learn`, or install the revision extra."
            ) from None


def _solve(
    reviser: int, answers: np.ndarray, features: np.ndarray, settings: SvmSettings
) -> tuple[np.ndarray, np.ndarray]:
    """The keys of the reviser's terms, and their weights."""
    from scipy.sparse import csr_matrix
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.svm import LinearSVC

    offsets, columns, keys, orders = expand(reviser, features, settings.kernel == "polynomial")
    if answers.all() or not answers.any():
        return keys[:1], np.array([1.0 if answers[0] else -1.0])
    # Examples are scaled to a mean length of 1, so that one cost suits any templates.
    squares = np.array(KERNELS[settings.kernel], dtype=float)[orders]
    values = np.sqrt(squares * len(answers) / (squares @ np.bincount(columns)))
    matrix = csr_matrix((values[columns], columns, offsets.astype(np.int32)))
    solver = LinearSVC(
        C=settings.cost, dual=True, tol=0.1, fit_intercept=False, random_state=settings.seed
    )
    with warnings.catch_warnings():
        # Contradictory labels under a high cost converge slowly, to no better a classifier.
        warnings.simplefilter("ignore", ConvergenceWarning)
        solver.fit(matrix, answers)
    return keys, solver.coef_[0] * values
