import multiprocessing
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import spacy
from helpers import (
    annotation,
    bare,
    entities,
    example,
    label_sample,
    make_pipeline,
    sample,
    tags,
    train,
)
from spacy.tokens import Doc, Span

from spacy_guided.annotation import spans
from spacy_guided.annotation.encodings import ENCODINGS
from spacy_guided.features import word_cache
from spacy_guided.pipeline import base
from spacy_guided.util.batching import start_jobs


def sentences(nlp):
    return [s.text for e in sample(nlp, "dev") for s in e.reference.sents]


def test_empty_docs(trained):
    docs = list(trained.pipe(["", "A word", "", " ", "\n\n"]))
    assert [len(doc) for doc in docs] == [0, 2, 0, 1, 1]
    assert [tags(doc) for doc in docs[3:]] == ["_SP", "_SP"] and tags(docs[1]) == "DT NN"
    assert len(trained("")) == 0 and list(trained.pipe([])) == []


def test_results_do_not_depend_on_the_batch(trained):
    texts = sentences(trained)
    assert annotation(trained.pipe(texts)) == annotation(map(trained, texts))


@pytest.mark.parametrize(
    "word",
    ["日本語", "مرحبا", "👩‍🔬", "e\u0301\u0301", "\u0301", "İ", "\x00", "a" * 100_000],
    ids=len,
)
def test_any_script_and_length(trained, word):
    doc = trained(Doc(trained.vocab, words=["The", word, "."]))
    assert doc[1].tag_ in trained.get_pipe("guided_tagger").labels and doc[0].tag_ == "DT"


def test_spaces_change_nothing_and_end_no_entity(trained):
    random = np.random.default_rng(0)
    for gold in sample(trained, "dev"):
        words = [w for t in gold.reference for w in [" ", "\xa0", t.text][random.integers(3) :]]
        unspaced, spaced = (
            trained(gold.predicted),
            trained(Doc(trained.vocab, words=[*words, "\t"])),
        )
        assert [t.tag_ for t in spaced if not t.is_space] == [t.tag_ for t in unspaced]
        assert [e.text.split() for e in spaced.ents] == [e.text.split() for e in unspaced.ents]
        assert not any(e[0].is_space or e[-1].is_space for e in spaced.ents)


def test_other_annotation_is_left_alone(trained):
    doc = Doc(
        trained.vocab,
        words=["Paris", "sleeps", "."],
        heads=[1, 1, 1],
        deps=["nsubj", "ROOT", "punct"],
        lemmas=["Paris", "sleep", "."],
        pos=["PROPN", "VERB", "PUNCT"],
        morphs=["Number=Sing", "", "_"],
    )
    others = ["HEAD", "DEP", "LEMMA", "POS", "MORPH", "SENT_START", "SPACY", "NORM"]
    before = doc.to_array(others)
    assert (trained(doc).to_array(others) == before).all() and doc.has_annotation("TAG")
    assert [t.text for t in doc[1].children] == ["Paris", "."]


def test_entities_do_not_cross_sentence_starts():
    nlp = make_pipeline("guided_ner")
    train(nlp, [example(nlp, "in New York now", ents="O B-LOC I-LOC O")])
    doc = nlp.make_doc("in New York now")
    assert entities(nlp(doc.copy())) == [("New York", "LOC")]
    doc[2].is_sent_start = True
    assert all(len(list(entity.sents)) == 1 for entity in nlp(doc).ents)


@pytest.mark.parametrize("overwrite", [False, True])
def test_a_preset_tag_informs_both_neighbours(overwrite):
    nlp = make_pipeline("guided_tagger", overwrite=overwrite)
    examples = [example(nlp, "x x x", tags=gold) for gold in ("A B C", "D E F")]
    train(nlp, 20 * examples, passes=10)
    for middle, expected in [("B", "A B C"), ("E", "D E F")]:
        doc = nlp(Doc(nlp.vocab, words=["x"] * 3, tags=["", middle, ""]))
        assert tags(doc) == (tags(nlp("x x x")) if overwrite else expected)


def test_an_unknown_preset_tag_is_kept(trained):
    assert tags(trained(Doc(trained.vocab, words=["The", "dog"], tags=["", "ODD"]))) == "DT ODD"


@pytest.mark.parametrize("encodings", [*([name] for name in ENCODINGS), list(ENCODINGS)], ids=str)
def test_preset_and_blocked_entities_are_kept(encodings):
    nlp = make_pipeline("guided_ner", encodings=encodings)
    text = "from New York City to Oslo and Rome and Bern"
    train(nlp, [example(nlp, text, ents="O B-LOC I-LOC I-LOC O B-LOC O B-LOC O B-LOC")], passes=8)
    doc = nlp.make_doc(text)
    preset = [Span(doc, 1, 3, "LOC", kb_id="Q60", span_id="nyc"), Span(doc, 5, 6, "ODD")]
    doc.set_ents(preset, blocked=[doc[7:8]], default="outside")
    ents = [(e.text, e.label_, e.kb_id_, e.id_) for e in nlp(doc).ents if e.text != "City"]
    assert ents == [
        ("New York", "LOC", "Q60", "nyc"),
        ("Oslo", "ODD", "", ""),
        ("Bern", "LOC", "", ""),
    ]
    assert (doc[7].ent_iob_, doc[7].ent_type_) == ("B", "")


