import pickle

import numpy as np

from spacy_guided.kernel.memos import Memo


def test_each_row_is_computed_once():
    rows, calls = np.array([[i % 700, i % 2] for i in range(1400)], dtype=np.uint64), []
    numbers = Memo().look_up(rows, lambda *row: calls.append(row) or sum(row))
    assert numbers.tolist() == rows.sum(axis=1).tolist() and len(calls) == 700


def test_it_is_emptied_when_it_is_full_or_pickled():
    memo, values = Memo(50), np.arange(120, dtype=np.uint64)
    assert memo.look_up(values, lambda value: 2 * value).tolist() == (2 * values).tolist()
    assert 0 < memo.count <= 50 and pickle.loads(pickle.dumps(memo)).count == 0
