"""The paired bootstrap: would two models rank alike on other sentences of this kind?"""

from typing import Any

import numpy as np

RESAMPLES = 10_000
ROUNDS = 20  # bounds the memory
LEVEL = 0.05
# The bootstrap is too bold on a handful. With fewer than six, no exact test could reach 0.05.
FEWEST_DIFFERING = 6


def _difference(totals: np.ndarray) -> np.ndarray:
    right, predicted, gold = totals.reshape(-1, 2, 3).T
    first, second = 2 * right / np.maximum(predicted + gold, 1)
    return first - second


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
