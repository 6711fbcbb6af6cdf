import numpy as np
import pytest
from features.column_reading import NLP, read_column
from helpers import entities, example, make_pipeline, train

from spacy_guided.features.feature_set import FeatureSet
from spacy_guided.features.token_table import TokenTable


def test_other_occurrences():
    text = "Lake Como glows near COMO and Rome and lake"
    assert read_column("other_left", text) == [
        "and",
        "near",
        None,
        None,
        "lake",
        None,
        None,
        None,
        None,
    ]
    assert read_column("other_right", text)[:5] == [None, "and", None, None, "glows"]
    assert read_column("other_case", text)[:5] == ["lower", "capital", "alone", "alone", "alone"]


def test_other_occurrences_stay_inside_their_doc():
    features = FeatureSet(["other_left[0]", "other_case[0]"])
    tokens = TokenTable([NLP("by the"), NLP("Como and Como")])
    strings = features.read_strings(tokens, features.read(tokens))
    assert strings["other_left"][2:] == ["and", None, None]
    assert strings["other_case"][2:] == ["capital", "alone", "alone"]


def test_other_labels_leave_out_the_token_itself_and_other_docs():
    features, tokens = FeatureSet(["other_label[0]"]), TokenTable([NLP("a a A b c c"), NLP("a b")])
    classes = np.array([2, 1, 1, 1, 0, -1, 1, 2])
    batch = features.with_first_pass(features.read(tokens), classes, ["O", "X", "Y"])
    expected = ["X", "Y", "Y", None, None, "O", None, None]
    assert features.read_strings(tokens, batch)["other_label"] == expected


@pytest.mark.parametrize("shortcuts", [{}, {"word_lead": 100, "first_pass_lead": 60}])
def test_an_easy_mention_settles_a_hard_one(shortcuts):
    templates = ["lower[-1]", "case[0]", "other_label[0]"]
    nlp = make_pipeline("guided_ner", model={"templates": templates, **shortcuts})
    cues = {"PER": "dear", "LOC": "in"}
    train(
        nlp,
        [
            example(nlp, f"so N{i} {cue} N{i}", ents=f"O B-{label} O B-{label}")
            for i in range(100)
            for label, cue in cues.items()
        ],
    )
    docs = nlp.pipe(["so Zed dear Zed", "so Zed in Zed"])
    assert [entities(doc) for doc in docs] == [2 * [("Zed", "PER")], 2 * [("Zed", "LOC")]]
