"""The loops over a batch refuse arrays that do not fit, and never read outside them."""

import numpy as np
import pytest

from spacy_guided.kernel.columns import fill_columns
from spacy_guided.kernel.entities import find_lone_mentions, to_iob
from spacy_guided.kernel.records import columns_to_dicts
from spacy_guided.kernel.sentences import StopRules, fill_sentence_starts
from spacy_guided.kernel.spacing import scan_tokens


def array(dtype, *values):
    return np.array(values, dtype)


def test_columns_are_filled_from_words_and_from_indices_of_any_type():
    table, values = np.zeros((600, 4), "u4"), array("u4", 7, 8, 2**32 - 1)
    by_word, word_ids = np.arange(8, dtype="u4").reshape(2, 4), np.arange(600, dtype="i4") % 2
    signed, small = np.arange(1200)[::2] % 4 - 1, (np.arange(600) % 3).astype("u1")
    fill_columns(
        table, [(0, values, signed), (1, None, None), (3, values, small)], by_word, word_ids
    )
    expected = by_word[word_ids]
    expected[:, 0], expected[:, 3] = values[signed], values[small]
    assert (table == expected).all()


TABLE, TWO = np.zeros((2, 1), "u4"), array("u8", 0, 0)
FLAGS, IDS, INDICES = TWO.astype("u1"), TWO.astype("i4"), array("i8", 0, 1)
RULES = StopRules(2, "", 4, "", "")


@pytest.mark.parametrize(
    "call",
    [
        lambda: fill_columns(TABLE, [(1, IDS, None)]),
        lambda: fill_columns(TABLE, [(0, IDS[:1], None)]),
        lambda: fill_columns(TABLE, [(0, IDS, array("i8", 0, 2))]),
        lambda: fill_columns(TABLE, [(0, IDS, array("i8", 0, -3))]),
        lambda: fill_columns(TABLE, [(0, IDS, array("f8", 0, 1))]),
        lambda: fill_columns(TABLE, [], TABLE, array("i4", 0, 2)),
        lambda: to_iob(array("i4", 0, 9), INDICES, 2, TWO),
        lambda: to_iob(IDS, INDICES[:1], 2, TWO),
        lambda: find_lone_mentions(IDS, IDS, IDS.view("u4"), FLAGS[:1], [0, 2]),
        lambda: find_lone_mentions(IDS, IDS, IDS.view("u4"), FLAGS, [0, 3]),
        lambda: scan_tokens(FLAGS, TWO, TWO[:1], [0, 2], 8),
        lambda: scan_tokens(FLAGS, TWO, TWO, [0, 3, 2], 8),
        lambda: RULES.mark_starts(FLAGS, FLAGS, TWO, TWO, array("i8", 0, 2), [0, 2], {}),
        lambda: RULES.mark_starts(FLAGS, FLAGS, TWO, TWO, array("i8", 0, 0), [0, 2], {}),
        lambda: fill_sentence_starts(TWO, TWO[:1], FLAGS, INDICES, [0, 2]),
        lambda: columns_to_dicts({"a": [1, 2], "b": [1]}),
    ],
)
def test_arrays_that_do_not_fit_are_refused(call):
    with pytest.raises((ValueError, IndexError, TypeError)):
        call()
