"""The preset `auto`, by which a component chooses its own features."""

import logging
import pickle

import pytest
import spacy
from helpers import annotation, example, make_pipeline, sample, train
from spacy.tokens import Doc, Span
from spacy.training import Example
from subword_tables import make_table

from spacy_guided import defaults
from spacy_guided.learners.guided.learner import _shared_steps
from spacy_guided.pipeline import base


def initialized(lang, make_examples=sample, factory="guided_ner", **config):
    nlp = spacy.blank(lang)
    pipe = nlp.add_pipe(factory, config=config)
    nlp.initialize(lambda: make_examples(nlp))
    return pipe


def columns(pipe):
    return set(pipe.sequence_model.features.columns)


def settings(pipe):
    return pipe.sequence_model.learner.settings


def sentences(nlp):
    docs = [x.as_doc() for eg in sample(nlp) for x in eg.reference.sents]
    return [Example(nlp.make_doc(doc.text), doc) for doc in docs]


@pytest.mark.parametrize("factory", ["guided_tagger", "guided_ner"])
def test_the_word_tables_are_read_where_the_language_has_them(factory):
    assert "cluster6" in columns(initialized("en", factory=factory))
    assert "cluster6" not in columns(initialized("xx", factory=factory))


def test_only_long_docs_get_the_document_features():
    assert "other_label" in columns(initialized("xx"))
    assert "other_label" not in columns(initialized("xx", sentences))


def test_little_data_gets_more_dropout_and_a_recall_bias(monkeypatch):
    little = settings(initialized("en"))
    monkeypatch.setattr(defaults, "SMALL_DATA_SPANS", 10)
    much = settings(initialized("en"))
    assert (little.feature_dropout, much.feature_dropout) == (0.4, 0.2)
    assert little.recall_bias > 0 == much.recall_bias


def test_names_that_all_recur_get_no_recall_bias():
    assert settings(initialized("xx", lambda nlp: 2 * sample(nlp))).recall_bias == 0


def test_a_toy_example_gets_no_recall_bias():
    pipe = initialized("xx", lambda nlp: [example(nlp, "Ada saw Oslo", ents="B-PER O B-LOC")])
    assert settings(pipe).recall_bias == 0


@pytest.mark.parametrize("text, has_runs", [("東京に行きました", True), ("我们去了北京", False)])
def test_only_japanese_characters_are_grouped_into_runs(text, has_runs):
    def make_examples(nlp):
        gold = Doc(nlp.vocab, list(text), [False] * len(text))
        predicted, gold.ents = gold.copy(), [Span(gold, 0, 2, "X")]
        return [Example(predicted, gold)]

    pipe = initialized("xx", make_examples, model={"raw_text": 0})
    assert ("run.position" in columns(pipe)) == has_runs


def test_the_users_own_settings_and_templates_are_kept():
    model = {"templates": ["auto", "suffix6[3]"], "feature_dropout": 0.1, "recall_bias": 0}
    pipe = initialized("en", model=model, mention_bias=0)
    assert "suffix6[3]" in map(str, pipe.sequence_model.features.templates)
    assert "cluster6" in columns(pipe)
    assert (settings(pipe).feature_dropout, settings(pipe).recall_bias, pipe.mention_bias) == (
        0.1,
        0,
        0,
    )


def test_a_config_that_names_its_templates_gets_the_plain_defaults():
    pipe = initialized("en", model={"templates": ["entities"]})
    assert not columns(pipe) & {"cluster6", "other_label"} and pipe.mention_bias == 0
    plain = {"feature_dropout": 0.2, "recall_bias": 0, "word_lead": None, "beam_gap": 200}
    assert {key: getattr(settings(pipe), key) for key in plain} == plain


def test_the_choice_is_logged(caplog):
    with caplog.at_level(logging.INFO, logger="spacy"):
        initialized("en")
    assert "'guided_ner' chose ['entities_with_tables', 'document']" in caplog.text


def test_the_saved_model_holds_the_choice(tmp_path, monkeypatch):
    nlp = spacy.blank("en")
    pipe = nlp.add_pipe("guided_ner")
    train(nlp, sample(nlp), passes=2).to_disk(tmp_path)
    texts = [x.text for x in sample(nlp, "dev")]
    monkeypatch.setattr(base, "has_word_tables", lambda lang: False)
    monkeypatch.setattr(defaults, "MENTION_BIAS", 1)
    for copy in spacy.load(tmp_path), pickle.loads(pickle.dumps(nlp)):
        loaded = copy.get_pipe("guided_ner")
        assert settings(loaded).recall_bias == settings(pipe).recall_bias > 0
        assert (settings(loaded).first_pass_lead, loaded.mention_bias) == (60, 120)
        assert annotation(copy.pipe(texts)) == annotation(nlp.pipe(texts))


def test_initializing_again_chooses_again():
    nlp = make_pipeline("guided_ner")
    train(nlp, sample(nlp), passes=1)
    assert settings(nlp.get_pipe("guided_ner")).recall_bias > 0
    nlp.initialize(lambda: 2 * sentences(nlp))
    pipe = nlp.get_pipe("guided_ner")
    assert "other_label" not in columns(pipe) and settings(pipe).recall_bias == 0


def test_a_users_vector_template_adds_to_the_usual_ones():
    nlp = make_pipeline("guided_ner", model={"templates": ["auto", "guessed_label[-2]"]})
    pipe = nlp.get_pipe("guided_ner")
    pipe.initialize(lambda: sample(nlp), nlp=nlp, vectors=make_table({"the": 2}))
    templates = set(map(str, pipe.sequence_model.features.templates))
    assert {"guessed_label[-2]", "vector_group32[0]"} <= templates


def test_small_data_shares_updates_by_type_and_by_position():
    pipe = initialized("xx")
    labels = pipe.sequence_model.learner.labels
    row = dict(zip(labels.names, _shared_steps(labels)[labels.names.index("B-ORG")], strict=True))
    assert settings(pipe).share_weights
    assert [row[x] for x in ("B-ORG", "U-ORG", "B-PER", "U-PER", "O")] == [0, 2, 2, 0, 0]
    assert not settings(initialized("xx", model={"templates": ["entities"]})).share_weights
