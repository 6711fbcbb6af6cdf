"""The same data and seed give the same model, scores and files.

Other tests ask whether a result is good enough, which a small fault in a feature or a score passes.
After a change that is meant, run these with `--slow -n0 --snapshot-update`, and read the diff.
"""

import json
import re
from hashlib import sha256
from pathlib import Path
from random import Random

import pytest
import spacy
import srsly
from helpers import SAMPLE, bare, make_pipeline, sample, train
from spacy.tokens import Doc, DocBin, Span
from spacy.training import Example
from spacy.vocab import Vocab
from typer.testing import CliRunner

import spacy_guided
from spacy_guided import defaults
from spacy_guided.cli import app
from spacy_guided.corpora import read_docs
from spacy_guided.pipeline.base import GuidedPipe

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore")]
RECORDS = list(srsly.read_jsonl(SAMPLE / "export.jsonl"))
AWKWARD = [
    'Dr. Wren Halloway said “go to St. Louis”, and "Acme Inc." paid 1,250.5 (278ml).\nHalloway.',
    "NEW YORK\n\nAda Byron\nJean-Claude O'Neil\tParis ... don't e-mail a@b.org, 🎉 in são paulo!",
]
TEXTS = [*AWKWARD, " ".join(record["text"] for record in RECORDS[-40:])]


def digest(value):
    return sha256(json.dumps(rounded(value), sort_keys=True).encode()).hexdigest()[:12]


def rounded(value):
    if isinstance(value, dict):
        return {str(key): rounded(inner) for key, inner in value.items()}
    if isinstance(value, list | tuple):
        return list(map(rounded, value))
    return round(value, 3) + 0 if isinstance(value, float) else value


def behaviour(nlp):
    """Some labels to read, and a digest of every label's score."""
    found, docs = {}, list(map(nlp.make_doc, TEXTS))
    for name, pipe in nlp.pipeline:
        if isinstance(pipe, GuidedPipe) and pipe.sequence_model.learner.can_explain:
            found[name] = digest([pipe.alternatives(doc) for doc in docs])
        docs = list(map(pipe, docs))
    found["all labels"] = digest([doc.to_json() for doc in docs])
    for number, doc in enumerate(docs[:2]):
        spans = [*doc.ents, *(span for group in doc.spans.values() for span in group)]
        found[f"text {number}"] = " ".join(f"[{x.text}]{x.label_}" for x in spans)
    return found


def gold(split, count=None):
    return list(read_docs(SAMPLE / f"{split}.conll", Vocab(), sentences_per_doc=4))[:count]


def nested(docs):
    """Names have parts, and some spans cross them."""
    for doc in docs:
        parts = [Span(doc, x.end - 1, x.end, "HEAD") for x in doc.ents if len(x) > 1]
        crossing = (x for x in doc.ents[::2] if len(x) > 1 and x.end + 1 < len(doc))
        across = [Span(doc, x.end - 1, x.end + 1, "ACROSS") for x in crossing]
        doc.spans["sc"] = [*doc.ents, *parts, *across]
    return docs


def treebank(docs):
    """Every other layer, made from the tags."""
    for doc in docs:
        for token in doc:
            token.pos_ = {"N": "NOUN", "V": "VERB", "J": "ADJ"}.get(token.tag_[0], "X")
            token.set_morph({"Number": "Plur"} if token.tag_.endswith("S") else {"Kind": "Other"})
            token.lemma_ = re.sub("(s|ed|ing)$", "", token.lower_) or token.text
        doc.spans["chunks"] = [Span(doc, x.i, x.i + 2, "NP") for x in doc[:-1] if x.tag_ == "DT"]
    return docs


TERMS = {"terms": SAMPLE / "countries.txt", "rule": r"YEAR=\d{4}"}
RUNS = {
    "tuned": lambda: {"data": RECORDS[:120], "fast": True},
    "tables": lambda: {"data": gold("train", 40), "dev": gold("dev"), "layers": "tag,entities"},
    "knowledge": lambda: {
        **{"data": RECORDS[:150], "dev": RECORDS[150:220], "test": RECORDS[220:], "fast": True},
        **{"recall": ["PER=0.8", "ORG=0.6"], "precision": "LOC=0.9", **TERMS},
    },
    "nested": lambda: {"data": nested(gold("train", 30)), "dev": nested(gold("dev", 6))},
    "treebank": lambda: {
        **{"data": treebank(gold("train", 20)), "dev": treebank(gold("dev", 4))},
        **{"layers": "sentences,tag,pos,morph,lemma,chunks", "fast": True},
    },
}


