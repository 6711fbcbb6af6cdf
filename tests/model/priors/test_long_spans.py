from random import Random

import pytest
from helpers import bare, make_pipeline, sample, train
from spacy.tokens import Doc, Span
from spacy.training import Example


def form_generator(nlp, random, min_length, max_length):
    vocabulary = sorted({t.text for x in sample(nlp, "dev") for t in x.reference if t.is_lower})

    def make_example():
        before, after = (random.choices(vocabulary, k=random.randint(2, 12)) for _ in "ab")
        reason = random.choices(vocabulary, k=random.randint(min_length, max_length))
        gold = Doc(nlp.vocab, [*before, "Reason", ":", *reason, "Signed", ":", *after])
        gold.ents = [Span(gold, len(before) + 2, len(before) + 2 + len(reason), "REASON")]
        return Example(bare(gold), gold)

    return make_example


@pytest.mark.parametrize("lengths", [(12, 20), (30, 40), (1, 40)])
def test_long_spans_are_learnt_and_saved(lengths):
    nlp = make_pipeline("guided_ner")
    make_example = form_generator(nlp, Random(0), *lengths)
    train(nlp, [make_example() for _ in range(200)], passes=10)
    loaded = make_pipeline("guided_ner").from_bytes(nlp.to_bytes())
    assert loaded.evaluate([make_example() for _ in range(100)])["ents_f"] >= 0.95


def test_short_spans_are_still_searched_in_both_directions(trained):
    chosen = make_pipeline("guided_ner", model={"direction": "bidirectional"})
    train(chosen, sample(chosen))
    assert chosen.get_pipe("guided_ner").to_bytes() == trained.get_pipe("guided_ner").to_bytes()
