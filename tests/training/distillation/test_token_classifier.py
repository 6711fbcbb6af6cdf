"""A real token classifier as the teacher. It needs the extra `teacher`, and the hub."""

import pytest
import spacy
import srsly
from helpers import SAMPLE, entities

import spacy_guided
from spacy_guided import GuidedError

pytestmark = pytest.mark.slow
transformers = pytest.importorskip("transformers")
token_classifier = pytest.importorskip("spacy_guided.training.distillation.token_classifier")
MODEL, NLP = "dslim/distilbert-NER", spacy.blank("en")
TEXTS = [record["text"] for record in srsly.read_jsonl(SAMPLE / "export.jsonl")]


@pytest.fixture(scope="module")
def teacher():
    return token_classifier.TokenClassifier(MODEL)


def test_it_agrees_with_the_pipeline_of_transformers(teacher):
    """They differ only where a token is several of the model's words, as "U.S." is."""
    pipeline = transformers.pipeline("ner", MODEL, aggregation_strategy="first", device="cpu")
    docs = teacher.label(list(map(NLP, TEXTS)))
    ours = {(i, x.start_char, x.end_char, x.label_) for i, doc in enumerate(docs) for x in doc.ents}
    theirs = {
        (i, x["start"], x["end"], x["entity_group"])
        for i, found in enumerate(pipeline(TEXTS))
        for x in found
    }
    assert len(ours) > 150 and len(ours & theirs) > 0.95 * len(ours | theirs)


def test_long_empty_and_awkward_texts(teacher):
    texts = ["We know that Angela Merkel lives in Berlin.\n\n" * 200, "", " ", "\u200b [SEP] 😀"]
    long, *others = teacher.label(list(map(NLP, texts)))
    assert entities(long) == [("Angela Merkel", "PER"), ("Berlin", "LOC")] * 200
    assert not any(doc.ents for doc in others)


def test_a_piece_that_spans_tokens_labels_them_all(teacher):
    text = "She lives in Berlin now"
    (doc,) = teacher.label([spacy.tokens.Doc(NLP.vocab, list(text), [False] * len(text))])
    assert entities(doc) == [("Berlin", "LOC")]


def test_train_with_no_data_and_with_some(tmp_path, few_passes, capsys):
    options = {"unlabelled": SAMPLE / "texts.csv", "teacher": MODEL, "fast": True}
    nlp = spacy_guided.train(types="LOC=PLACE", **options)
    assert nlp.get_pipe("ner").labels == ("PLACE",) and nlp.meta["sources"] == [{"name": MODEL}]
    spacy_guided.train(SAMPLE / "export.jsonl", **options)
    assert "It is used as it is, for entities" in capsys.readouterr().out


def test_a_plain_encoder_needs_data():
    with pytest.raises(GuidedError, match="predicts no labels"):
        encoder = "sentence-transformers/all-MiniLM-L6-v2"
        spacy_guided.train(unlabelled=SAMPLE / "texts.csv", teacher=encoder)
