"""What `train` finds out, warns of and refuses before the work."""

import re
from pathlib import Path

import pytest
import spacy
from helpers import SAMPLE, records, write_records

import spacy_guided
from spacy_guided import GuidedError
from spacy_guided.training import run

GERMAN = "Die Kanzlerin hat gestern z.B. in [Berlin LOC] mit den Ländern über Geld gesprochen."
RUSSIAN = "Вчера президент прилетел в [Москву LOC] и встретился там с журналистами."
KOREAN = "대통령은 어제 [서울 LOC] 에서 기자들과 만나 새로운 경제 정책을 발표했다."
QUICK = ["--fast", "--lang", "xx"]


@pytest.fixture
def plan(command):
    return lambda *words: command("train", *words, "-o", "out", "--config-only", "--overwrite")


@pytest.mark.parametrize(
    ("text", "flags", "printed"),
    [
        (GERMAN, [], "Language +'de', by the look of the text. --lang overrides"),
        (RUSSIAN, [], "Language +'ru'"),
        (KOREAN, [], "Language +'en', though the text looks like 'ko', whose tokenizer is missing"),
        ("[Xq7 ID] 12 zz 9981", [], "Language +'en', since the text's own is not clear"),
        (GERMAN, ["--lang", "nl"], "in the language 'nl'"),
    ],
)
def test_the_language_is_detected_and_named(plan, text, flags, printed):
    write_records("a.jsonl", *[text] * 5)
    assert re.search(printed, plan("a.jsonl", *flags))
    lang = re.search(r"'(\w+)'", printed)[1]
    assert spacy.util.load_config("out/config.cfg")["nlp"]["lang"] == lang


@pytest.mark.parametrize("form", ["records", "tokens"])
def test_a_detected_language_gives_the_model_of_a_named_one(form, few_passes):
    data = records(*(f"{GERMAN} {number}" for number in range(6)))
    if form == "tokens":
        labels = ["B-LOC" if word == "[Berlin" else "O" for word in GERMAN.split()]
        data = [{"tokens": GERMAN.replace("[", "").split(), "labels": labels}] * 6
    nlps = [spacy_guided.train(data, fast=True, quiet=True, lang=x) for x in (None, "de")]
    assert len({(nlp.lang, nlp.get_pipe("ner").to_bytes()) for nlp in nlps}) == 1


def test_the_language_of_docs_is_used(few_passes):
    doc = spacy.blank("sv")("Oslo 12")
    doc.ents = [doc.char_span(0, 4, "LOC")]
    assert spacy_guided.train([doc], fast=True, quiet=True).lang == "sv"


@pytest.mark.parametrize(
    ("path", "lang"),
    [
        ("kind-wikinews/WN_dev.tsv", "it"),
        ("ud-italian-partut/it_partut-ud-test.conllu", "it"),
        ("wnut17/emerging.dev.conll", "en"),
        ("conll2003/eng.testb", "en"),
    ],
)
def test_the_language_of_real_corpora(plan, corpora, path, lang):
    assert f"'{lang}', by the look of the text" in plan(corpora / path)


@pytest.mark.parametrize("n_sentences", [1, 30])
def test_only_long_documents_get_the_templates_for_other_mentions(plan, n_sentences):
    write_records("a.jsonl", "We like [Oslo LOC]. " * n_sentences)
    assert ("other mentions" in plan("a.jsonl")) == (n_sentences > 1)
    assert ('"document"' in Path("out/config.cfg").read_text()) == (n_sentences > 1)


def test_the_data_is_checked_first(plan):
    write_records("a.jsonl", "we like [Oslo LOC]", "we like Oslo", "un[Bern LOC]ish town")
    Path("b.conll").write_text("un O\nBern B-PER\n\nwe O\nlike O\nOslo O\n")
    printed = plan("a.jsonl", "--dev", "b.conll", *QUICK)
    for problem in [
        r"Rare labels for entities.*LOC 1",
        r"miss token boundaries.*a.jsonl, line 3",
        r"recur with different labels.*'we like Oslo' in document 1 and 2",
        r"only the dev data has: PER",
        r"Overlap between splits.*'we like Oslo'",
    ]:
        assert re.search(problem, printed)
    Path("c.conll").write_text("# text = unBern it is\nun O\nBern B-PER\nit O\nis O\n")
    assert re.search("boundaries of --lang xx.*'Bern' in document 1", plan("c.conll", *QUICK))


def test_the_costliest_warnings_come_first_and_the_rest_are_grouped(plan):
    trimmed = [f"we like[ Town{n} LOC]" for n in range(40)]
    lost = [f"the un[Bern{n}x LOC]ish town".replace("un[B", "unto[b") for n in range(20)]
    write_records("a.jsonl", *trimmed, *lost, "[Ada PER] is here", "we like Town1")
    write_records("b.jsonl", "in [May DATE] we go", *trimmed[:2], *trimmed[4:11])
    printed = plan("a.jsonl", "--test", "b.jsonl", *QUICK)
    top = re.findall("^Warning +(.{18})", printed, re.MULTILINE)
    assert top == ["Overlap between sp", "Spans that miss to", "Labels for entitie"]
    assert re.search(r"Less pressing +The labels \(2\):\n +\w.*\n +\w.*\nLess pressing", printed)
    assert re.search(
        r"Reading the training data \(1\):\n +Spans trimmed of whitespace: 40", printed
    )


@pytest.mark.parametrize(
    ("name", "row"),
    [
        ("a.jsonl", '{{"text": "Name{0:02} Ltd.", "label": [[0, 10, "ORG"]]}}\n'),
        ("a.conll", "Name{0} B-ORG\nLtd I-ORG\n\n"),
        ("a.conll", "Name{0} B-ORG\nLtd I-ORG\n"),
        ("a.csv", "drug{0},DRUG\nflu{0},DISEASE\n"),
    ],
)
def test_a_list_of_bare_names_is_the_first_warning(plan, name, row):
    Path(name).write_text("".join(map(row.format, range(20))))
    first = re.search("^Warning +(.*)", plan(name, *QUICK), re.MULTILINE)[1]
    assert "list of names" in first and "gazetteer" in first


def test_sentences_are_no_list_of_names(plan):
    assert "a list of names, with" not in plan(SAMPLE / "dev.conll", *QUICK)


@pytest.mark.parametrize("n_in_base", [0, 2])
@pytest.mark.slow
def test_too_many_types_are_refused_before_any_training(n_in_base, tmp_path, monkeypatch):
    monkeypatch.delattr(run, "fit_and_tune")
    base = spacy.blank("xx")
    for number in range(n_in_base):
        ner = base.get_pipe("guided_ner") if number else base.add_pipe("guided_ner")
        ner.add_label(f"OLD{number}")
    base.to_disk(tmp_path)
    data = records(*(f"see [it T{n // 2}] now" for n in range(2 * (2001 - n_in_base))))
    with pytest.raises(GuidedError, match="2,001 labels for entities.*at most 2000"):
        spacy_guided.train(data, base=tmp_path, quiet=True)


@pytest.mark.parametrize("option", ["vectors", "base"])
def test_a_pipeline_that_is_not_installed_gets_its_command_before_any_reading(option):
    with pytest.raises(GuidedError, match="python -m spacy download de_core_news_md$"):
        spacy_guided.train("no such file", **{option: "de_core_news_md"})