@pytest.mark.parametrize("name", RUNS)
def test_train(name, snapshot, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(defaults, "MAX_PASSES", 7)
    spacy_guided.train(output="out", lang="en", **RUNS[name]())
    assert re.sub(r" +", " ", capsys.readouterr().out).replace(" \n", "\n") == snapshot(name="said")
    nlp = spacy.load("out/model-best")
    assert behaviour(nlp) | rounded(nlp.meta["performance"]) == snapshot(name="model")


PIPES = {
    "defaults": ("guided_ner", {}),
    "ensemble": ("guided_ner", {"encodings": ["bilou", "iob1", "iob2", "ioe1", "ioe2"]}),
    "calibrated": ("guided_tagger", {"confidence": True}),
    "snow": ("guided_tagger", {"model": {"@architectures": "spacy_guided.Snow.v1"}}),
    "revision": ("guided_tagger", {"model": {"@architectures": "spacy_guided.Revision.v1"}}),
}


@pytest.mark.parametrize("name", PIPES)
def test_a_component_in_a_plain_loop(name, snapshot):
    factory, config = PIPES[name]
    nlp = make_pipeline(factory, **config)
    train(nlp, sample(nlp)[:15], passes=1 if name == "revision" else 2, batch_size=3)
    assert behaviour(make_pipeline(factory, **config).from_bytes(nlp.to_bytes())) == snapshot


def test_the_lattice_tokenizer(snapshot):
    random, tokenizer = Random(0), {"@tokenizers": "spacy_guided.LatticeTokenizer.v1"}
    nlp = spacy.blank("ja", config={"nlp": {"tokenizer": tokenizer}})
    letters = {
        "名詞": "学校会社東京公園",
        "外来": "ホテルカフェー",
        "助詞": "にをはが",
        "数": "123",
    }

    def sentence():
        tags = random.choices(list(letters), k=6)
        words = ["".join(random.choices(letters[tag], k=random.randint(1, 3))) for tag in tags]
        return Doc(nlp.vocab, words, [False] * len(words), tags=tags)

    examples = [Example(bare(doc), doc) for doc in (sentence() for _ in range(60))]
    nlp.initialize(lambda: examples)
    docs = [nlp(sentence().text + "Ａb、") for _ in range(30)]
    assert [" ".join(f"{x.text}/{x.tag_}" for x in doc) for doc in docs[:2]] == snapshot
    assert digest([doc.to_json() for doc in docs]) == snapshot


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A flat and a nested pipeline, with texts and gold data."""
    folder, docs = tmp_path_factory.mktemp("snapshots"), nested(treebank(gold("train", 20)))
    pipes = {"flat": ["tagger", "chunker", "ner"], "nested": ["spancat"]}
    for name, kinds in pipes.items():
        nlp = make_pipeline()
        for kind in kinds:
            config = {"tagger": {"attributes": ["tag", "pos"]}, "spancat": {"annotate_ents": True}}
            nlp.add_pipe(f"guided_{kind}", config=config.get(kind, {}))
        copies = DocBin(docs=docs).get_docs(nlp.vocab)
        examples = [
            Example(bare(doc, "TAG") if name == "flat" else bare(doc), doc) for doc in copies
        ]
        train(nlp, examples, passes=2).to_disk(folder / name)
    DocBin(docs=nested(treebank(gold("dev")))).to_disk(folder / "gold.spacy")
    texts = [*AWKWARD, *(record["text"] for record in RECORDS[-20:])]
    srsly.write_jsonl(
        folder / "in.jsonl", ({"id": f"t{i}", "text": x} for i, x in enumerate(texts))
    )
    return folder


@pytest.fixture
def say(folder, monkeypatch):
    monkeypatch.chdir(folder)
    return lambda *words: CliRunner().invoke(app, words, catch_exceptions=False).stdout


FLAGS = [f"--format {name}" for name in ("jsonl", "csv", "conll", "conllu", "text", "doccano")]
FLAGS += ["--format label-studio", "--format csv --tokens", "--format jsonl --choose 6"]
FLAGS += ["--format jsonl --least-sure-first --threshold 0.5"]


@pytest.mark.parametrize("model", ["flat", "nested"])
def test_label(model, say, snapshot):
    outputs = {x: say("label", model, "in.jsonl", "--confidence", *x.split()) for x in FLAGS}
    assert {x: f"{digest(text)} {text[:70]!r}" for x, text in outputs.items()} == snapshot


@pytest.mark.parametrize("model", ["flat", "nested"])
def test_report_and_explain(model, say, snapshot):
    other = {"flat": "nested", "nested": "flat"}[model]
    report = json.loads(say("report", model, "gold.spacy", "--compare", other, "--json", "-"))
    sections = report.pop("layers")
    assert report == snapshot(name="report")
    assert {x: {k: digest(v) for k, v in sections[x].items()} for x in sections} == snapshot
    assert digest(json.loads(say("explain", model, AWKWARD[0], "--json", "-"))) == snapshot


@pytest.mark.parametrize("layer", ["spans", "tag"])
def test_audit(layer, say, snapshot):
    say("audit", "gold.spacy", "--lang", "xx", "--layer", layer, "-o", "doubts.csv")
    lines = Path("doubts.csv").read_text("utf-8-sig").splitlines()
    assert [*lines[:4], len(lines), digest(lines)] == snapshot
