import pytest

from spacy_guided.registry.batchers import batch_by_pass_v1, batch_by_pass_v2


def test_version_1_has_no_empty_step_and_no_extra_one():
    assert list(batch_by_pass_v1(3)(range(7))) == [[0, 1], [2, 3], [4, 5, 6]]
    assert list(batch_by_pass_v1(5)(range(2))) == [[0], [1]]


@pytest.mark.parametrize("batcher", [batch_by_pass_v1, batch_by_pass_v2])
def test_a_stream_goes_by_its_words(batcher):
    assert list(map(len, batcher(streamed_words=4)(iter(5 * ["ab"])))) == [2, 2, 1]
