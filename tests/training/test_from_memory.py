"""`train` on Docs, pairs and records, and on several files."""

import numpy as np
import pytest
import spacy
import srsly
from helpers import SAMPLE, assert_reproduces, entities, records
from spacy.tokens import Doc, DocBin
from spacy.training import Example

import spacy_guided
from spacy_guided import GuidedError
from spacy_guided.corpora import read_docs

pytestmark = pytest.mark.usefixtures("few_passes")
QUICK = {"fast": True, "lang": "xx", "quiet": True}
RECORDS = list(srsly.read_jsonl(SAMPLE / "export.jsonl"))[:60]
NLP = spacy.blank("xx")


def as_example(record):
    return Example.from_dict(NLP.make_doc(record["text"]), {"entities": record["label"]})


def as_doc(record):
    doc = as_example(record).reference
    doc.user_data["mine"] = object()
    return doc


FORMS = {
    "records": dict,
    "pairs": lambda x: (x["text"], [tuple(span) for span in x["label"]]),
    "spaCy's pairs": lambda x: (x["text"], {"entities": tuple(map(tuple, x["label"]))}),
    "numpy": lambda x: (x["text"], [(np.int64(a), np.int64(b), c) for a, b, c in x["label"]]),
    "Spans": lambda x: (x["text"], as_doc(x).ents),
    "Examples": as_example,
    "Docs": as_doc,
}


def outcome(nlp):
    return nlp.get_pipe("ner").to_bytes(), {
        x: round(y, 6) for x, y in nlp.meta["performance"].items()
    }


@pytest.fixture(scope="module")
def from_files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("files")
    for name, part in {"a": RECORDS[:40], "b": RECORDS[40:50], "c": RECORDS[50:]}.items():
        srsly.write_jsonl(folder / name, part)
    return lambda: spacy_guided.train(folder / "a", dev=folder / "b", test=folder / "c", **QUICK)


@pytest.mark.parametrize("form", FORMS)
def test_any_iterable_gives_the_model_and_the_scores_of_a_file(form, from_files):
    a, b, c = (map(FORMS[form], x) for x in (RECORDS[:40], RECORDS[40:50], RECORDS[50:]))
    assert outcome(spacy_guided.train(a, dev=b, test=c, **QUICK)) == outcome(from_files())


@pytest.mark.slow
def test_docs_keep_every_layer_and_are_not_changed(tmp_path):
    docs = list(read_docs(SAMPLE / "dev.conll", spacy.blank("en").vocab))
    before = DocBin(docs=docs).to_bytes(), len(docs[0].vocab.strings)
    nlps = [spacy_guided.train(data, **QUICK) for data in (docs, SAMPLE / "dev.conll")]
    ours, files = ([(name, pipe.to_bytes()) for name, pipe in nlp.pipeline] for nlp in nlps)
    assert ours == files and len(ours) == 3
    assert (DocBin(docs=docs).to_bytes(), len(docs[0].vocab.strings)) == before


def test_the_config_reproduces_a_run_from_memory(tmp_path):
    out = tmp_path / "out"
    spacy_guided.train(RECORDS[:50], out, dev=RECORDS[50:], part="0-50", **QUICK)
    assert_reproduces(out, tmp_path)
    spacy_guided.train(SAMPLE / "dev.conll", out, overwrite=True, config_only=True, **QUICK)
    assert [path.name for path in out.iterdir()] == ["config.cfg"]


@pytest.mark.slow
def test_several_files_and_folders(command, tmp_path):
    (tmp_path / "more").mkdir()
    for name, part in {"a": RECORDS[:20], "more/b": RECORDS[20:50], "c": RECORDS[50:]}.items():
        srsly.write_jsonl(f"{name}.jsonl", part)
    tests = ["--test", "c.jsonl", "--test", "a.jsonl"]
    printed = command("train", "a.jsonl", "more", "more/b.jsonl", "-o", "out", "--fast", *tests)
    assert "named twice, read once: 1" in printed
    together = spacy_guided.train(RECORDS[:50], test=RECORDS[50:] + RECORDS[:20], fast=True)
    assert outcome(spacy.load("out/model-best")) == outcome(together)
    assert_reproduces("out", tmp_path)


def test_a_bad_record_is_named_by_its_index(capsys):
    data = [*records(*(f"we like [Town{n} LOC]" for n in range(9))), ("Oslo", [(0, 40, "LOC")])]
    nlp = spacy_guided.train(data, fast=True, lang="xx")
    assert "Skipped data, index 9: the span" in capsys.readouterr().out
    assert entities(nlp("we like Town3")) == [("Town3", "LOC")]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (iter(()), "'data' is empty"),
        (3, "'data' cannot be '3'"),
        (("We like Oslo", [(8, 12, "LOC")]), "index 0: 'We like Oslo' has no labels"),
        (["We like Oslo. " * 50], "no such file or folder"),
        ([3, 4], "data, index 0: '3' is .*no record"),
        ([Doc(NLP.vocab, ["no", "labels"])], "data: has no labels to learn"),
    ],
)
def test_bad_data_is_refused(data, message):
    with pytest.raises(GuidedError, match=message):
        spacy_guided.train(data, **QUICK)
