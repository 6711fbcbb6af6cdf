import math

import numpy as np
import pytest

from spacy_guided import GuidedError
from spacy_guided.evaluation.reliability import error_share, expected_calibration_error, reliability
from spacy_guided.evaluation.significance import paired_bootstrap


def test_calibration_error_by_hand():
    # The first bin is 0.25 too sure, and the last 0.95 - 2/3.
    confidences, right = [0.25, 0.9, 0.95, 1.0], [False, True, False, True]
    assert [(x.low, x.size) for x in reliability(confidences, right)] == [(0.2, 1), (0.9, 3)]
    expected = (0.25 + 3 * (0.95 - 2 / 3)) / 4
    assert expected_calibration_error(confidences, right) == pytest.approx(expected)


def test_error_share_by_hand():
    confidences = np.arange(20) / 20
    right = ~np.isin(np.arange(20), [0, 1, 5, 19])
    assert error_share(confidences, right) == 0.5
    assert error_share(confidences[::-1], right[::-1], fraction=0.5) == 0.75
    assert math.isnan(error_share([0.5], [True]))


def test_equal_confidences_gain_nothing_from_their_order():
    assert error_share([0.5] * 100, [False] * 10 + [True] * 90) == pytest.approx(0.1)


@pytest.mark.parametrize("measure", [error_share, expected_calibration_error])
@pytest.mark.parametrize("bad", [([], []), ([0.5], [1, 0]), ([1.5], [1]), ([math.nan], [1])])
def test_bad_input(measure, bad):
    with pytest.raises(GuidedError, match="confidence"):
        measure(*bad)


def compare(wins, losses, ties=500):
    """Sentences of one token."""
    first = [1] * wins + [0] * losses + [1] * ties
    second = [0] * wins + [1] * losses + [1] * ties
    return paired_bootstrap(*(np.array([[x, 1, 1] for x in side]) for side in (first, second)))


@pytest.mark.parametrize(("wins", "losses"), [(110, 90), (120, 80), (85, 115)])
def test_the_bootstrap_agrees_with_mcnemars_test(wins, losses):
    expected = math.erfc(abs(wins - losses) / math.sqrt(2 * (wins + losses)))
    result = compare(wins, losses)
    assert result["p_value"] == pytest.approx(expected, abs=0.02)
    assert result["significant"] == (expected < 0.05)
    assert result["difference"] == pytest.approx((wins - losses) / 700)
    assert result["interval"][0] < result["difference"] < result["interval"][1]


@pytest.mark.parametrize("wins", [0, 5])
def test_a_handful_of_sentences_proves_nothing(wins):
    result = compare(wins, 0, ties=1)
    assert result["p_value"] is None and not result["significant"]
