"""Bootstrap confidence intervals, and a significance test for comparing two models."""

from typing import Any

import numpy as np

N_TEST_RESAMPLES = 10_000
N_RESAMPLE_BATCHES = 20  # drawing the resamples in batches bounds the memory
SIGNIFICANCE_LEVEL = 0.05
INTERVAL_QUANTILES = [SIGNIFICANCE_LEVEL / 2, 1 - SIGNIFICANCE_LEVEL / 2]
# The bootstrap is overconfident if few sentences differ. Below six, no exact test reaches 0.05.
MIN_DIFFERING_SENTENCES = 6
N_INTERVAL_RESAMPLES = 1000


def _f1_difference(totals: np.ndarray) -> np.ndarray:
    """One model's F1 minus another's, from rows of both models' correct, predicted, gold counts."""
    correct, predicted, gold = totals.reshape(-1, 2, 3).T
    first, second = 2 * correct / np.maximum(predicted + gold, 1)
    return first - second


def bootstrap_intervals(labels: list[str], table: np.ndarray) -> dict[str, Any]:
    """95% confidence intervals of precision, recall and F1, overall and for each label.

    table (np.ndarray): The correct, predicted and gold counts, of shape (documents, labels, 3).
    """
    table = np.concatenate([table.sum(axis=1, keepdims=True), table], axis=1)
    rng = np.random.default_rng(0)
    n_drawn = rng.multinomial(len(table), [1 / len(table)] * len(table), N_INTERVAL_RESAMPLES)
    correct, predicted, gold = np.tensordot(n_drawn, table, axes=1).T
    # Without a prior, a label that is always correct or wrong would seem certain from one example.
    prior_correct, prior_wrong = rng.gamma(0.5, size=(2, *correct.shape))
    totals = {"precision": predicted, "recall": gold, "f1": (predicted + gold) / 2}
    ends = {}
    for name, total in totals.items():
        scores = (correct + prior_correct) / (total + prior_correct + prior_wrong)
        ends[name] = np.quantile(scores, INTERVAL_QUANTILES, axis=1).T.tolist()
    overall, *by_label = ({name: ends[name][i] for name in ends} for i in range(len(labels) + 1))
    return {"all": overall, "labels": dict(zip(labels, by_label, strict=True))}


def paired_bootstrap(first: np.ndarray, second: np.ndarray) -> dict[str, Any]:
    """Test whether two models differ in F1, which for tags is accuracy, by resampling sentences.

    first (np.ndarray): One model's correct, predicted and gold counts, with a row per sentence.
    second (np.ndarray): The other model's counts on the same sentences.
    RETURNS (dict[str, Any]): The difference, its 95% interval, and the p-value, if there is one.
    """
    table = np.hstack([first, second])
    # Sentences with the same counts are interchangeable, so only how many are drawn matters.
    rows, counts = np.unique(table, axis=0, return_counts=True)
    rng = np.random.default_rng(0)
    probs, size = counts / len(table), N_TEST_RESAMPLES // N_RESAMPLE_BATCHES
    draws = (rng.multinomial(len(table), probs, size) for _ in range(N_RESAMPLE_BATCHES))
    differences = np.concatenate([_f1_difference(n_drawn @ rows) for n_drawn in draws])
    n_differing = int((first != second).any(axis=1).sum())
    n_beyond_zero = int(min((differences <= 0).sum(), (differences >= 0).sum()))
    p_value = min(1.0, 2 * (n_beyond_zero + 1) / (N_TEST_RESAMPLES + 1))
    is_testable = n_differing >= MIN_DIFFERING_SENTENCES
    return {
        "difference": float(_f1_difference(table.sum(axis=0))[0]),
        "interval": np.quantile(differences, INTERVAL_QUANTILES).tolist(),
        "p_value": p_value if is_testable else None,
        "significant": is_testable and p_value < SIGNIFICANCE_LEVEL,
        "differing_sentences": n_differing,
    }
