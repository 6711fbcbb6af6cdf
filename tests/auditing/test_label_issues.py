import numpy as np
import pytest

from spacy_guided.auditing.label_issues import MISSED, LabelIssue


def error_probability(gain=1.0, n_as_gold=1, n_as_suggested=1):
    evidence = gain, np.log1p(n_as_gold), np.log1p(n_as_suggested)
    issue = LabelIssue(0, range(1), [], [(0, 1, "X")], MISSED, "", MISSED, evidence)
    return issue.error_probability


def test_each_kind_of_evidence_counts_in_its_own_direction():
    assert error_probability(gain=2) > error_probability() > error_probability(gain=0)
    assert (
        error_probability(n_as_suggested=5) > error_probability() > error_probability(n_as_gold=5)
    )
    assert error_probability(gain=0, n_as_gold=0, n_as_suggested=0) == pytest.approx(
        0.0155, abs=1e-4
    )
