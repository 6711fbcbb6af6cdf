import warnings
from calendar import day_name

import pytest
from helpers import bare, entities, example, make_pipeline, sample, train, train_on
from spacy.tokens import Span
from spacy.training import Example

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def marked_for_days(nlp):
    """Sentences full of the old types, of which only the day is marked."""
    sentences = [x for eg in sample(nlp) for x in eg.reference.sents if x.ents][:50]
    examples = []
    for number, sentence in enumerate(sentences):
        words = " ".join(["On", day_name[number % 7], ",", *(token.text for token in sentence)])
        examples.append(example(nlp, words, ents="O B-DAY O" + " O" * len(sentence)))
    return examples


@pytest.fixture(params=["loaded", "in memory"])
def nlp(request, trained):
    if request.param == "loaded":
        trained.remove_pipe("guided_tagger")
        return trained
    nlp = make_pipeline("guided_ner")
    return train(nlp, sample(nlp))


@pytest.mark.parametrize("batch_size", [1, 50])
def test_examples_that_would_erase_types_get_a_warning(nlp, batch_size):
    with pytest.warns(UserWarning, match=r"about to unlearn .*LOC.*PER.*add_types\(examples\)"):
        train_on(nlp, marked_for_days(nlp), passes=1, batch_size=batch_size)


def test_examples_marked_for_one_old_type_get_a_warning(nlp):
    examples = sample(nlp)
    for eg in examples:
        eg.reference.ents = [x for x in eg.reference.ents if x.label_ == "PER"]
    with pytest.warns(UserWarning, match="about to unlearn") as caught:
        train_on(nlp, examples, passes=1)
    named = " ".join(str(warning.message) for warning in caught)
    assert "LOC" in named and "PER" not in named


@pytest.mark.parametrize("batch_size", [1, 8])
def test_fully_marked_examples_get_none(nlp, batch_size):
    with warnings.catch_warnings(record=True) as caught:
        train_on(nlp, sample(nlp, "dev") + sample(nlp, "test"), batch_size=batch_size)
    assert not caught


def test_add_types_keeps_the_old_ones(nlp):
    before = nlp.evaluate(sample(nlp))["ents_f"]
    examples = marked_for_days(nlp)
    train_on(nlp, nlp.get_pipe("guided_ner").add_types(examples), passes=10)
    assert nlp.evaluate(sample(nlp))["ents_f"] > before - 0.03
    assert entities(nlp("On Friday, she went to Paris.")) == [("Friday", "DAY"), ("Paris", "LOC")]
    assert all(len(eg.reference.ents) == 1 and not eg.predicted.ents for eg in examples)


def test_the_gold_spans_win_over_predicted_ones(trained):
    partial = example(trained, "She left Paris for London", ents="O O B-TOWN O O")
    (completed,) = trained.get_pipe("guided_ner").add_types([partial])
    assert entities(completed.reference) == [("Paris", "TOWN"), ("London", "LOC")]


def test_adding_types_leaves_out_an_old_span_that_overlaps_a_new_one():
    nlp = make_pipeline("guided_ner")
    train(nlp, [example(nlp, "in New York", ents="O B-LOC I-LOC")], passes=8)
    partial = example(nlp, "in New York", ents="O O B-HAM")
    (completed,) = nlp.get_pipe("guided_ner").add_types([partial])
    assert [(x.text, x.label_) for x in completed.reference.ents] == [("York", "HAM")]


def test_a_chunker_adds_types_too():
    nlp = make_pipeline("guided_chunker")

    def chunked(*chunks):
        gold = example(nlp, "the dog ran", tags="DT NN VBD").reference
        gold.spans["chunks"] = [Span(gold, *chunk) for chunk in chunks]
        return Example(bare(gold, "TAG"), gold)

    train(nlp, [chunked((0, 2, "NP"))], passes=8)
    train_on(nlp, nlp.get_pipe("guided_chunker").add_types([chunked((2, 3, "VP"))]), passes=20)
    doc = nlp(chunked().predicted)
    assert [x.label_ for x in doc.spans["chunks"]] == ["NP", "VP"]
