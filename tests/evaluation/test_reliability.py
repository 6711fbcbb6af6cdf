import math

import numpy as np
import pytest

from spacy_guided import GuidedError
from spacy_guided.evaluation.reliability import (
    expected_calibration_error,
    low_confidence_error_share,
    reliability_bins,
)


def test_calibration_error_by_hand():
    # The first bin is 0.25 overconfident, and the last 0.95 - 2/3.
    confidences, correct = [0.25, 0.9, 0.95, 1.0], [False, True, False, True]
    assert [(x.low, x.size) for x in reliability_bins(confidences, correct)] == [(0.2, 1), (0.9, 3)]
    expected = (0.25 + 3 * (0.95 - 2 / 3)) / 4
    assert expected_calibration_error(confidences, correct) == pytest.approx(expected)


def test_error_share_by_hand():
    confidences = np.arange(20) / 20
    correct = ~np.isin(np.arange(20), [0, 1, 5, 19])
    assert low_confidence_error_share(confidences, correct) == 0.5
    assert low_confidence_error_share(confidences[::-1], correct[::-1], fraction=0.5) == 0.75
    assert math.isnan(low_confidence_error_share([0.5], [True]))


def test_equal_confidences_gain_nothing_from_their_order():
    assert low_confidence_error_share([0.5] * 100, [False] * 10 + [True] * 90) == pytest.approx(0.1)


@pytest.mark.parametrize("measure", [low_confidence_error_share, expected_calibration_error])
@pytest.mark.parametrize("bad", [([], []), ([0.5], [1, 0]), ([1.5], [1]), ([math.nan], [1])])
def test_bad_input(measure, bad):
    with pytest.raises(GuidedError, match="confidence"):
        measure(*bad)
