"""Updates that are shared between related labels."""

import numpy as np
import pytest
from rig import Rig, read_weights

RIG = Rig(["word[0]"], ["a", "b", "like b"])


def test_a_related_label_gets_its_share_of_an_update():
    weights, shared = RIG.weights(trainable=True), np.array([[0, 0, 0], [0, 0, 1], [0, 1, 0]])
    search = RIG.learning(weights, 1, step_size=2, shared_steps=shared)
    assert search.learn(RIG.tokens(["x"]), [1]) == 1
    word = ("word[0]", "x")
    expected = {(word, "a"): -2, (word, "b"): 2, (word, "like b"): 1}
    assert read_weights(weights) == RIG.keyed(expected)


def test_steps_for_other_labels_are_refused():
    with pytest.raises(ValueError, match="do not fit the labels"):
        RIG.learning(RIG.weights(trainable=True), 1, shared_steps=np.zeros((2, 2)))
