import numpy as np
import pytest
import spacy
from helpers import (
    bare,
    entities,
    example,
    label_sample,
    make_pipeline,
    sample,
    tags,
    train,
    train_on,
)
from spacy.tokens import Doc
from spacy.training import Example

from spacy_guided import GuidedError
from spacy_guided.learners.guided import learner as guided

BOTH = ("guided_tagger", "guided_ner")
each_component = pytest.mark.parametrize("factory", BOTH)


def test_learns_the_sample_and_generalises(trained):
    seen, unseen = (trained.evaluate(sample(trained, split)) for split in ("train", "dev"))
    assert seen["tag_acc"] > 0.99 and seen["ents_f"] > 0.97
    assert unseen["tag_acc"] > 0.85 and unseen["ents_f"] > 0.5
    assert set(trained.get_pipe("guided_ner").labels) == {"PER", "ORG", "LOC", "MISC"}


def test_sentence_starts_make_little_difference(trained):
    examples = sample(trained, "dev") + sample(trained, "test")
    with_starts = [Example(bare(e.reference, "SENT_START"), e.reference) for e in examples]
    scores = [trained.evaluate(data)["tag_acc"] for data in (examples, with_starts)]
    assert abs(scores[0] - scores[1]) < 0.015


def test_the_seed_decides_the_model_to_the_byte():
    def model(seed):
        nlp = make_pipeline(*BOTH, model={"seed": seed})
        train(nlp, sample(nlp)[:12], passes=2)
        return [pipe.to_bytes() for _, pipe in nlp.pipeline]

    assert model(1) == model(1) != model(2)


def test_saving_and_predicting_do_not_change_training():
    def model(interrupt):
        nlp = make_pipeline(*BOTH)
        examples = sample(nlp)[:12]
        train(nlp, examples, passes=1)
        if interrupt:
            nlp("A short one"), label_sample(nlp), nlp.to_bytes()
        return [pipe.to_bytes() for _, pipe in train_on(nlp, examples, passes=1).pipeline]

    assert model(True) == model(False)


def test_predictions_between_updates_match_the_saved_model(monkeypatch):
    monkeypatch.setattr(guided, "FEATURES_FROZEN_PER_TOKEN", 0)
    nlp = make_pipeline(*BOTH)
    live = label_sample(train(nlp, sample(nlp), passes=1))
    assert live == label_sample(make_pipeline(*BOTH).from_bytes(nlp.to_bytes()))


@pytest.mark.parametrize(
    "model",
    [
        {"beam_width": 1},
        {"beam_width": 12, "beam_gap": None},
        {"direction": "left_to_right"},
        {"aggressive": False, "direction": "left_to_right"},
        {"templates": ["shen_a"], "margin": 0},
    ],
)
def test_each_kind_of_search_learns(model):
    nlp = make_pipeline(*BOTH, model=model)
    examples = sample(nlp)[:10]
    scores = train(nlp, examples, passes=8).evaluate(examples)
    assert scores["tag_acc"] > 0.95 and scores["ents_f"] > 0.85


def test_labels_may_arrive_with_the_updates():
    nlp = make_pipeline(*BOTH)
    nlp.initialize()
    rain = example(nlp, "it rains", tags="PRP VBZ", ents="O O")
    assert entities(train_on(nlp, [rain])("it rains")) == []
    train_on(nlp, [rain, example(nlp, "in Oslo", tags="IN NNP", ents="O B-LOC")], passes=10)
    assert (tags(nlp("in Oslo")), entities(nlp("in Oslo"))) == ("IN NNP", [("Oslo", "LOC")])
    assert tags(nlp("it rains")) == "PRP VBZ"


@each_component
def test_labels_can_be_given(factory):
    nlp = make_pipeline(factory)
    pipe = nlp.get_pipe(factory)
    assert (pipe.add_label("Z"), pipe.add_label("Z")) == (1, 0)
    pipe.initialize(lambda: [example(nlp, "a", tags="X", ents="B-X")], nlp=nlp, labels=["Y", "X"])
    assert pipe.labels == ("Z", "Y", "X") and pipe.label_data == ["Z", "Y", "X"]
    with pytest.raises(GuidedError, match="must be some text"):
        pipe.add_label(3)


@pytest.mark.parametrize("origin", ["loaded", "in memory", "sourced"])
def test_thirty_updates_learn_a_sentence_with_new_labels(origin, trained):
    nlp = trained
    if origin == "in memory":
        nlp = make_pipeline(*BOTH)
        train(nlp, sample(nlp))
    elif origin == "sourced":
        nlp = spacy.blank("xx")
        for name in BOTH:
            nlp.add_pipe(name, source=trained)
    before = nlp.evaluate(sample(nlp, "test"))["tag_acc"]
    text, gold = "They google the Blue Mosque", "PRP NEW DT NNP NNP"
    eg = example(nlp, text, tags=gold, ents="O O O B-FAC I-FAC")
    doc = train_on(nlp, [eg], passes=30)(text)
    assert (tags(doc), entities(doc)) == (gold, [("Blue Mosque", "FAC")])
    assert nlp.evaluate(sample(nlp, "test"))["tag_acc"] > before - 0.01


def test_unlabelled_tokens_are_not_outside():
    nlp = make_pipeline(*BOTH)
    full = example(nlp, "we love New York", tags="PRP VBP NNP NNP", ents="O O B-LOC I-LOC")
    partial = example(nlp, "we love New York", tags="PRP ? ? ?", ents="O O ? ?")
    doc = train(nlp, [full] + 20 * [partial])("we love New York")
    assert (tags(doc), entities(doc)) == ("PRP VBP NNP NNP", [("New York", "LOC")])


