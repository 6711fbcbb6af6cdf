"""Measures of how well confidence separates correct predictions from wrong ones."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..errors import GuidedError, check_number

N_BINS = 10


class ReliabilityBin(NamedTuple):
    """A bin of a reliability diagram: its confidence range, size, mean confidence and accuracy."""

    low: float
    high: float
    size: int
    confidence: float
    accuracy: float


def _to_arrays(confidences: ArrayLike, correct: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """Check that confidences and correctness flags match up, and return both as arrays."""
    probs, is_correct = np.asarray(confidences, dtype=float), np.asarray(correct, dtype=bool)
    if probs.ndim != 1 or probs.shape != is_correct.shape or not len(probs):
        raise GuidedError(
            f"Give one confidence and one verdict for each answer, and at least one answer. "
            f"These have the shapes {probs.shape} and {is_correct.shape}."
        )
    if not ((probs >= 0) & (probs <= 1)).all():
        raise GuidedError("Each confidence must be a number from 0 to 1.")
    return probs, is_correct


def reliability_bins(confidences: ArrayLike, correct: ArrayLike) -> list[ReliabilityBin]:
    """Group predictions into ten equal-width confidence bins, leaving out the empty bins.

    The last bin includes a confidence of 1.
    """
    probs, is_correct = _to_arrays(confidences, correct)
    bin_ids = np.minimum((probs * N_BINS).astype(int), N_BINS - 1)
    bins = []
    for i in np.unique(bin_ids).tolist():
        inside = bin_ids == i
        means = float(probs[inside].mean()), float(is_correct[inside].mean())
        bins.append(ReliabilityBin(i / N_BINS, (i + 1) / N_BINS, int(inside.sum()), *means))
    return bins


def expected_calibration_error(confidences: ArrayLike, correct: ArrayLike) -> float:
    """The gap between each bin's mean confidence and its accuracy, weighted by the bin's size."""
    bins = reliability_bins(confidences, correct)
    gaps = [abs(bin_.confidence - bin_.accuracy) for bin_ in bins]
    return float(np.average(gaps, weights=[bin_.size for bin_ in bins]))


def low_confidence_error_share(
    confidences: ArrayLike, correct: ArrayLike, fraction: float = 0.1
) -> float:
    """The share of all errors that are in the least confident `fraction` of the predictions.

    Predictions that tie at the cut-off count in proportion, so that their order does not matter.
    The result is NaN if there are no errors.
    """
    check_number("fraction", fraction, 0, 1)
    probs, is_correct = _to_arrays(confidences, correct)
    if is_correct.all():
        return float("nan")
    ranks = np.unique(probs, return_inverse=True)[1]
    n_predictions = np.append(0, np.bincount(ranks).cumsum())
    n_errors = np.append(0, np.bincount(ranks, ~is_correct).cumsum())
    return float(np.interp(fraction * len(probs), n_predictions, n_errors) / n_errors[-1])
