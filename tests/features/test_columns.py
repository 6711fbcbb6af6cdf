import pickle

import pytest
import spacy
from features.column_reading import NLP, read_column
from helpers import example, make_pipeline, tags, train
from spacy.tokens import Doc, Span, Token
from spacy.training import Example

from spacy_guided import GuidedError
from spacy_guided.features.feature_set import FeatureSet
from spacy_guided.features.token_table import TokenTable


def test_chunks():
    doc = Doc(NLP.vocab, words=["the", "cat", "sat", "."])
    doc.spans["chunks"] = [Span(doc, 0, 2, "NP"), Span(doc, 2, 3, "VP")]
    assert read_column("chunk", doc) == ["B-NP", "I-NP", "B-VP", "O"]
    assert read_column("np", doc) == ["B-NP", "I-NP", "O", "O"]


@spacy.registry.misc("tests.position.v1")
def make_position_column():
    return lambda doc: [token.i % 2 or None for token in doc]


def test_a_registered_function_is_a_column():
    columns = {"odd": {"@misc": "tests.position.v1"}}
    nlp = make_pipeline(
        "guided_tagger", model={"templates": ["bias", "odd[0]"], "columns": columns}
    )
    train(nlp, [example(nlp, "x x x x", tags="A B A B")], passes=60)
    assert tags(pickle.loads(pickle.dumps(nlp))("y y y y y")) == "A B A B A"
    with pytest.raises(GuidedError, match="'odd' gave 1 values for a Doc of 2"):
        FeatureSet(["odd[0]"], {"odd": lambda doc: [1]}).read(TokenTable([NLP("a b")]))


Token.set_extension("colour", default=None, force=True)


@pytest.mark.parametrize("name", ["tag", "pos", "lemma", "_.colour"])
def test_a_column_is_needed_in_training_and_in_use(name):
    nlp = make_pipeline("guided_ner", model={"templates": ["bias", f"{name}[0]"]})

    def marked(*values):
        doc = Doc(nlp.vocab, words=["x"] * len(values))
        for token, value in zip(doc, values, strict=True):
            token.tag_ = token.pos_ = token.lemma_ = token._.colour = value
        return doc

    gold = example(nlp, "x x x", ents="O B-NAME O")
    with pytest.raises(GuidedError, match=f"column '{name}'.*annotating_components"):
        train(nlp, [gold])
    train(nlp, [Example(marked("DET", "PROPN", "DET"), gold.reference)], passes=60)
    assert [entity.start for entity in nlp(marked("PROPN", "DET", "PROPN")).ents] == [0, 2]
    with pytest.raises(GuidedError, match=f"column '{name}'.*'no marks'"):
        nlp("no marks")