def test_pieces_take_their_tokens_label_and_cut_spans_are_ignored():
    nlp = make_pipeline(*BOTH, model={"raw_text": 0})
    gold = Doc(
        nlp.vocab,
        words=["see", "Oslo", "-", "based", "New", "York", "cannot"],
        spaces=[True, False, False, True, True, True, False],
        tags=["VB", "A", "B", "C", "D", "NNP", "E"],
        ents=["O", "B-CUT", "O", "O", "B-LOC", "I-LOC", "O"],
    )
    words = ["see", "Oslo-based", "N", "ew", "York", "can", "not"]
    predicted = Doc(nlp.vocab, words=words, spaces=[True, True, False, True, True, False, False])
    train(nlp, [Example(predicted, gold)])
    assert nlp.get_pipe("guided_tagger").labels == ("A", "D", "E", "NNP", "VB")
    assert tags(nlp(bare(predicted))) == "VB A D D NNP E E"
    assert nlp.get_pipe("guided_ner").labels == ("LOC",)
    assert ("New York", "LOC") in entities(nlp(bare(predicted)))


def test_gold_entities_may_hold_whitespace_and_sentence_starts():
    nlp = make_pipeline("guided_ner")
    words = ["in", "\n", "New", "\n", "York", " ", "now"]
    labels = ["O", "B-LOC", "I-LOC", "I-LOC", "I-LOC", "I-LOC", "O"]
    gold = Doc(
        nlp.vocab, words=words, ents=labels, sent_starts=[w in ("in", "York") for w in words]
    )
    doc = train(nlp, [Example(bare(gold), gold)], passes=10)(bare(gold))
    assert [(entity.start, entity.end) for entity in doc.ents] == [(2, 5)]


@each_component
def test_the_loss_is_always_set_and_falls(factory):
    nlp = make_pipeline(factory)
    examples = sample(nlp)[:5]
    nlp.initialize(lambda: examples)
    pipe, empty = nlp.get_pipe(factory), Example(Doc(nlp.vocab), Doc(nlp.vocab))
    assert pipe.update([]) == pipe.update([empty]) == {factory: 0}
    losses = [nlp.update([empty, *examples], drop=0.1)[factory] for _ in range(6)]
    assert losses[0] > 3 * losses[-1]
    with nlp.use_params({"any": 1}):
        assert len(nlp("Still works")) == 2


@pytest.mark.parametrize("n_labels", [1, 1000])
@pytest.mark.slow
def test_one_label_or_a_thousand(n_labels):
    nlp = make_pipeline(*BOTH)
    words = [f"w{i}" for i in range(1000)]
    labels = [f"L{i % n_labels}" for i in range(1000)]
    gold = Doc(nlp.vocab, words=words, tags=labels, ents=[f"B-{label}" for label in labels])
    doc = train(nlp, [Example(bare(gold), gold)], passes=3)(bare(gold))
    assert np.mean(doc.to_array(["TAG", "ENT_TYPE"]) == gold.to_array(["TAG", "ENT_TYPE"])) > 0.95


def test_tag_pos_and_morphology_together():
    nlp = make_pipeline("guided_tagger", attributes=["morph", "tag", "pos"])
    eg = example(nlp, "cats of", tags="NNS IN", pos="NOUN ADP", morphs="Number=Plur _")
    doc = train(nlp, [eg])("cats of")
    assert [(t.tag_, t.pos_, str(t.morph)) for t in doc] == [
        ("NNS", "NOUN", "Number=Plur"),
        ("IN", "ADP", ""),
    ]
    scores = nlp.evaluate([eg])
    assert scores["tag_acc"] == scores["pos_acc"] == scores["morph_acc"] == 1
    with pytest.raises(GuidedError, match="Universal Dependencies"):
        nlp.get_pipe("guided_tagger").add_label("NN THING _")


@each_component
def test_untrained_component_says_what_to_do(factory):
    nlp = make_pipeline(factory)
    for _ in range(2):
        with pytest.raises(GuidedError, match="not trained.*nlp.update"):
            list(nlp.pipe(["Some text"]))
        nlp.initialize(lambda: sample(nlp)[:1])
        nlp.from_bytes(nlp.to_bytes())


@pytest.mark.parametrize(("factory", "source"), [(BOTH[0], "token.tag"), (BOTH[1], "doc.ents")])
def test_data_without_labels_is_refused(factory, source):
    nlp = make_pipeline(factory)
    unlabelled = [example(nlp, "no labels here")]
    with pytest.raises(GuidedError, match=f"no labels for '{factory}'.*{source}"):
        nlp.initialize(lambda: unlabelled)
    nlp.initialize()
    with pytest.raises(GuidedError, match="no labels"):
        nlp.update(unlabelled)


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"model": {"beam_width": 0}}, "'beam_width' to a whole number from 1"),
        ({"model": {"beam_width": "three"}}, "beam_width"),
        ({"model": {"beam_widht": 2}}, "beam_widht"),
        ({"model": {"direction": "left-to-right"}}, "Did you mean 'left_to_right'"),
        ({"model": {"feature_dropout": 1.0}}, "feature_dropout"),
        ({"model": {"margin": float("nan")}}, "margin"),
        ({"threads": 0}, "threads"),
        ({"beam_width": 2}, "beam_width"),
        ({"encodings": ["bio"]}, "'encodings' cannot be 'bio'"),
        ({"encodings": []}, "encodings"),
        ({"threshold": 2.0}, "threshold"),
    ],
)
def test_bad_settings_are_named(config, message):
    with pytest.raises(ValueError, match=message):
        make_pipeline("guided_ner", **config)
