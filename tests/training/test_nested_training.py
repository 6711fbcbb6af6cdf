"""`train`, `report` and `label` on spans that overlap."""

import csv
import re
import warnings
from html import unescape

import pytest
import spacy
import srsly
from helpers import assert_reproduces, entities, nested_docs, spans, with_spans
from spacy.tokens import DocBin
from spacy.training import Example
from spacy.vocab import Vocab

import spacy_guided
from spacy_guided.corpora import read_docs

BANK = "we saw the head of the Bank of Oslo today"
BANK_SPANS = [("the head of the Bank of Oslo", "PER"), ("Bank of Oslo", "ORG"), ("Oslo", "LOC")]
QUICK = {"fast": True, "lang": "xx"}


def as_records(docs):
    return [
        {"text": x.text, "spans": [[y.start_char, y.end_char, y.label_] for y in x.spans["sc"]]}
        for x in docs
    ]


NESTED = as_records(nested_docs(Vocab()))
FLAT = [{**record, "spans": record["spans"][:1]} for record in NESTED]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("nested")
    srsly.write_jsonl(data := folder / "data.jsonl", NESTED)
    spacy_guided.train(data, folder, dev=data, **QUICK)
    return folder


def test_it_builds_for_overlaps_and_looks_as_a_flat_result_does(folder, tmp_path):
    nlp = spacy.load(folder / "model-best")
    assert nlp.pipe_factories == {"ner": "guided_spancat"}
    assert spans(nlp(BANK)) == BANK_SPANS and entities(nlp(BANK)) == BANK_SPANS[:1]
    performance = nlp.meta["performance"]
    assert performance["spans_sc_r"] == 1 and performance["ents_r"] == 0.5
    assert_reproduces(folder, tmp_path)


def test_a_stray_overlap_is_not_learnt_but_is_scored(few_passes, capsys, tmp_path):
    nlp = spacy_guided.train([NESTED[0], *FLAT[1:]], tmp_path, dev=FLAT, test=NESTED, **QUICK)
    assert nlp.pipe_factories == {"ner": "guided_ner"}
    printed = capsys.readouterr().out
    assert "2 of 38 spans lie inside or across another, which is too few" in printed
    caveat = "Counted as missed: 36 of the 72 gold spans lie inside or across another"
    assert caveat in printed and caveat in (tmp_path / "report.html").read_text("utf8")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        gold = list(read_docs(NESTED, nlp.vocab))
    scores = nlp.evaluate([Example(nlp.make_doc(doc.text), doc) for doc in gold])
    assert scores["ents_r"] == nlp.meta["performance"]["ents_r"] == 0.5


def test_docs_with_a_group_alone_or_with_other_entities(few_passes):
    docs = nested_docs(Vocab())
    nlp = spacy_guided.train(docs, dev=docs, quiet=True, **QUICK)
    assert spans(nlp(BANK)) == BANK_SPANS and entities(nlp(BANK)) == BANK_SPANS[:1]
    for doc in docs:
        doc.ents = [spacy.tokens.Span(doc, len(doc) - 1, len(doc), "DAY")]
    nlp = spacy_guided.train(docs, dev=docs, quiet=True, **QUICK)
    assert spans(nlp(BANK)) == BANK_SPANS and entities(nlp(BANK)) == [("today", "DAY")]


def test_continuing_from_a_base_with_a_new_type(folder, few_passes):
    days = as_records(
        with_spans(Vocab(), x.text.strip(), [(len(x) - 1, len(x), "DAY")])
        for x in nested_docs(Vocab())
    )
    nlp = spacy_guided.train(days, dev=days, base=str(folder / "model-best"), quiet=True)
    assert nlp.pipe_names == ["ner"] and spans(nlp(BANK)) == [*BANK_SPANS, ("today", "DAY")]


def test_the_report_parts_inner_from_outer_and_names_what_is_out_of_reach(folder, command):
    gold = {"text": BANK, "spans": [[7, 35, "PER"], [23, 35, "ORG"], [11, 15, "ROLE"]]}
    glued = {"text": "we saw Oslo5 today", "spans": [[7, 11, "LOC"]]}
    srsly.write_jsonl("gold.jsonl", [gold, glued])
    printed = command("report", folder / "model-best", "gold.jsonl", "--json", "report.json")
    section = srsly.read_json("report.json")["layers"]["spans"]
    inner = section["scores"]["inner"]
    assert (inner["gold"], inner["predicted"], inner["right"]) == (2, 2, 1)
    assert section["out_of_reach"] == {"unknown_type": 1, "off_tokens": 1, "overlapped": 0}
    assert section["error_kinds"]["missed"] == section["error_kinds"]["spurious"] == 1
    assert re.search(r"Inner spans +2 +50.00 +50.00", printed)


@pytest.mark.parametrize("suffix", ["jsonl", "conll", "conllu", "spacy"])
def test_labels_are_read_back_whole(suffix, folder, command):
    output = f"found.{suffix}"
    command("label", folder / "model-best", "--text", BANK, "--confidence", "--output", output)
    command("convert", output, "back.spacy")
    (doc,) = DocBin().from_disk("back.spacy").get_docs(Vocab())
    assert spans(doc) == BANK_SPANS and entities(doc) == BANK_SPANS[:1]


def test_rows_have_each_span_once(folder, command, tmp_path):
    def rows(*flags):
        command("label", folder / "model-best", "--text", BANK, "--output", "found.csv", *flags)
        with (tmp_path / "found.csv").open(encoding="utf-8-sig", newline="") as file:
            return list(csv.DictReader(file))

    assert [(row["text"], row["label"]) for row in rows()] == BANK_SPANS
    assert (rows("--tokens")[8]["entity"], rows("--tokens")[8]["nested"]) == (
        "I-PER",
        "I-ORG|B-LOC",
    )


def test_the_page_nests_its_marks_and_cuts_one_that_crosses(command, tmp_path):
    nlp = spacy.blank("xx")
    patterns = {"A": "a <b> c", "B": "<b>", "C": "c d"}
    nlp.add_pipe("span_ruler", config={"spans_key": "sc"}).add_patterns(
        [{"label": label, "pattern": pattern} for label, pattern in patterns.items()]
    )
    nlp.to_disk("rules")
    command("label", "rules", "--text", "a <b> c d e", "--output", "found.html")
    page = (tmp_path / "found.html").read_text("utf8")
    text = page.split('<div class="entities">')[1].split("</div>")[0]
    bracketed = re.sub("<mark [^>]*>", "[", text.replace("</mark>", "]"))
    assert unescape(re.sub("<[^>]*>", "", bracketed)).strip() == "[a [<b>B] [cC]A][ dC] e"


def test_a_flat_group_that_is_left_over_from_reading_is_not_learnt(few_passes, capsys):
    docs = list(read_docs(FLAT, Vocab(), lang="xx"))
    for doc in docs:
        doc.ents = [entity for entity in doc.ents if entity.label_ == "PER"]
    assert spacy_guided.train(docs, dev=docs, **QUICK).pipe_factories == {"ner": "guided_ner"}
    assert "Not learnt: the span group 'sc'" in capsys.readouterr().out
