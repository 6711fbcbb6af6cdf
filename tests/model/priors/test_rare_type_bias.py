import pickle

import pytest
from helpers import example, make_pipeline, sample, train, train_on
from spacy.training import Example

from spacy_guided import defaults


def named_pipeline():
    """Only a config that names its templates has the bias."""
    return make_pipeline("guided_ner", model={"templates": ["entities"]})


def rare_type_biases(nlp):
    pipe = nlp.get_pipe("guided_ner")
    (learner,) = pipe.sequence_model.ensemble.learners
    biases = dict(zip(learner.labels.names, learner.label_biases()["rare_type"], strict=True))
    return {label: biases[f"U-{label}"] for label in pipe.labels}


def with_extra_type(words):
    """The sample, and a type that has these words."""
    nlp = named_pipeline()
    extra = [
        example(nlp, f"In {number} it was {word} again", ents="O O O O B-EXTRA O")
        for number, word in enumerate(words)
    ]
    return train(nlp, sample(nlp) + extra, passes=2)


def test_five_sentences_find_more_with_the_bias(monkeypatch):
    def scores():
        nlp = named_pipeline()
        sentences = [x.as_doc() for x in sample(nlp)[0].reference.sents][:5]
        examples = [Example(nlp.make_doc(x.text), x) for x in sentences]
        return train(nlp, examples, passes=10).evaluate(sample(nlp, "dev"))

    helped = scores()
    monkeypatch.setattr(defaults, "RARE_TYPE_SLOPE", 0)
    assert helped["ents_r"] > scores()["ents_r"]


def test_a_type_whose_words_recur_gets_none():
    assert rare_type_biases(with_extra_type(["Zorb", "Quill", "Blap", "Xan"]))["EXTRA"] > 0
    assert rare_type_biases(with_extra_type(["Monday", "Friday"] * 2))["EXTRA"] == 0


@pytest.mark.parametrize("reload", [False, True])
def test_it_ends_once_there_are_enough_examples(reload):
    nlp = with_extra_type(["Zorb", "Quill"])
    before = rare_type_biases(nlp)
    if reload:
        nlp = named_pipeline().from_bytes(nlp.to_bytes())
        assert rare_type_biases(pickle.loads(pickle.dumps(nlp))) == before
    more = [example(nlp, f"It was N{i}", ents="O O B-EXTRA") for i in range(400)]
    after = rare_type_biases(train_on(nlp, more, passes=1, batch_size=100))
    assert before["EXTRA"] > 0 == after["EXTRA"]
    assert after["PER"] == before["PER"] > 0


def test_a_type_that_is_added_later_gets_none():
    trained = with_extra_type(["Zorb", "Quill"])
    train_on(trained, [example(trained, "Visit Zorb", ents="O B-TOWN")], passes=1)
    assert rare_type_biases(trained)["TOWN"] == 0


def test_the_explanation_names_it():
    nlp = with_extra_type(["Zorb", "Quill"])
    tokens = nlp.get_pipe("guided_ner").explain(nlp.make_doc("In 0 it was Zorb again")).to_json()
    (decision,) = tokens["tokens"][4]["decisions"]
    weights = {x["feature"]: x["weight"] for x in decision["features"]}
    assert weights["rare_type"] > 0
    assert sum(weights.values()) == decision["score"]


def test_one_name_gives_none():
    nlp = named_pipeline()
    extra = example(nlp, "It was Zorb Quill Blap", ents="O O B-EXTRA I-EXTRA I-EXTRA")
    assert rare_type_biases(train(nlp, [*sample(nlp), extra], passes=1))["EXTRA"] == 0
