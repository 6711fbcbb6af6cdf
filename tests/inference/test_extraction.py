"""`extract` gives what Docs give, and makes none unless it must."""

import gc
import json
import pickle
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from itertools import count, islice
from pathlib import Path

import numpy as np
import pytest
import spacy
import srsly
from helpers import SAMPLE, bare, example, make_pipeline, nested_docs, open_fixture, sample, train
from hypothesis import given
from hypothesis import strategies as st
from spacy.lang.zh import ChineseTokenizer
from spacy.language import Language
from spacy.training import Example

import spacy_guided
from spacy_guided import GuidedError, extract
from spacy_guided.features import word_cache
from spacy_guided.inference import extraction
from spacy_guided.inference.extraction import Extractor
from spacy_guided.pipeline.ner import GuidedEntityRecognizer
from spacy_guided.tokenization import conventions, interning, run_cache
from spacy_guided.tokenization.character_tokenizer import CharacterTokenizer

PIECES = [
    *["Marie Curie", "Curie", "Paris", "the Bank of Oslo", "head of", "New York", "we saw ", "ORG"],
    *["don't", "U.S.", "Inc.", "278ml", "10km", "a.b/c", "http://x.org/a?b", ":)", "e.g.", "-LRB-"],
    *[
        "dell'Italia",
        "allo",
        "Müller-Lüdenscheidt",
        "Москва",
        "İstanbul",
        "東京都に",
        "مرحبا",
        "ไทย",
    ],
    *["👩‍🔬", "e\u0301", "\u200b", "\ufeff", "\x00", "\xa0", "\u2028", "\t", "\r\n", "\n", "\n\n"],
    *[" ", " ", " ", " ", " ", "  ", ". ", ".", "?", '"', "'", "“", "”", ")", "(", "-", "!" * 210],
]
TEXTS = st.lists(st.lists(st.sampled_from(PIECES), max_size=30).map("".join), max_size=5)
RELEASED = [
    "1-guided",
    "1-revision",
    "2-guided",
    "2-revision",
    "2-treebank",
    "2-nested",
    "2-vectors",
]


def from_docs(nlp, text, confidence):
    """The record as a spaCy user would make it, from one Doc and with none of our helpers."""
    doc = nlp(text)

    def span_record(span):
        value = [span._.label_confidence] if confidence else []
        return [span.start_char, span.end_char, span.label_, *rounded(value)]

    attributes = [x for x in ("tag", "pos", "morph", "lemma") if doc.has_annotation(x.upper())]
    tokens = [
        [x.text, x.idx, bool(x.whitespace_)]
        + [
            str(x.morph) or "_" if name == "morph" else getattr(x, f"{name}_")
            for name in attributes
        ]
        + rounded([x._.get(f"{attributes[0]}_confidence")] if confidence else [])
        for x in (doc if attributes else ())
    ]
    groups = {key: list(map(span_record, group)) for key, group in doc.spans.items()}
    return doc.text, list(map(span_record, doc.ents)), groups, tokens


def rounded(values):
    return [None if value is None else round(value, 4) for value in values]


def from_record(record):
    def values(items, *left_out):
        return [[value for key, value in x.items() if key not in left_out] for x in items]

    def span_records(spans):
        return values(spans, "token_start", "token_end")

    groups = {key: span_records(spans) for key, spans in record.get("span_groups", {}).items()}
    tokens = values(record.get("tokens", []), "id", "end")
    return record["text"], span_records(record.get("spans", [])), groups, tokens


def assert_same_on_both_routes(nlp, texts):
    """`texts` go through `extract` as one batch, and through `nlp` one at a time."""
    pipes = extraction.guided_pipes(nlp)
    for confidence in {False, all(pipe.sequence_model.learner.can_explain for pipe in pipes)}:
        for pipe in pipes:
            pipe.confidence = False
        records = list(extract(nlp, texts, confidence=confidence))
        for pipe in pipes:
            pipe.confidence = confidence
        assert list(map(from_record, records)) == [from_docs(nlp, x, confidence) for x in texts]


def with_every_layer(folder):
    (folder / "PER.txt").write_text("Marie Curie\nNew York")
    rules = [r"NUMBER=\d+", "PIECE=ank o|ur|京"]
    options = {"terms": [folder / "PER.txt"], "rule": rules, "fast": True}
    nlp = spacy_guided.train(SAMPLE / "dev.conll", quiet=True, **options)
    nlp.get_pipe("ner").threshold = 0.3
    return nlp


