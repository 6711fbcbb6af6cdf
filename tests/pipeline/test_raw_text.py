"""Training on tokens, and labelling text as people write it."""

import pickle
from itertools import product
from random import Random
from unicodedata import normalize

import pytest
import spacy
from helpers import bare, entities, example, make_pipeline, sample, tags, train
from spacy.tokens import Doc, Span
from spacy.training import Example

from spacy_guided.registry.readers import create_corpus

COUNTRIES = ["France", "Germany", "Italy", "Spain", "Norway", "Chile", "Japan", "Kenya", "Peru"]


def english(factory, **config):
    nlp = spacy.blank("en")
    nlp.add_pipe(factory, config=config)
    return nlp


def from_text(nlp, text, *marked):
    """An example in which each of the marked strings is an entity."""
    gold = nlp.make_doc(text)
    gold.ents = [gold.char_span(text.index(x), text.index(x) + len(x), "X") for x in marked]
    return Example(nlp.make_doc(text), gold)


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
    lesson = example(nlp, "We met Saint-Malo", ents="O O B-LOC")
    for _ in range(30):
        nlp.update([lesson])
    assert entities(nlp("We met Saint-Malo")) == [("Saint-Malo", "LOC")]


def test_the_spacing_of_a_column_file_teaches_nothing():
    """Only the Docs without a text have the tag A, so their spacing would give it away."""
    nlp = make_pipeline("guided_tagger", model={"templates": ["spacy[0]", "layout"]})
    gold = Doc(nlp.vocab, ["a", ",", "a"], [False] * 3, tags=["B"] * 3)
    examples = [example(nlp, "a , a", tags="A A A"), Example(bare(gold), gold)]
    pipe = train(nlp, examples, passes=10).get_pipe("guided_tagger")
    spaced = Doc(nlp.vocab, ["a", ",", "a", "a"], [True, True, True, False])
    assert all(score == 0 for found in pipe.alternatives(spaced)[:3] for _, score in found)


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
        plain, other = (trained(Doc(trained.vocab, words=x)) for x in (words, respelled))
        assert [(t.tag, t.ent_type) for t in plain] == [(t.tag, t.ent_type) for t in other]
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


@pytest.fixture(scope="module")
def runs_of_names():
    """It has seen no line break, and takes any run of capitalised words for one name."""
    nlp, random = english("guided_ner"), Random(0)
    names = [" ".join(random.sample(COUNTRIES, random.randint(1, 4))) for _ in range(100)]
    texts = [f"we went to {x} last year." for x in names[:80]] + names[80:]
    return train(nlp, [from_text(nlp, *pair) for pair in zip(texts, names, strict=True)])


@pytest.mark.parametrize("separator", ["\n", "\r\n", "\n\n", "\t"])
def test_names_on_short_lines_stay_apart(runs_of_names, separator):
    assert len(runs_of_names(" ".join(COUNTRIES[:4])).ents) == 1
    assert [x.text for x in runs_of_names(separator.join(COUNTRIES[:4])).ents] == COUNTRIES[:4]


def test_a_model_that_reads_across_lines_still_ends_a_span_at_one():
    """It has met many line breaks, but none beside a name, and cannot weigh one there."""
    templates = ["case[0] case[-1] case[1]", "line_break[0] lower[0]"]
    nlp = spacy.blank("en")
    nlp.add_pipe("guided_ner", config={"model": {"templates": templates, "hide_case": 0}})
    names = [" ".join(Random(seed).sample(COUNTRIES, 2)) for seed in range(20)]
    train(nlp, [from_text(nlp, f"we went\nto {name} last\nyear", name) for name in names])
    text = "we went to France{}Italy last year"
    assert [len(nlp(text.format(gap)).ents) for gap in (" ", "\n")] == [1, 2]


def test_a_name_crosses_the_break_of_wrapped_prose_but_no_blank_line(runs_of_names):
    text = "we went last year, and we went last year again, and we went to France{}Italy last year."
    assert [x.text for x in runs_of_names(text.format("\n")).ents] == ["France\nItaly"]
    assert [x.text for x in runs_of_names(text.format("\n\n")).ents] == ["France", "Italy"]


@pytest.mark.parametrize("lines_in_span", [1, 2])
def test_layout_can_be_learnt(lines_in_span):
    nlp, random = english("guided_ner"), Random(0)

    def listing():
        def line():
            return " ".join(random.sample(COUNTRIES, random.randint(1, 3)))

        items = ["\n".join(line() for _ in range(lines_in_span)) for _ in range(4)]
        text, start = ("\n" * lines_in_span).join(items), 0
        gold = nlp.make_doc(text)
        for item in items:
            gold.ents += (gold.char_span(start, start + len(item), "X"),)
            start += len(item) + lines_in_span
        return Example(nlp.make_doc(text), gold)

    train(nlp, [listing() for _ in range(150)], passes=4)
    assert nlp.evaluate([listing() for _ in range(30)])["ents_f"] > 0.98


def form(nlp, random, shortest, longest):
    vocabulary = sorted({t.text for x in sample(nlp, "dev") for t in x.reference if t.is_lower})

    def one():
        before, after = (random.choices(vocabulary, k=random.randint(2, 12)) for _ in "ab")
        reason = random.choices(vocabulary, k=random.randint(shortest, longest))
        gold = Doc(nlp.vocab, [*before, "Reason", ":", *reason, "Signed", ":", *after])
        gold.ents = [Span(gold, len(before) + 2, len(before) + 2 + len(reason), "REASON")]
        return Example(bare(gold), gold)

    return one


@pytest.mark.parametrize("lengths", [(12, 20), (30, 40), (1, 40)])
def test_long_spans_are_learnt_and_saved(lengths):
    nlp = make_pipeline("guided_ner")
    one = form(nlp, Random(0), *lengths)
    train(nlp, [one() for _ in range(200)], passes=10)
    loaded = make_pipeline("guided_ner").from_bytes(nlp.to_bytes())
    assert loaded.evaluate([one() for _ in range(100)])["ents_f"] >= 0.95


def test_short_spans_are_still_searched_in_both_directions(trained):
    chosen = make_pipeline("guided_ner", model={"direction": "bidirectional"})
    train(chosen, sample(chosen))
    assert chosen.get_pipe("guided_ner").to_bytes() == trained.get_pipe("guided_ner").to_bytes()


def test_the_reader_gives_raw_text_for_a_column_file(people, tmp_path):
    (tmp_path / "dev.conll").write_text("Jean-Paul B-PER\nMeier I-PER\n, O\nwe O\nsay O\n")
    (one,) = create_corpus(tmp_path / "dev.conll", gold_tokens=False)(people)
    assert [token.text for token in one.predicted][:3] == ["Jean", "-", "Paul"]
    assert one.predicted.text == "Jean-Paul Meier, we say"
    assert entities(one.reference) == [("Jean-Paul Meier", "PER")]
