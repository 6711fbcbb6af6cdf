"""The revisers: for each label, a binary SVM that accepts or rejects the HMM's proposal of it.

They are trained by scikit-learn's liblinear.
"""

import warnings
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from ...errors import GuidedError
from ...kernel.revision.revisers import Revisers, build_term_matrix
from ...storage.packing import pack_array, pack_keys, unpack_array, unpack_keys
from .settings import KERNEL_COEFFICIENTS, SvmSettings

SVM_WEIGHT_SCALE = 1024  # weights are saved as integers, in which the SVM's margin of 1 is this

ReviserExamples = tuple[np.ndarray, np.ndarray, np.ndarray]  # reviser ids, targets and features
SvmProblem = tuple[int, np.ndarray, np.ndarray]  # one reviser's id, targets and features


class Svms:
    """The weights of all the per-label SVMs, in one table.

    keys (ndarray): The sorted hashes of the features, and of pairs of features.
    weights (ndarray): Each key's weight, as an integer.
    pairs (bool): Whether pairs of features have weights, as under the polynomial kernel.
    n_examples (int): The number of examples that the SVMs were trained on.
    """

    def __init__(self, keys: np.ndarray, weights: np.ndarray, pairs: bool, n_examples: int) -> None:
        self.keys, self.weights, self.use_pairs, self.n_examples = keys, weights, pairs, n_examples
        self.revisers = Revisers(keys, weights, pairs)

    @classmethod
    def fit(cls, problems: Iterable[SvmProblem], settings: SvmSettings) -> "Svms":
        """Train one SVM for each binary problem, and merge their pruned weights."""
        keys, weights, n_examples = [np.empty(0, np.uint32)], [np.empty(0)], 0
        for reviser, targets, features in problems:
            terms, solution = _train_svm(reviser, targets, features, settings)
            kept = np.abs(solution) >= max(settings.min_weight, 0.5 / SVM_WEIGHT_SCALE)
            keys.append(terms[kept])
            weights.append(solution[kept])
            n_examples += len(targets)
        distinct, rows = np.unique(np.concatenate(keys), return_inverse=True)
        summed = np.bincount(rows, np.concatenate(weights), minlength=len(distinct))
        rounded = np.round(summed * SVM_WEIGHT_SCALE).clip(-32767, 32767).astype(np.int16)
        return cls(distinct, rounded, settings.kernel == "polynomial", n_examples)

    def to_state(self) -> dict[str, Any]:
        return {
            "keys": pack_keys(self.keys),
            "weights": pack_array(self.weights),
            "paired": self.use_pairs,
            "n_examples": self.n_examples,
        }

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> "Svms":
        weights = unpack_array(state["weights"], np.int16)
        return cls(unpack_keys(state["keys"]), weights, state["paired"], state["n_examples"])


def group_by_reviser(parts: Sequence[ReviserExamples]) -> Iterator[SvmProblem]:
    """Group the training examples into one binary classification problem for each SVM."""
    if parts:
        revisers, targets, features = map(np.concatenate, zip(*parts, strict=True))
        for reviser in np.unique(revisers).tolist():
            yield reviser, targets[revisers == reviser], features[revisers == reviser]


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


def _train_svm(
    reviser: int, targets: np.ndarray, features: np.ndarray, settings: SvmSettings
) -> tuple[np.ndarray, np.ndarray]:
    """Train one binary SVM, and return the hashes of its features and their weights."""
    from scipy.sparse import csr_matrix
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.svm import LinearSVC

    use_pairs = settings.kernel == "polynomial"
    offsets, columns, keys, degrees = build_term_matrix(reviser, features, use_pairs)
    if targets.all() or not targets.any():
        return keys[:1], np.array([1.0 if targets[0] else -1.0])
    # Examples are scaled to a mean length of 1, so that one cost suits any templates.
    squares = np.array(KERNEL_COEFFICIENTS[settings.kernel], dtype=float)[degrees]
    values = np.sqrt(squares * len(targets) / (squares @ np.bincount(columns)))
    matrix = csr_matrix((values[columns], columns, offsets.astype(np.int32)))
    solver = LinearSVC(
        C=settings.cost, dual=True, tol=0.1, fit_intercept=False, random_state=settings.seed
    )
    with warnings.catch_warnings():
        # Contradictory labels under a high cost converge slowly, and waiting gains nothing.
        warnings.simplefilter("ignore", ConvergenceWarning)
        solver.fit(matrix, targets)
    return keys, solver.coef_[0] * values