def test_a_token_keeps_the_one_attribute_that_it_was_given():
    nlp = make_pipeline("guided_tagger", attributes=["tag", "pos"])
    train(nlp, [example(nlp, "a cat", tags="DT NN", pos="DET NOUN")])
    doc = nlp(Doc(nlp.vocab, words=["a", "cat"], tags=["", "ODD"]))
    assert (doc[1].tag_, doc[1].pos_) == ("ODD", "NOUN")


def test_a_preset_entity_on_whitespace_separates_its_neighbours():
    nlp = make_pipeline("guided_ner")
    train(nlp, [example(nlp, "in New York now", ents="O B-LOC I-LOC O")], passes=8)
    doc = Doc(nlp.vocab, words=["in", "New", " ", "York", "now"])
    doc.set_ents([Span(doc, 2, 3, "GAP")], default="missing")
    assert (" ", "GAP") in entities(nlp(doc))


def test_a_preset_entity_may_cross_a_blank_line(trained_bytes):
    nlp = make_pipeline("guided_tagger", "guided_ner").from_bytes(trained_bytes)
    doc = nlp.make_doc("in New\n\nYork now")
    doc.set_ents([Span(doc, 1, 4, "LOC")], default="missing")
    prediction = nlp.get_pipe("guided_ner").predict([doc])
    assert [1, 3] in spans.read_spans(prediction.ids)[:, :2].tolist()


def test_threads_read_only_a_little_ahead_of_a_slow_job():
    taken, may_end = [], threading.Event()

    def jobs():
        yield "slow", lambda: may_end.wait(0.3)
        for number in range(1000):
            taken.append(number)
            yield number, lambda: None

    stream = start_jobs(jobs(), threads=2)
    assert next(stream)[0] == "slow" and len(taken) < 10
    stream.close()


def test_a_ruler_entity_informs_its_neighbours():
    nlp = make_pipeline("guided_ner")
    examples = [example(nlp, "x y x", ents=gold) for gold in ("B-A B-B B-C", "B-D B-E B-F")]
    train(nlp, 20 * examples, passes=10)
    ruler = nlp.add_pipe("entity_ruler", first=True)
    for middle, expected in [("B", "ABC"), ("E", "DEF")]:
        ruler.clear()
        ruler.add_patterns([{"label": middle, "pattern": "y"}])
        assert "".join(entity.label_ for entity in nlp("x y x").ents) == expected


def test_any_number_of_threads_gives_the_same_output(trained, monkeypatch):
    expected = label_sample(trained, "train")
    monkeypatch.setattr(base, "BATCH_TOKENS", 50)
    threaded = make_pipeline("guided_tagger", "guided_ner", threads=3)
    assert label_sample(threaded.from_bytes(trained.to_bytes()), "train") == expected


def test_one_pipeline_serves_several_threads_while_its_cache_overflows(trained, monkeypatch):
    expected = label_sample(trained, "train")
    monkeypatch.setattr(word_cache, "MAX_CACHED_WORDS", 300)
    nlp = make_pipeline("guided_tagger", "guided_ner").from_bytes(trained.to_bytes())
    docs = [e.predicted for _ in range(4) for e in sample(nlp)]
    with ThreadPoolExecutor(4) as pool:
        assert annotation(pool.map(nlp, docs)) == 4 * expected


@pytest.mark.parametrize("method", ["fork", "spawn"])
@pytest.mark.slow
def test_several_processes(trained, method, monkeypatch):
    if method not in multiprocessing.get_all_start_methods():
        pytest.skip(f"this platform cannot {method}")
    monkeypatch.setattr(spacy.language, "mp", multiprocessing.get_context(method))
    texts = sentences(trained)
    in_parallel = annotation(trained.pipe(texts, n_process=2, batch_size=20))
    assert in_parallel == annotation(trained.pipe(texts))


def test_labels_outlive_a_memory_zone():
    nlp = make_pipeline("guided_tagger", "guided_ner")
    train(nlp, [example(nlp, "a zork", tags="ZAP ZORK", ents="O B-THING")], passes=8)
    sourced = spacy.blank("xx")
    for name in nlp.pipe_names:
        sourced.add_pipe(name, source=nlp)
    doc = Doc(spacy.blank("xx").vocab, words=["a", "zork"])
    with doc.vocab.memory_zone():
        sourced(doc)
    assert annotation([doc]) == [("ZAP ZORK", [("zork", "THING")])]


def test_docs_of_several_vocabularies_in_one_batch(trained):
    docs = [e.predicted for e in sample(trained, "dev")]
    foreign_docs = [bare(doc, vocab=spacy.vocab.Vocab()) for doc in docs]
    assert annotation(trained.pipe(foreign_docs)) == annotation(trained.pipe(docs))


def test_errors_reach_the_error_handler():
    nlp, errors = make_pipeline("guided_tagger", threads=2), []
    nlp.set_error_handler(lambda name, pipe, docs, error: errors.append((name, len(docs))))
    assert list(nlp.pipe(["one", "two"])) == [] and errors == [("guided_tagger", 2)]
