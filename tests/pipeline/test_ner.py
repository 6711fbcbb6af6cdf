"""What a recogniser does beyond its weights: other mentions, sentences, biases and thresholds."""

import pytest
from helpers import entities, example, make_pipeline, train
from spacy.tokens import Span

from spacy_guided import GuidedError

TEXT = "Then Wren Halloway spoke . The Halloway plan and the Ada plan , not the Zorn plan"


@pytest.fixture(scope="module")
def saved():
    nlp = make_pipeline("guided_ner")
    names = [example(nlp, f"Then A{i} B{i} spoke .", ents="O B-PER I-PER O O") for i in range(20)]
    others = [
        example(nlp, f"the C{i} plan and the Ada plan", ents="O " * 6 + "O") for i in range(20)
    ]
    towns = [example(nlp, f"in D{i} today", ents="O B-LOC O") for i in range(20)]
    return train(nlp, names + others + towns).to_bytes()


def loaded(saved, **config):
    return make_pipeline("guided_ner", **config).from_bytes(saved)


def test_a_lone_word_takes_the_type_of_its_longer_name(saved):
    assert entities(loaded(saved, mention_bias=0)(TEXT)) == [("Wren Halloway", "PER")]
    nlp = loaded(saved, mention_bias=1000, confidence=True)
    doc, apart = nlp.pipe([TEXT, "the Halloway plan"])
    assert entities(doc) == [("Wren Halloway", "PER"), ("Halloway", "PER")] and not apart.ents
    assert doc.ents[1]._.label_confidence < doc.ents[0]._.label_confidence
    token = nlp.get_pipe("guided_ner").explain(nlp.make_doc(TEXT)).to_json()["tokens"][6]
    assert (token["label"], token["mention_of"]) == ("U-PER", 2)


def test_a_known_or_confidently_labelled_word_keeps_its_label(saved):
    known = loaded(saved, mention_bias=1000)(TEXT.replace("Halloway", "Ada"))
    assert entities(known) == [("Wren Ada", "PER")]
    assert entities(loaded(saved, mention_bias=1)(TEXT)) == [("Wren Halloway", "PER")]


@pytest.mark.parametrize(
    "sentences",
    [
        ["It rains.", "We stay in!", "Why?"],
        ['He said "go."', "(So we went.)", "It was 3 p.m. and late"],
        ["He left.", '"We stay," I said.', "Good"],
        ["A heading\n\n", "the text. and more"],
        ["Wait!!", "What?!", "No"],
    ],
)
def test_sentences_are_set_by_rule(sentences, saved):
    text = " ".join(sentences).replace("\n ", "\n")
    *_, doc = loaded(saved, annotate_sents=True).pipe(["", "Go.", '"Go."', text])
    assert [sentence.text for sentence in doc.sents] == sentences


def test_sentence_starts_are_never_set_inside_a_span_nor_over_preset_ones(saved):
    nlp = loaded(saved, annotate_sents=True)
    named, marked = (nlp.make_doc("We met Yahoo ! Japan . It was fun") for _ in range(2))
    named.ents = [Span(named, 2, 5, "PER")]
    marked[2].is_sent_start = True
    assert [[x.start for x in doc.sents] for doc in nlp.pipe([named, marked])] == [[0, 6], [0, 2]]


def test_bias_and_threshold_can_be_set_by_type(saved):
    text = "Then Wren Halloway spoke . in Oslo today"
    person, town = entities(loaded(saved)(text))
    assert entities(loaded(saved, threshold=["PER=1"])(text)) == [town]
    assert entities(loaded(saved, threshold=[1, "PER=0"])(text)) == [person]
    assert entities(loaded(saved, model={"type_bias": ["LOC=-1000"]})(text))[0] == person
    assert (
        "LOC"
        not in dict(entities(loaded(saved, model={"type_bias": ["LOC=-1000"]})(text))).values()
    )
    with pytest.raises(GuidedError, match="as in PER=0.9, not to 'high'"):
        loaded(saved, threshold=["PER=high"])
