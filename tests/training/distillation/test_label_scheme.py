"""Reading a token classifier's labels."""

import pytest
import spacy
from helpers import entities
from spacy.tokens import Doc
from spacy.vocab import Vocab

from spacy_guided import GuidedError
from spacy_guided.training.distillation.label_scheme import LabelScheme


def annotated(labels):
    names, doc = sorted(set(labels.split())), Doc(Vocab(), list("abcd"))
    ids = list(map(names.index, labels.split()))
    LabelScheme(names, "model").annotate(doc, [range(i, i + 1) for i in range(4)], ids)
    return doc


@pytest.mark.parametrize(
    "labels",
    ["B-X I-X B-X O", "I-X I-X B-X O", "B-X E-X S-X O", "B-X L-X I-X O", "X-B X-I X-B OTHER"],
)
def test_every_scheme_gives_the_same_entities(labels):
    assert entities(annotated(labels)) == [("a b", "X"), ("c", "X")]


def test_labels_with_no_prefix_or_no_type():
    assert entities(annotated("PER PER LOC O")) == [("a b", "PER"), ("c", "LOC")]
    assert entities(annotated("B I O B")) == [("a b", "ENTITY"), ("d", "ENTITY")]


def test_a_deliberate_line_break_ends_an_entity_and_a_wrapped_line_does_not():
    prose = "We had waited for many long hours at the old station for Ada\nKing."
    doc = spacy.blank("en")(f"{prose}\n\nBo\nCy")
    words = [x for x in doc if not x.text.isspace()]
    ids = [int(x.text.istitle() and x.i > 0) for x in words]
    LabelScheme(["O", "I-X"], "model").annotate(doc, [range(x.i, x.i + 1) for x in words], ids)
    assert [span.text.split() for span in doc.ents] == [["Ada", "King"], ["Bo"], ["Cy"]]


def test_labels_with_no_outside_are_tags():
    assert [x.pos_ for x in annotated("DET NOUN VERB NOUN")] == ["DET", "NOUN", "VERB", "NOUN"]
    assert [x.tag_ for x in annotated("DT NN S NN")] == ["DT", "NN", "S", "NN"]


def test_unnamed_labels_are_refused():
    with pytest.raises(GuidedError, match="--label-names"):
        LabelScheme(["LABEL_0", "LABEL_1"], "model")