def nested_after_rules(folder):
    nlp = make_pipeline("guided_rules")
    nlp.add_pipe("guided_spancat", config={"annotate_ents": True, "annotate_sents": True})
    train(nlp, [Example(bare(doc), doc) for doc in nested_docs(nlp.vocab)], passes=6)
    nlp.get_pipe("guided_rules").add_rules(["RULE=of Os|Oslo|the head of", "CUT=ar"])
    return nlp


def with_two_taggers_and_a_chunker(folder):
    nlp = spacy.blank("en")
    nlp.add_pipe("guided_tagger")
    nlp.add_pipe("guided_tagger", "pos", config={"attributes": ["pos"]})
    nlp.add_pipe("guided_chunker", config={"model": {"templates": ["chunks"]}})
    gold = example(nlp, "we saw Paris", tags="PRP VBD NNP", pos="PRON VERB PROPN")
    gold.predicted[0].tag_ = "PRP"
    gold.reference.spans["chunks"] = [spacy.tokens.Span(gold.reference, 2, 3, "NP")]
    return train(nlp, [gold])


def of_characters(folder):
    nlp = spacy.blank("zh")
    nlp.add_pipe("guided_ner")
    return train(nlp, [example(nlp, "東 京 都 に a", ents="B-LOC I-LOC I-LOC O O")], passes=8)


@pytest.fixture(
    scope="module",
    params=[
        *RELEASED,
        with_every_layer,
        nested_after_rules,
        with_two_taggers_and_a_chunker,
        of_characters,
    ],
)
def pipeline(request, tmp_path_factory):
    if isinstance(request.param, str):
        return open_fixture(request.param)[0]
    return request.param(tmp_path_factory.mktemp("pipeline"))


@given(TEXTS)
def test_the_answers_are_those_of_docs(pipeline, texts):
    assert not Extractor(pipeline).makes_docs
    assert_same_on_both_routes(pipeline, [*texts, "we saw the head of the Bank of Oslo in 東京都"])


def test_the_vocabulary_does_not_grow(pipeline):
    list(extract(pipeline, ["Labels are added first, 1."]))
    before = len(pipeline.vocab), len(pipeline.vocab.strings)
    assert len(list(extract(pipeline, ["Zorks blurbed 77ml, quixotically."]))) == 1
    assert (len(pipeline.vocab), len(pipeline.vocab.strings)) == before


@given(TEXTS)
def test_our_character_tokenizer_gives_spacys_tokens(texts):
    vocab = spacy.vocab.Vocab()
    ours = pickle.loads(pickle.dumps(CharacterTokenizer(vocab)))
    for text in texts:
        found, expected = (
            [x.text_with_ws for x in f(text)] for f in (ours, ChineseTokenizer(vocab))
        )
        assert found == expected


def test_the_records_are_those_of_label(command, model):
    texts = ["Marie Curie moved to Paris.", "", "Oslo\n\nRome "]
    srsly.write_jsonl("in.jsonl", ({"text": text} for text in texts))
    command("label", model, "in.jsonl", "--confidence", "-o", "out.jsonl")
    lines = Path("out.jsonl").read_text("utf8").splitlines()
    expected = [json.loads(line) | {"source": "texts"} for line in lines]
    nlp = spacy.load(model)
    assert list(extract(nlp, texts, confidence=True)) == expected and expected[0]["spans"]
    assert nlp(texts[0]).user_data == {}, "the pipeline is not changed"


@Language.component("shouts")
def shouts(doc):
    if doc.text.isupper():
        doc.spans["loud"] = [doc[:], doc[0:0]]
    return doc


class Silent(GuidedEntityRecognizer):
    def set_annotations(self, docs, prediction):
        pass


@pytest.mark.parametrize(
    "change", ["component", "late rules", "tokenizer", "subclass", "custom column", "lexeme"]
)
def test_it_falls_back_on_docs(trained, change):
    if change == "component":
        trained.add_pipe("shouts")
    elif change == "late rules":
        trained.add_pipe("guided_rules").add_rules(["CUT=ove"])
    elif change == "tokenizer":
        trained.tokenizer = lambda text: spacy.tokens.Doc(
            trained.vocab, text.split("\n") if text else []
        )
    elif change == "subclass":
        trained.get_pipe("guided_ner").__class__ = Silent
    elif change == "custom column":
        trained = open_fixture("1-snow")[0]
    else:
        trained = make_pipeline("guided_ner", model={"templates": ["lower[0]", "like_num[0]"]})
        train(trained, [example(trained, "to 12", ents="O B-NUMBER")], passes=8)
    assert Extractor(trained).makes_docs
    assert_same_on_both_routes(trained, ["Marie Curie moved to Paris in 1891.", "GO  HOME", ""])


