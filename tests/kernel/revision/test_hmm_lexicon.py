import numpy as np
import pytest

from spacy_guided.kernel.revision.hmm_lexicon import LabelCounts


def test_a_rare_word_borrows_labels_from_the_rest_of_its_chain():
    lexicon = LabelCounts(2, np.array([5, 9], np.uint64), [1, 2], [0, 0, 1], [3, 1, 7])
    chains = np.array([[5, 9], [6, 9]], np.uint64)
    chain_ids, labels, probs = lexicon.candidates(chains, np.ones(2))
    assert (chain_ids.tolist(), labels.tolist()) == ([0, 0, 1, 1], [0, 1, 1, 0])
    assert probs == pytest.approx([0.75 + 0.25 * 0.1, 0.25 * 0.7, 0.7, 0.1])
