"""`train` with no DATA, from a spaCy pipeline or from lists of names."""

import re
from itertools import product

import pytest
import spacy
import srsly
from helpers import SAMPLE, assert_reproduces, entities, records, spans, write_records

import spacy_guided
from spacy_guided import GuidedError, defaults
from spacy_guided.annotation.type_map import TypeMap
from spacy_guided.training import run
from spacy_guided.training.distillation import pseudo_labelling, term_teacher

PEOPLE = [f"{x}{y}" for x, y in product("BDFGHJKLMN", ["ara", "olf", "ine", "ut"])]
TOWNS = [f"{x}{y}" for x, y in product("PRSTVWXZCQ", ["embo", "ixa", "orn", "ay"])]
QUICK = {"fast": True, "lang": "xx"}


@pytest.fixture
def texts(tmp_path, few_passes):
    lines = [
        f"we met {x} and went to {y} by {z}"
        for x, y in zip(PEOPLE, TOWNS, strict=True)
        for z in ("bus", "car")
    ]
    srsly.write_jsonl(tmp_path / "texts.jsonl", ({"text": x} for x in [*lines, "we went by bus"]))
    return tmp_path / "texts.jsonl"


@pytest.fixture
def teacher(tmp_path):
    nlp, types = spacy.blank("xx"), {"PERSON": PEOPLE, "GPE": TOWNS, "VEHICLE": ["bus"]}
    patterns = [{"label": label, "pattern": x} for label, names in types.items() for x in names]
    nlp.add_pipe("entity_ruler").add_patterns(patterns)
    nlp.meta.update(name="ruler", license="CC BY 4.0")
    nlp.to_disk(tmp_path / "ruler")
    return tmp_path / "ruler"


def test_a_pipeline_teaches_and_the_score_is_called_agreement(command, texts, teacher, tmp_path):
    flags = ["--teacher", teacher, "--types", "PERSON=PER,GPE", "--fast"]
    printed = command("train", "--unlabelled", texts, *flags, "-o", "out")
    assert "with the teacher on held-out text: entities 100.0" in printed
    assert "too little text" in printed and "times as fast" in printed
    nlp = spacy.load("out/model-best")
    assert entities(nlp("we met Olga and went to Bern by bus")) == [
        ("Olga", "PER"),
        ("Bern", "GPE"),
    ]
    assert nlp.meta["sources"] == [{"name": "xx_ruler 0.0.0", "license": "CC BY 4.0"}]
    assert not nlp.meta["performance"] and not (tmp_path / "out/.teacher").exists()
    assert "not accuracy" in (tmp_path / "out/report.html").read_text("utf8")
    assert_reproduces(tmp_path / "out", tmp_path)


def test_with_test_data_both_are_scored_and_its_text_is_left_out(texts, teacher, capsys):
    test = records("we met [Bara PER] and went to Pembo by bus", "we met [Olga PER] and went")
    spacy_guided.train(unlabelled=texts, teacher=teacher, test=test, types="PERSON=PER", **QUICK)
    printed = capsys.readouterr().out
    assert re.search(r"entities, test +66.7 +100.0", printed) and "is scored: 1" in printed


def test_an_interrupted_run_resumes_unless_the_teacher_changed(
    texts, teacher, tmp_path, monkeypatch
):
    def train():
        spacy_guided.train(None, tmp_path / "out", unlabelled=texts, teacher=teacher, **QUICK)

    monkeypatch.setattr(run, "fit_and_tune", lambda *_, **__: 1 / 0)
    for _ in range(2):
        with pytest.raises(ZeroDivisionError):
            train()
        monkeypatch.setattr(pseudo_labelling, "_label_batch", lambda *_: [][0])
    spacy.load(teacher).to_disk(teacher)
    with pytest.raises(IndexError):
        train()


@pytest.mark.parametrize("large_tokens, dropout", [(10**6, 0.4), (100, 0.1)])
def test_much_text_gets_less_dropout(large_tokens, dropout, texts, teacher, monkeypatch):
    monkeypatch.setattr(defaults, "LARGE_STUDENT_TOKENS", large_tokens)
    nlp = spacy_guided.train(unlabelled=texts, teacher=teacher, quiet=True, **QUICK)
    assert nlp.config["components"]["ner"]["model"]["feature_dropout"] == dropout


def test_the_budget_limits_the_text(teacher, tmp_path, capsys):
    lines = ({"text": f"we met Bara and went to Pembo {n}"} for n in range(3000))
    srsly.write_jsonl(texts := tmp_path / "many.jsonl", lines)
    spacy_guided.train(unlabelled=texts, teacher=teacher, minutes=0.01, **QUICK)
    assert "More --minutes would label more" in capsys.readouterr().out


@pytest.mark.slow
def test_repetitive_text_gets_a_warning(teacher, tmp_path, few_passes, capsys):
    lines = ({"text": f"we met Bara and went to Pembo {n} . " * 50} for n in range(130))
    srsly.write_jsonl(texts := tmp_path / "many.jsonl", lines)
    spacy_guided.train(unlabelled=texts, teacher=teacher, **QUICK)
    assert "The text is narrow, with only 7 different words" in capsys.readouterr().out


