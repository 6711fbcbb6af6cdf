from itertools import product

import numpy as np
import pytest
from sklearn.svm import SVC

from spacy_guided.learners.revision.settings import SvmSettings
from spacy_guided.learners.revision.svm import SVM_WEIGHT_SCALE, Svms


def test_feature_pairs_give_the_polynomial_kernels_classifier():
    bits = np.array(list(product((0, 1), repeat=4)))
    features = (2 * np.arange(4) + bits + 1).astype(np.uint32)
    targets = bits[:, 0] != bits[:, 1]
    one_hot = np.hstack([bits, 1 - bits])
    peer = SVC(kernel="poly", degree=2, gamma=1, coef0=1, C=1e3).fit(one_hot, targets)

    def scores(kernel):
        svms = Svms.fit([(0, targets, features)], SvmSettings(kernel, 1e3, 0, 0))
        return svms.revisers.scores(0, features) / SVM_WEIGHT_SCALE

    assert scores("polynomial") == pytest.approx(peer.decision_function(one_hot), abs=0.1)
    assert not np.array_equal(scores("linear") >= 0, targets)
