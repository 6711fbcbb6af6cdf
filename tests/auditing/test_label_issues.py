from types import SimpleNamespace

import numpy as np
import pytest

from spacy_guided.auditing.label_issues import _sureness


def sureness(gain=1.0, n_alike=1, n_otherwise=1):
    objection = SimpleNamespace(gold=[], suggested=[(0, 1, "X")], gains=np.array([gain]))
    return _sureness(objection, n_alike, n_otherwise)


def test_each_kind_of_evidence_counts_in_its_own_direction():
    assert sureness(gain=2) > sureness() > sureness(gain=0)
    assert sureness(n_otherwise=5) > sureness() > sureness(n_alike=5)
    assert sureness(gain=0, n_alike=0, n_otherwise=0) == pytest.approx(0.0155, abs=1e-4)
