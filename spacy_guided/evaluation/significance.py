"""The bootstrap: how much would the scores differ on other text of this kind?"""

from typing import Any

import numpy as np

RESAMPLES = 10_000
ROUNDS = 20  # the resamples are drawn in this many rounds, to bound the memory
LEVEL = 0.05
# The bootstrap is overconfident if few sentences differ. Below six, no exact test reaches 0.05.
FEWEST_DIFFERING = 6
INTERVAL_RESAMPLES = 1000


def _difference(totals: np.ndarray) -> np.ndarray:
    right, predicted, gold = totals.reshape(-1, 2, 3).T
    first, second = 2 * right / np.maximum(predicted + gold, 1)
    return first - second


def intervals(labels: list[str], table: np.ndarray) -> dict[str, Any]:
    """95% intervals of precision, recall and F1, for all labels together and for each.

    The table has the right, predicted and gold counts of each document and label.
    """
    table = np.concatenate([table.sum(axis=1, keepdims=True), table], axis=1)
    random = np.random.default_rng(0)
    times_drawn = random.multinomial(len(table), [1 / len(table)] * len(table), INTERVAL_RESAMPLES)
    right, predicted, gold = np.tensordot(times_drawn, table, axes=1).T
    # A label that is always right, or always wrong, would otherwise seem certain from one example.
    more_right, more_wrong = random.gamma(0.5, size=(2, *right.shape))
    totals = {"precision": predicted, "recall": gold, "f1": (predicted + gold) / 2}
    ends = {
        name: np.quantile(
            (right + more_right) / (total + more_right + more_wrong),
            [LEVEL / 2, 1 - LEVEL / 2],
            axis=1,
        ).T.tolist()
        for name, total in totals.items()
    }
    overall, *by_label = ({name: ends[name][i] for name in ends} for i in range(len(labels) + 1))
    return {"all": overall, "labels": dict(zip(labels, by_label, strict=True))}


def paired_bootstrap(first: np.ndarray, second: np.ndarray) -> dict[str, Any]:
    """Compare F1, which for tags is accuracy.

    Each model has a row for each sentence: its counts of right, predicted and gold items.
    """
    table = np.hstack([first, second])
    # Sentences with the same counts are interchangeable, so only how many are drawn matters.
    rows, counts = np.unique(table, axis=0, return_counts=True)
    random = np.random.default_rng(0)
    differences = np.concatenate(
        [
            _difference(
                random.multinomial(len(table), counts / len(table), RESAMPLES // ROUNDS) @ rows
            )
            for _ in range(ROUNDS)
        ]
    )
    n_differing = int((first != second).any(axis=1).sum())
    n_beyond_zero = int(min((differences <= 0).sum(), (differences >= 0).sum()))
    p_value = min(1.0, 2 * (n_beyond_zero + 1) / (RESAMPLES + 1))
    enough = n_differing >= FEWEST_DIFFERING
    return {
        "difference": float(_difference(table.sum(axis=0))[0]),
        "interval": np.quantile(differences, [LEVEL / 2, 1 - LEVEL / 2]).tolist(),
        "p_value": p_value if enough else None,
        "significant": enough and p_value < LEVEL,
        "differing_sentences": n_differing,
    }