def test_gold_data_decides_the_types(texts, teacher, tmp_path, capsys):
    marked = [f"we met [{x} PER] and went to {y} by [car CAR]" for x, y in product("ABCDE", "VW")]
    write_records(data := tmp_path / "gold.jsonl", *marked)
    options = {"unlabelled": texts, "teacher": teacher, **QUICK}
    with pytest.raises(GuidedError, match="none of the data's labels.*PERSON=PER"):
        spacy_guided.train(data, **options)
    with pytest.raises(GuidedError, match="keeps GPE, which .* does not mark"):
        spacy_guided.train(data, types="PERSON=PER,CAR,GPE", **options)
    dev = records("we saw [Bolf PER] by [car CAR]", "we met [Dara PER] and left")
    nlp = spacy_guided.train(data, dev=dev, types="PERSON=PER,CAR", **options)
    printed = capsys.readouterr().out
    assert "does not mark them: GPE, VEHICLE" in printed and "lacks them: CAR" in printed
    assert entities(nlp("we met Dut and went to Pay by car")) == [("Dut", "PER"), ("car", "CAR")]


@pytest.mark.parametrize(
    "options, problem",
    [
        ({"unlabelled": None}, "no labels to learn"),
        ({"teacher": None}, "no labels to learn"),
        ({"precision": 0.9}, "need gold labels"),
        ({"types": "PERSN"}, "Did you mean 'PERSON'"),
        ({"teacher": "xx_ent_absent_sm"}, "spacy download"),
        ({"teacher": None, "rule": "ID=\\d+"}, "No term or rule matches"),
    ],
)
def test_mistakes_are_named(options, problem, texts, teacher):
    options = {"unlabelled": texts, "teacher": teacher, **QUICK, **options}
    with pytest.raises(GuidedError, match=problem):
        spacy_guided.train(**options | ({} if options["unlabelled"] else {"teacher": None}))


@pytest.mark.slow
def test_a_stock_pipeline_teaches_every_layer(stock_pipeline, tmp_path, few_passes):
    sample = srsly.read_jsonl(SAMPLE / "export.jsonl")
    lines = ({"text": f"{record['text']} She was eating."} for record in sample)
    srsly.write_jsonl(texts := tmp_path / "texts.jsonl", lines)
    nlp = spacy_guided.train(unlabelled=texts, teacher=stock_pipeline, quiet=True)
    doc = nlp("The cat was eating. She left.")
    assert doc[3].lemma_ == "eat" and len(list(doc.sents)) == 2 and doc[1].pos_ == "NOUN"
    assert ("The cat", "NP") in spans(doc, "chunks")


@pytest.mark.parametrize("case", [str, str.lower])
def test_lists_teach_the_names_that_they_lack(case, command, texts, tmp_path, monkeypatch):
    texts.write_text(case(texts.read_text("utf8")), "utf8")
    for label, names in ("PER", PEOPLE[:12]), ("LOC", TOWNS[6:18]):
        (tmp_path / f"{label}.txt").write_text(case("\n".join(names)), "utf8")
    flags = ["--unlabelled", texts, "--terms", "PER.txt", "--terms", "LOC.txt", "--lang", "xx"]
    flags += ["--rule", "VEHICLE=bus"]

    def found(folder):
        printed = command("train", *flags, "--fast", "-o", folder)
        assert "No score" in printed and f"label {folder}/model-best {texts} --choose" in printed
        doc = spacy.load(f"{folder}/model-best")(case("we met Nut and went to Qay by bus"))
        return [span.label_ for span in doc.ents]

    assert found("out") == ["PER", "LOC", "VEHICLE"]
    assert not (tmp_path / "out/report.html").exists()
    monkeypatch.setattr(term_teacher, "mask_likely_names", lambda *_: None)
    assert found("memorised") == ["VEHICLE"]


def test_a_rules_match_stays_annotated_beside_a_likely_name():
    nlp = spacy.blank("xx")
    rules = term_teacher.TermTeacher(term_teacher.TrainOptions(rule=r"ID=\d+"), nlp)
    docs = rules.label([nlp("12"), nlp("we took Flight 34")])
    for doc in docs:
        TypeMap.parse("ID=CODE").apply([doc])
    term_teacher.mask_likely_names(docs, None)
    assert entities(docs[1]) == [("34", "CODE")] and docs[1][2].ent_iob_ == ""


def test_a_name_in_two_lists_has_no_type(tmp_path):
    files = [tmp_path / "PER.txt", tmp_path / "LOC.txt"]
    for file, names in zip(files, ["Paris\nParis Hilton", "Paris\nRome"], strict=True):
        file.write_text(names, "utf8")
    nlp = spacy.blank("xx")
    lists = term_teacher.TermTeacher(term_teacher.TrainOptions(terms=files), nlp)
    (doc,) = lists.label([nlp("Paris Hilton left  Paris for Rome")])
    assert entities(doc) == [("Paris Hilton", "PER"), ("Rome", "LOC")]
