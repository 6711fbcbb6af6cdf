"""How well confidences tell right answers from wrong ones."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..errors import GuidedError, check_number

N_BINS = 10


class Bin(NamedTuple):
    low: float
    high: float
    size: int
    confidence: float  # the mean
    accuracy: float


def _checked(confidences: ArrayLike, right: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    chances, verdicts = np.asarray(confidences, dtype=float), np.asarray(right, dtype=bool)
    if chances.ndim != 1 or chances.shape != verdicts.shape or not len(chances):
        raise GuidedError(
            f"Give one confidence and one verdict for each answer, and at least one answer. "
            f"These have the shapes {chances.shape} and {verdicts.shape}."
        )
    if not ((chances >= 0) & (chances <= 1)).all():
        raise GuidedError("Each confidence must be a number from 0 to 1.")
    return chances, verdicts


def reliability(confidences: ArrayLike, right: ArrayLike) -> list[Bin]:
    """The non-empty bins among ten of equal width in confidence. The last one includes 1."""
    chances, verdicts = _checked(confidences, right)
    numbers = np.minimum((chances * N_BINS).astype(int), N_BINS - 1)
    bins = []
    for number in np.unique(numbers).tolist():
        inside = numbers == number
        means = float(chances[inside].mean()), float(verdicts[inside].mean())
        bins.append(Bin(number / N_BINS, (number + 1) / N_BINS, int(inside.sum()), *means))
    return bins


def expected_calibration_error(confidences: ArrayLike, right: ArrayLike) -> float:
    """The gap between a bin's confidence and its accuracy, averaged over the answers."""
    bins = reliability(confidences, right)
    gaps = [abs(bin_.confidence - bin_.accuracy) for bin_ in bins]
    return float(np.average(gaps, weights=[bin_.size for bin_ in bins]))


def error_share(confidences: ArrayLike, right: ArrayLike, fraction: float = 0.1) -> float:
    """The share of all errors that the least confident answers hold; NaN if there is no error.

    Answers that tie at the cut count in proportion, so that their order does not matter.
    """
    check_number("fraction", fraction, 0, 1)
    chances, verdicts = _checked(confidences, right)
    if verdicts.all():
        return float("nan")
    ranks = np.unique(chances, return_inverse=True)[1]
    answers = np.append(0, np.bincount(ranks).cumsum())
    errors = np.append(0, np.bincount(ranks, ~verdicts).cumsum())
    return float(np.interp(fraction * len(chances), answers, errors) / errors[-1])
