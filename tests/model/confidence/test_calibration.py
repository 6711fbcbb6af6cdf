import numpy as np
import pytest

from spacy_guided.model.confidence.calibration import fit_logistic


def test_the_regression_recovers_known_coefficients():
    random = np.random.default_rng(0)
    table = np.column_stack([np.ones(20_000), random.normal(size=20_000)])
    is_correct = random.random(20_000) < 1 / (1 + np.exp(-table @ [1, 2]))
    assert fit_logistic(table, is_correct, [0, 0]) == pytest.approx([1, 2], abs=0.1)
    assert fit_logistic(table[:0], is_correct[:0], [3, 4]) == [3, 4]
