import math

import numpy as np
import pytest

from spacy_guided.evaluation.significance import paired_bootstrap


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
