"""Splitting word pieces into windows."""

from hypothesis import given
from hypothesis import strategies as st

from spacy_guided.training.distillation.windows import split_into_windows


@given(st.lists(st.integers(1, 16), max_size=300), st.integers(80, 160))
def test_windows_predict_each_word_once(sizes, max_length):
    words = [[number] * size for number, size in enumerate(sizes)]
    windows = list(split_into_windows(0, words, ([-1], [-2]), max_length))
    assert [x.pieces[first] for x in windows for first in x.firsts] == list(range(len(words)))
    assert all(len(window.pieces) <= max_length for window in windows)
    assert all(window.firsts[0] > 1 for window in windows[1:] if max(sizes) <= 12)
