"""Detecting the language of the training data."""

import re

import pytest
import spacy
from helpers import records, write_records

import spacy_guided

GERMAN = "Die Kanzlerin hat gestern z.B. in [Berlin LOC] mit den Ländern über Geld gesprochen."

RUSSIAN = "Вчера президент прилетел в [Москву LOC] и встретился там с журналистами."

KOREAN = "대통령은 어제 [서울 LOC] 에서 기자들과 만나 새로운 경제 정책을 발표했다."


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
@pytest.mark.slow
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
