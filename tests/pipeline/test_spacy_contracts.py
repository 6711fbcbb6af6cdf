"""What spaCy's own components do, and so what its users and its tools count on."""

import pickle
import sys
import threading

import pytest
import spacy
from helpers import example, make_pipeline, run, sample, tags, train, train_on
from spacy.tokens import Doc, DocBin
from spacy.training import Example


def nonzero_weights(nlp):
    return {key: x for key, x in nlp.config["training"]["score_weights"].items() if x}


@pytest.mark.parametrize(
    ("factory", "config", "assigns", "weights"),
    [
        ("guided_tagger", {}, ["token.tag"], {"tag_acc": 1}),
        (
            "guided_tagger",
            {"attributes": ["morph", "pos"]},
            ["token.pos", "token.morph"],
            {"pos_acc": 0.5, "morph_acc": 0.5},
        ),
        ("guided_ner", {}, ["doc.ents", "token.ent_iob", "token.ent_type"], {"ents_f": 1}),
        ("guided_chunker", {"spans_key": "phrases"}, ["doc.spans"], {"phrases_f": 1}),
    ],
)
def test_assigns_and_weights_follow_the_settings(factory, config, assigns, weights):
    nlp = make_pipeline(factory, **config)
    sourced = spacy.blank("xx")
    sourced.add_pipe(factory, source=nlp)
    for pipeline in (nlp, sourced, spacy.util.load_model_from_config(nlp.config)):
        assert pipeline.analyze_pipes()["summary"][factory]["assigns"] == assigns
        assert nonzero_weights(pipeline) == weights


@pytest.mark.parametrize("sets_them", [False, True])
def test_sentences_are_declared_if_they_are_set(sets_them):
    summary = make_pipeline("guided_ner", annotate_sents=sets_them).analyze_pipes()["summary"]
    assert ("token.is_sent_start" in summary["guided_ner"]["assigns"]) == sets_them


def test_requirements_follow_the_templates():
    nlp = make_pipeline("guided_chunker", model={"templates": ["words"]})
    nlp.add_pipe("guided_ner", config={"model": {"templates": ["pos[0]", "np[0]", "is_alpha[0]"]}})
    nlp.add_pipe("sentencizer")
    analysis = nlp.analyze_pipes()
    assert analysis["problems"] == {
        "guided_chunker": [],
        "guided_ner": ["token.pos"],
        "sentencizer": [],
    }
    assert "doc.sents" in analysis["summary"]["sentencizer"]["assigns"]


def test_a_pipeline_unpickled_in_a_fresh_process_has_confidence(trained_bytes, tmp_path):
    nlp = make_pipeline("guided_tagger", "guided_ner", confidence=True).from_bytes(trained_bytes)
    (tmp_path / "nlp").write_bytes(pickle.dumps(nlp))
    program = (
        "import pickle, sys; doc = pickle.load(open(sys.argv[1], 'rb'))('She lives in London.');"
        "print(doc[0]._.tag_confidence, doc.ents[0]._.label_confidence)"
    )
    doc = nlp("She lives in London.")
    printed = map(float, run("-c", program, tmp_path / "nlp").stdout.split())
    assert list(printed) == [doc[0]._.tag_confidence, doc.ents[0]._.label_confidence]


@pytest.fixture
def quick_thread_switches():
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    yield
    sys.setswitchinterval(interval)


@pytest.mark.parametrize("factory", ["guided_tagger", "guided_ner"])
def test_an_update_adds_labels_while_other_threads_predict(factory, quick_thread_switches):
    nlp = make_pipeline(factory, confidence=True)
    train(nlp, sample(nlp)[:4], passes=1)
    errors, is_done = [], threading.Event()

    def keep_using(use):
        try:
            while not is_done.is_set():
                use(nlp.make_doc("a new7 b"))
        except Exception as error:
            errors.append(error)

    pipe = nlp.get_pipe(factory)
    uses = (nlp, nlp, pipe.alternatives)
    threads = [threading.Thread(target=keep_using, args=(use,)) for use in uses]
    for thread in threads:
        thread.start()
    try:
        for i in range(40):
            nlp.update([example(nlp, f"a new{i} b", tags=f"DT T{i} NN", ents=f"O B-T{i} O")])
    finally:
        is_done.set()
        for thread in threads:
            thread.join()
    assert errors == [] and "T39" in pipe.labels


def test_labels_first_learnt_in_a_memory_zone_last():
    nlp = make_pipeline("guided_ner", "guided_chunker")
    nlp.add_pipe("guided_tagger", first=True, config={"attributes": ["tag", "morph"]})
    nlp.initialize()
    other = spacy.blank("xx")
    gold = example(other, "a zork", tags="DT ZORK", morphs="_ Zork=Yes", ents="O B-THING").reference
    gold.spans["chunks"] = [gold.char_span(0, 6, "PHRASE")]
    saved = DocBin(docs=[gold]).to_bytes()
    with nlp.memory_zone():
        (gold,) = DocBin().from_bytes(saved).get_docs(nlp.vocab)
        predicted = Doc(nlp.vocab, words=["a", "zork"], tags=["DT", "ZORK"])
        train_on(nlp, [Example(predicted, gold)], passes=8)
    doc = nlp("a zork")
    assert tags(doc) == "DT ZORK" and doc[1].morph.get("Zork") == ["Yes"]
    assert [span.label_ for span in (*doc.ents, *doc.spans["chunks"])] == ["THING", "PHRASE"]


@pytest.mark.parametrize("factory", ["guided_tagger", "guided_ner"])
@pytest.mark.parametrize("way", ["bytes", "pickle"])
def test_saving_straight_after_initialize_changes_no_training(factory, way):
    nlp = make_pipeline(factory)
    nlp.initialize(lambda: sample(nlp))
    if way == "pickle":
        copy = pickle.loads(pickle.dumps(nlp))
    else:
        copy = make_pipeline(factory).from_bytes(nlp.to_bytes())
    models = [train_on(x, sample(x), passes=1).get_pipe(factory).to_bytes() for x in (nlp, copy)]
    assert models[0] == models[1]


def test_a_model_that_has_trained_long_saves_no_folds():
    nlp = make_pipeline("guided_tagger")
    examples = [example(nlp, "a cat", tags="DT NN")]
    assert b"without_fold" in train(nlp, examples, passes=4).to_bytes()
    assert b"without_fold" not in train_on(nlp, examples, passes=1).to_bytes()
