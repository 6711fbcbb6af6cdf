"""Recasing words in capitals for the encoder."""

import pytest

from spacy_guided.training.distillation.truecasing import truecased_pieces


@pytest.mark.parametrize(
    ("written", "read"),
    [
        ("PERU , NATO WIN", "Peru , NATO win"),
        ("in PERU the WHO and the CATS win", "in Peru the WHO and the CATS win"),
    ],
)
def test_capitals_are_read_in_the_case_that_the_encoder_knows(written, read):
    known = ["win", "who", "cats", "Peru", "NATO", "Win", "Who"]

    def split(words):
        return [[known.index(x)] if x in known else list(map(ord, x)) for x in words]

    assert truecased_pieces(written.split(), split) == split(read.split())
