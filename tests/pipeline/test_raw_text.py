"""Training on tokens, and labelling text as people write it."""

import pickle
from itertools import product
from unicodedata import normalize

import pytest
import spacy
from helpers import bare, entities, example, make_pipeline, sample, tags, train
from spacy.tokens import Doc
from spacy.training import Example

from spacy_guided.registry.readers import create_corpus


def english(factory, **config):
    nlp = spacy.blank("en")
    nlp.add_pipe(factory, config=config)
    return nlp


@pytest.fixture(scope="module")
def people():
    nlp = english("guided_ner")
    firsts = ["Jean-Paul", "Anne-Marie", "Hans-Peter", "Karl", "Maria"]
    lasts = ["Dupont", "Lee-chan", "Meier", "Park-soo"]
    examples = [
        example(nlp, f"{words} , a well-known guest .", ents=f"{labels} O O O O O")
        for first, last in product(firsts, lasts)
        for words, labels in [
            (f"{first} {last} met us", "B-PER I-PER O O"),
            (f"We met {first} {last}", "O O B-PER I-PER"),
        ]
    ]
    return train(nlp, examples, passes=8)


def test_hyphenated_names_are_whole_in_raw_text_and_in_ready_made_tokens(people):
    text = "Jean-Claude Juncker met Ban Ki-moon"
    for doc in people(text), people(Doc(people.vocab, words=text.split())):
        assert entities(doc) == [("Jean-Claude Juncker", "PER"), ("Ban Ki-moon", "PER")]


def test_an_unpickled_pipeline_still_trains_on_raw_text(people):
    nlp = pickle.loads(pickle.dumps(people))
    correction = example(nlp, "We met Saint-Malo", ents="O O B-LOC")
    for _ in range(30):
        nlp.update([correction])
    assert entities(nlp("We met Saint-Malo")) == [("Saint-Malo", "LOC")]


def test_the_spacing_of_a_column_file_teaches_nothing():
    """Only the Docs without a text have the tag A, so their spacing would give it away."""
    nlp = make_pipeline("guided_tagger", model={"templates": ["spacy[0]", "layout"]})
    gold = Doc(nlp.vocab, ["a", ",", "a"], [False] * 3, tags=["B"] * 3)
    examples = [example(nlp, "a , a", tags="A A A"), Example(bare(gold), gold)]
    pipe = train(nlp, examples, passes=10).get_pipe("guided_tagger")
    spaced = Doc(nlp.vocab, ["a", ",", "a", "a"], [True, True, True, False])
    assert all(score == 0 for scored in pipe.alternatives(spaced)[:3] for _, score in scored)


def test_treebank_brackets_and_quotes():
    nlp = english("guided_tagger", model={"templates": ["lower[0]"]})
    words, gold = "She said `` no '' -LRB- twice -RRB- .", "PRP VBD `` UH '' -LRB- RB -RRB- ."
    other = example(nlp, "She said no twice .", tags="PRP VBD UH RB .")
    train(nlp, [example(nlp, words, tags=gold), other], passes=20)
    for text in 'She said "no" (twice).', "She said “no” [twice].", "She said „no“ (twice).":
        assert tags(nlp(text)) == gold


@pytest.mark.parametrize(
    "respell",
    [
        lambda word: normalize("NFD", word),
        lambda word: word.replace("'", "’").replace("-", "–"),
        lambda word: word[:2] + "\xad" + word[2:],
        lambda word: word.translate({code: code + 0xFEE0 for code in range(0x21, 0x7F)}),
    ],
)
def test_another_spelling_changes_no_label_and_no_token(trained, respell):
    for gold in sample(trained, "dev"):
        words = [token.text.replace("e", "é") for token in gold.reference]
        respelled = [respell(word) for word in words]
        original, other = (trained(Doc(trained.vocab, words=x)) for x in (words, respelled))
        assert [(t.tag, t.ent_type) for t in original] == [(t.tag, t.ent_type) for t in other]
        assert [token.text for token in other] == respelled


def test_case_is_hidden_in_training_unless_it_is_reliable():
    def f_score(**model):
        nlp = make_pipeline("guided_ner", model=model)
        examples = sample(nlp)
        train(nlp, examples, passes=10)
        docs = [Doc(nlp.vocab, [token.lower_ for token in x.reference]) for x in examples]
        return nlp.evaluate(map(Example, docs, [x.reference for x in examples]))["ents_f"]

    assert f_score() > f_score(hide_case=0) + 0.3


def test_a_tokenizer_that_does_not_know_the_script_is_pointed_out():
    nlp = make_pipeline("guided_tagger")
    gold = Doc(nlp.vocab, ["学校", "に", "行く"], [False] * 3, tags=["N", "P", "V"])
    with pytest.warns(UserWarning, match="tokenizer finds few of the gold tokens"):
        train(nlp, [Example(bare(gold), gold)])
    assert tags(nlp(bare(gold))) == "N P V"


def test_the_reader_gives_raw_text_for_a_column_file(people, tmp_path):
    (tmp_path / "dev.conll").write_text("Jean-Paul B-PER\nMeier I-PER\n, O\nwe O\nsay O\n")
    (eg,) = create_corpus(tmp_path / "dev.conll", gold_tokens=False)(people)
    assert [token.text for token in eg.predicted][:3] == ["Jean", "-", "Paul"]
    assert eg.predicted.text == "Jean-Paul Meier, we say"
    assert entities(eg.reference) == [("Jean-Paul Meier", "PER")]
