"""Pipelines saved in each released format must open in every later release.

A fixture is a tiny pipeline as text: its config, its model files in base64, and the labels that
it gave when it was saved. Never regenerate one. A new format gets new fixtures beside these.
"""

import pytest
import srsly
from helpers import SAVED_FORMATS, example, open_fixture, spans, tags, train_on

from spacy_guided.storage.model_file import FORMAT_VERSION
from spacy_guided.tokenization.multiwords import read_multiwords


def describe(doc):
    return " ".join("/".join(filter(None, [t.text, t.tag_, t.ent_type_])) for t in doc)


KINDS = ["guided", "snow", "revision", "lattice"]
NAMES = [f"{version}-{kind}" for version in range(1, FORMAT_VERSION + 1) for kind in KINDS]


@pytest.mark.parametrize("name", [*NAMES, "2-vectors", "2-subwords", "2-units"])
def test_gives_the_labels_that_it_gave(name):
    nlp, expected = open_fixture(name)
    assert {text: describe(nlp(text)) for text in expected} == expected


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_gives_the_confidences_that_it_gave_on_untidy_text(version):
    nlp, _ = open_fixture(f"{version}-guided")
    for loaded in nlp, open_fixture(f"{version}-guided")[0].from_bytes(nlp.to_bytes()):
        for text, (labels, confidences) in srsly.read_json(
            SAVED_FORMATS / f"{version}-untidy.json"
        ).items():
            doc = loaded(text)
            assert describe(doc) == labels
            assert [token._.tag_confidence for token in doc] == pytest.approx(confidences, abs=1e-5)


def test_a_treebank_pipeline_gives_what_it_gave():
    nlp, expected = open_fixture("2-treebank")
    for text, (tokens, multiwords) in expected.items():
        doc = nlp(text)
        assert [f"{t.text} {t.is_sent_start} {t.pos_} {t.lemma_}" for t in doc] == tokens
        assert [[x.start, x.end, len(x.words)] for x in read_multiwords(doc)] == multiwords


def test_format_1_can_continue_training():
    nlp, expected = open_fixture("1-guided")
    new_example = example(nlp, "Visit Oslo soon", tags="NEW NNP RB", ents="O B-TOWN O")
    train_on(nlp, [new_example], passes=30, annotates=["guided_tagger"])
    assert describe(nlp("Visit Oslo soon")) == "Visit/NEW Oslo/NNP/TOWN soon/RB"
    old_text, old_labels = next(iter(expected.items()))
    assert tags(nlp(old_text)).split()[-1] == old_labels.split("/")[-1]


def test_nested_spans_rules_and_cuts_give_what_they_gave():
    nlp, expected = open_fixture("2-nested")
    assert {text: list(map(list, spans(nlp(text)))) for text in expected} == expected
