from types import SimpleNamespace

import numpy as np
import pytest

from spacy_guided.auditing.label_issues import _error_probability


def error_probability(gain=1.0, n_alike=1, n_otherwise=1):
    objection = SimpleNamespace(gold=[], suggested=[(0, 1, "X")], gains=np.array([gain]))
    return _error_probability(objection, n_alike, n_otherwise)


def test_each_kind_of_evidence_counts_in_its_own_direction():
    assert error_probability(gain=2) > error_probability() > error_probability(gain=0)
    assert error_probability(n_otherwise=5) > error_probability() > error_probability(n_alike=5)
    assert error_probability(gain=0, n_alike=0, n_otherwise=0) == pytest.approx(0.0155, abs=1e-4)