def test_a_missing_input_layer_gets_the_error_of_docs(tmp_path):
    nlp = with_two_taggers_and_a_chunker(tmp_path)
    nlp.remove_pipe("guided_tagger")
    with pytest.raises(GuidedError, match="has no token.tag"):
        list(extract(nlp, ["we saw Paris"]))


def test_a_change_to_spacys_own_tokenizer_is_followed(trained):
    for pieces in ["ab", "c"], ["a", "bc"]:
        trained.tokenizer.add_special_case("abc", [{"ORTH": piece} for piece in pieces])
        assert [token["text"] for token in next(extract(trained, ["abc"]))["tokens"]] == pieces


def test_a_column_with_missing_values_keeps_a_record_for_each_row(trained):
    pandas, arrow = map(pytest.importorskip, ["pandas", "pyarrow"])
    cells = ["Paris", None, np.nan, pandas.NA, pandas.NaT, np.str_("Oslo"), 12.0]
    records = list(extract(trained, pandas.Series(cells, index=range(7, 0, -1))))
    assert [x["text"] for x in records] == ["Paris", "", "", "", "", "Oslo", "12"]
    assert [x["id"] for x in records] == [*range(1, 8)] and records[1]["spans"] == []
    assert [x["text"] for x in extract(trained, arrow.array(["a", None]))] == ["a", ""]
    with pytest.raises(GuidedError, match=r'frame\["text"\]'):
        extract(trained, pandas.DataFrame({"text": cells}))


@pytest.mark.parametrize(
    ("bad", "message"), [(b"x", "Text 3 is of type bytes"), ("\ud800", "Text 3 holds half")]
)
@pytest.mark.parametrize("threads", [1, 2])
def test_the_texts_before_a_bad_one_are_labelled(trained, bad, message, threads):
    records = extract(trained, ["a", "b", bad, "c"], threads=threads)
    assert [record["text"] for record in islice(records, 2)] == ["a", "b"]
    with pytest.raises(GuidedError, match=message):
        next(records)


def test_bad_arguments_are_refused_at_once(trained):
    for nlp, texts, options, message in [
        (trained, "One text.", {}, "many texts"),
        ("en_core_web_sm", [], {}, "spacy.load"),
        (trained, [], {"threads": 0}, "threads"),
        (spacy.blank("xx"), [], {"confidence": True}, "needs a guided component"),
    ]:
        with pytest.raises(GuidedError, match=message):
            extract(nlp, texts, **options)


def test_a_text_over_the_pipelines_limit_gives_several_records(trained):
    trained.max_length, text = 40, "Marie Curie moved to Paris. " * 3
    records = list(extract(trained, [text, "Oslo"]))
    assert [(x["id"], x.get("offset")) for x in records] == [(1, None), (1, 28), (1, 56), (2, None)]


def test_threads_give_the_same_while_every_cache_overflows(monkeypatch):
    texts = [e.reference.text for e in sample(spacy.blank("xx"))]
    expected = list(extract(open_fixture("2-treebank")[0], texts, confidence=True))
    monkeypatch.setattr(word_cache, "MAX_CACHED_WORDS", 300)
    monkeypatch.setattr(run_cache, "CACHE_SIZE", 300)
    nlp = open_fixture("2-treebank")[0]
    nlp.batch_size = 2
    with ThreadPoolExecutor(3) as pool:
        runs = pool.map(lambda n: list(extract(nlp, texts, confidence=True, threads=n)), [1, 2, 4])
        assert list(runs) == [expected] * 3


@pytest.mark.slow
def test_memory_is_bounded_on_an_endless_stream_of_new_words(monkeypatch):
    monkeypatch.setattr(word_cache, "MAX_CACHED_WORDS", 1000)
    monkeypatch.setattr(run_cache, "CACHE_SIZE", 1000)
    monkeypatch.setattr(conventions, "_CACHE_SIZE", 1000)
    monkeypatch.setattr(interning, "MAX_CACHED_STRINGS", 1000)
    nlp = open_fixture("2-treebank")[0]
    nlp.batch_size, sizes = 100, []
    records = extract(nlp, (f"Parola{n} e Zeta{n}x." for n in count()))
    tracemalloc.start()
    try:
        for n_texts in 3000, 12_000:
            assert sum(1 for _ in islice(records, n_texts)) == n_texts
            gc.collect()
            sizes.append(tracemalloc.get_traced_memory()[0])
    finally:
        tracemalloc.stop()
        records.close()
    assert sizes[1] - sizes[0] < 1_000_000
