import multiprocessing

import numpy as np
import pytest
import spacy
import srsly
from helpers import annotation, entities, example, label_sample, make_pipeline, sample, train
from spacy.tokens import Doc, DocBin, Span

from spacy_guided.evaluation.reliability import (
    expected_calibration_error,
    low_confidence_error_share,
)

BOTH = ("guided_tagger", "guided_ner")


@pytest.fixture(scope="module")
def confident():
    nlp = make_pipeline(*BOTH, confidence=True)
    return train(nlp, sample(nlp))


def confidences(docs):
    return [
        ([token._.tag_confidence for token in doc], [span._.label_confidence for span in doc.ents])
        for doc in docs
    ]


def dev_texts(nlp):
    return [example.text for example in sample(nlp, "dev")]


def test_it_changes_no_label_and_is_absent_when_off(confident, trained):
    assert label_sample(confident) == label_sample(trained)
    doc = trained("She lives in London.")
    assert doc.user_data == {} and confidences([doc]) == [(5 * [None], [None])]


def test_low_confidence_finds_the_errors_and_is_calibrated(confident):
    examples = sample(confident, "dev") + sample(confident, "test")
    pairs = [pair for e in examples for pair in zip(confident(e.x), e.y, strict=True)]
    probs = np.array([token._.tag_confidence for token, _ in pairs])
    is_correct = np.array([token.tag == gold.tag for token, gold in pairs])
    assert probs.min() > 0 and probs.max() <= 1
    assert (
        low_confidence_error_share(probs, is_correct) > 0.4
        and expected_calibration_error(probs, is_correct) < 0.04
    )
    assert confident.get_pipe("guided_tagger").sequence_model.calibrator.coefficients() is not None


def test_spans_train_no_calibration_model_but_keep_a_saved_curve(confident):
    sequence_model = confident.get_pipe("guided_ner").sequence_model
    assert sequence_model.calibrator.model is None
    loaded = make_pipeline(*BOTH, confidence=True).from_bytes(confident.to_bytes())
    loaded.get_pipe("guided_ner").sequence_model.load_state(
        sequence_model.to_state() | {"calibration": 10 * [0]}
    )
    assert confidences([loaded("She lives in London.")])[0][1] == [0.5]


@pytest.mark.slow
def test_it_survives_saving_docbin_merging_and_processes(confident, monkeypatch):
    texts = dev_texts(confident)
    docs = list(confident.pipe(texts))
    expected = confidences(docs)
    assert all(0 < value <= 1 for _, values in expected for value in values)
    loaded = make_pipeline(*BOTH, confidence=True).from_bytes(confident.to_bytes())
    assert confidences(map(loaded, texts)) == expected
    stored = DocBin().from_bytes(DocBin(docs=docs, store_user_data=True).to_bytes())
    assert confidences(stored.get_docs(spacy.blank("xx").vocab)) == expected
    assert confidences([Doc.from_docs(docs[:2])])[0][1] == expected[0][1] + expected[1][1]
    monkeypatch.setattr(spacy.language, "mp", multiprocessing.get_context("spawn"))
    assert confidences(confident.pipe(texts, n_process=2, batch_size=4)) == expected


def test_preset_labels_are_certain(confident):
    doc = Doc(confident.vocab, words=["Zork", "\n", "blips"], tags=["ODD", "", ""])
    doc.ents = [Span(doc, 0, 1, "PER")]
    ((tags, spans),) = confidences([confident(doc)])
    assert tags[:2] == [1, 1] and tags[2] < 1 and spans[0] == 1
    assert Span(doc, 0, 1, "NP")._.label_confidence is None
    assert confidences(confident.pipe(["", " "])) == [([], []), ([1], [])]


def test_a_preset_entity_of_an_unknown_type_is_certain(confident):
    doc = confident.make_doc("Zork lives in London.")
    doc.ents = [Span(doc, 0, 1, "ODD")]
    preset, predicted = confident(doc).ents
    assert preset._.label_confidence == 1 > predicted._.label_confidence
    first_time = confidences([doc])[0][1]
    assert confidences([confident.get_pipe("guided_ner")(doc)])[0][1] == first_time


@pytest.mark.parametrize("order", [("tag", "pos"), ("pos", "tag")])
def test_two_taggers_each_keep_their_confidence(order):
    nlp = spacy.blank("xx")
    for name in order:
        nlp.add_pipe("guided_tagger", name, config={"attributes": [name], "confidence": True})
    train(nlp, [example(nlp, "a cat sat", tags="DT NN VBD", pos="X X VERB")])
    alone = {name: nlp.get_pipe(name)(nlp.make_doc("sat"))[0]._.tag_confidence for name in order}
    (token,) = nlp("sat")
    assert token._.tag_confidence == alone["tag"] != alone["pos"] == token._.pos_confidence


def test_to_json_and_back(confident):
    names = ["tag_confidence", "label_confidence"]
    doc = confident("She lives in London.")
    data = srsly.json_loads(srsly.json_dumps(doc.to_json(underscore=names)))
    value = pytest.approx(doc.ents[0]._.label_confidence)
    assert data["underscore_span"]["label_confidence"] == [{"start": 13, "end": 19, "value": value}]
    assert Doc(confident.vocab).from_json(data).ents[0]._.label_confidence == value
    assert confident("it is").to_json(underscore=names)["_"] == {"label_confidence": []}


def test_docs_with_labelled_keys_alone_keep_their_values(confident):
    doc = Doc(confident.vocab, words=["Oslo"], ents=["B-LOC"])
    doc.user_data["._.", "label_confidence.LOC", 0, 4] = 0.75
    doc.user_data["note"] = "any other key"
    (doc,) = DocBin(docs=[doc], store_user_data=True).get_docs(confident.vocab)
    assert doc.ents[0]._.label_confidence == 0.75
    records = doc.to_json(underscore=["label_confidence"])["_"]["label_confidence"]
    assert records == [{"start": 0, "end": 4, "label": "LOC", "value": 0.75}]


def test_the_threshold_drops_exactly_the_uncertain_entities(confident, tmp_path):
    confident.to_disk(tmp_path)
    settings = {"components.guided_ner.threshold": 0.8, "components.guided_ner.confidence": False}
    strict, texts = spacy.load(tmp_path, config=settings), dev_texts(confident)
    docs = list(confident.pipe(texts))
    kept = [[(e.text, e.label_) for e in doc.ents if e._.label_confidence >= 0.8] for doc in docs]
    assert [entities(doc) for doc in strict.pipe(texts)] == kept
    assert 0 < sum(map(len, kept)) < sum(len(ents) for _, ents in annotation(docs))


def test_voting_and_document_context_have_confidence_too():
    model = {"templates": ["entities", "document"]}
    nlp = make_pipeline(
        "guided_ner", confidence=True, encodings=["iob1", "ioe2", "bilou"], model=model
    )
    train(nlp, sample(nlp), passes=2)
    values = [value for _, spans in confidences(nlp.pipe(dev_texts(nlp))) for value in spans]
    assert 0 < min(values) < 0.6 < max(values) <= 1
