import csv
import re
import warnings

import conllu
import pytest
import spacy
import srsly
from helpers import entities, example, make_pipeline, sample, train
from spacy.tokens import DocBin

from spacy_guided.corpora import read_docs
from spacy_guided.inference import batch_labeller

AWKWARD = ['# "She" lives in New\nYork, =1+1 -2 @me.\n\n\tHe\u2028left _ London', " \n", "Go."]


@pytest.fixture
def texts(trained, tmp_path):
    texts = [*AWKWARD, *(x.text for x in sample(trained, "dev")[:3])]
    srsly.write_jsonl(
        tmp_path / "in.jsonl", ({"text": x, "id": f"t{i}"} for i, x in enumerate(texts))
    )
    return texts


def labels(docs):
    def collapse_spaces(text):
        return " ".join(text.split())

    return [
        (
            [(t.text, t.tag_, t.pos_, str(t.morph)) for t in doc if not t.is_space],
            [(collapse_spaces(text), label) for text, label in entities(doc)],
            [(collapse_spaces(span.text), span.label_) for span in doc.spans.get("chunks", ())],
        )
        for doc in docs
        if doc.text.strip()
    ]


@pytest.mark.parametrize("flags", [[], ["--confidence"]])
@pytest.mark.parametrize("suffix", ["jsonl", "conll", "conllu", "spacy"])
def test_read_docs_reads_the_output_back(command, model, trained, texts, suffix, flags):
    command("label", model, "in.jsonl", "-o", f"out.{suffix}", *flags)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        docs = list(read_docs(f"out.{suffix}", trained.vocab))
    assert labels(docs) == labels(trained.pipe(texts))


@pytest.mark.parametrize("suffix", ["jsonl", "conll", "conllu", "spacy"])
def test_morphology_and_chunks_come_back_too(command, tmp_path, suffix):
    nlp = make_pipeline("guided_tagger", attributes=["tag", "pos", "morph"])
    nlp.add_pipe("guided_chunker")
    gold = {"tags": "DT NN VBD", "pos": "DET NOUN VERB", "morphs": "_ Number=Sing Tense=Past"}
    gold_example = example(nlp, "a cat sat", **gold)
    gold_example.reference.spans["chunks"] = [gold_example.reference.char_span(0, 5, "NP")]
    train(nlp, [gold_example], passes=8, annotates=["guided_tagger"]).to_disk(tmp_path / "model")
    command("label", "model", "-o", f"out.{suffix}", stdin="a cat sat")
    docs = list(read_docs(f"out.{suffix}", nlp.vocab))
    assert labels(docs) == labels([gold_example.reference]) and not docs[0].has_annotation(
        "ENT_IOB"
    )


def test_a_record_keeps_its_source_id_offsets_and_confidence(command, model, texts, tmp_path):
    command("label", model, "in.jsonl", "-o", "out.jsonl", "--confidence")
    lines = (tmp_path / "out.jsonl").read_text(encoding="utf-8").splitlines()
    records = list(map(srsly.json_loads, lines))
    nlp = spacy.load(model, config={"components.guided_ner.confidence": True})
    for number, (record, doc) in enumerate(zip(records, nlp.pipe(texts), strict=True)):
        assert (record["source"], record["id"], record["text"]) == (
            "in.jsonl",
            f"t{number}",
            doc.text,
        )
        actual = [(x["start"], x["end"], x["label"], x["confidence"]) for x in record["spans"]]
        confidences = [pytest.approx(x._.label_confidence, abs=1e-4) for x in doc.ents]
        assert actual == [
            (x.start_char, x.end_char, x.label_, p)
            for x, p in zip(doc.ents, confidences, strict=True)
        ]


def test_a_docbin_keeps_ids_and_confidence(command, model, texts):
    command("label", model, "in.jsonl", "-o", "out.spacy", "--confidence")
    docs = list(DocBin().from_disk("out.spacy").get_docs(spacy.blank("xx").vocab))
    assert [(doc.user_data["id"], doc.text) for doc in docs] == [
        (f"t{i}", x) for i, x in enumerate(texts)
    ]
    assert 0 < docs[0][1]._.tag_confidence < 1


def test_conllu_is_well_formed_and_has_offsets(command, model, texts, tmp_path):
    command("label", model, "in.jsonl", "-o", "out.conllu")
    sentences = conllu.parse((tmp_path / "out.conllu").read_text(encoding="utf-8"))
    assert len({x.metadata["sent_id"] for x in sentences}) == len(sentences) > len(texts)
    for token in sentences[0]:
        start, end = map(int, token["misc"]["TokenRange"].split(":"))
        assert texts[0][start:end] == token["form"]
    for sentence in sentences:
        spelled = "".join(t["form"] + " " * ("SpaceAfter" not in t["misc"]) for t in sentence)
        assert spelled.strip() == sentence.metadata["text"]


def test_the_csv_opens_in_excel_and_holds_no_formula(command, model, texts, tmp_path):
    srsly.write_jsonl(tmp_path / "=x.jsonl", [{"text": "Zoë saw London", "id": " +A1"}])
    command("label", model, "in.jsonl", "=x.jsonl", "-o", "tokens.csv", "--tokens")
    command("label", model, "=x.jsonl", "-o", "spans.csv")
    assert (tmp_path / "spans.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    tokens, spans = (
        list(csv.reader((tmp_path / name).read_text("utf-8-sig").splitlines()))
        for name in ("tokens.csv", "spans.csv")
    )
    assert spans[0] == ["source", "id", "start", "end", "text", "label", "sentence"]
    assert spans[-1] == ["'=x.jsonl", "' +A1", "8", "14", "London", "LOC", "Zoë saw [London]"]
    assert tokens[0][4:] == ["text", "tag", "entity"] and {"'-2", "'@me"} <= {x[4] for x in tokens}
    assert not any(re.match(r"\s*[=+\-@]", cell) for row in tokens for cell in row)


@pytest.mark.parametrize("flags", [[], ["--tokens"]])
def test_text_stays_text_on_a_page_and_a_terminal(command, hostile, hostile_words, tmp_path, flags):
    hostile.tokenizer = spacy.tokenizer.Tokenizer(hostile.vocab)
    hostile.to_disk(tmp_path / "model")
    record = {"text": " ".join(hostile_words), "id": hostile_words[1]}
    srsly.write_jsonl(tmp_path / "in.jsonl", [record])
    command("label", "model", "in.jsonl", "-o", "out.html", "--confidence", *flags)
    page = (tmp_path / "out.html").read_text(encoding="utf-8")
    assert page.count("<mark") == 4 and page.count("<script") == 1 and "<img" not in page
    printed = command("label", "model", "in.jsonl", *flags)
    assert "\\x1b[31m" in printed and printed.replace("\n", "").isprintable()


def test_least_sure_first(command, model, texts):
    command("label", model, "in.jsonl", "-o", "out.jsonl", "--least-sure-first", "--confidence")
    records = list(srsly.read_jsonl("out.jsonl"))
    lowest = [min((span["confidence"] for span in x["spans"]), default=1) for x in records]
    assert lowest == sorted(lowest) and lowest[0] < 1
    assert sorted(x["text"] for x in records) == sorted(texts) != texts


def test_a_failure_leaves_the_old_output(command, model, texts, tmp_path, monkeypatch):
    def interrupt(*_):
        raise MemoryError

    (tmp_path / "out.csv").write_text("earlier work")
    monkeypatch.setattr(batch_labeller.BatchLabeller, "label", interrupt)
    with pytest.raises(MemoryError):
        command("label", model, "in.jsonl", "-o", "out.csv")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["in.jsonl", "out.csv"]
    assert (tmp_path / "out.csv").read_text() == "earlier work"


def test_the_vocabulary_stops_growing_and_the_labels_stay(command, model, texts, monkeypatch):
    expected = command("label", model, "in.jsonl", "--tokens")
    monkeypatch.setattr(batch_labeller, "MAX_NEW_VOCAB_WORDS", -1)
    assert command("label", model, "in.jsonl", "--tokens") == expected
    (labeller,) = batch_labeller._labeller_cache.values()
    assert "@me" not in labeller.nlp.vocab.strings


def test_a_stock_spacy_pipeline(command, stock_pipeline, texts, tmp_path):
    command("label", stock_pipeline, "in.jsonl", "-o", "out.conllu")
    nlp = spacy.load(stock_pipeline)
    assert labels(read_docs("out.conllu", nlp.vocab)) == labels(nlp.pipe(texts))
    for sentence in conllu.parse((tmp_path / "out.conllu").read_text(encoding="utf-8")):
        assert {token["head"] for token in sentence} <= set(range(len(sentence) + 1))


def test_conllu_has_unique_ids_and_features_in_the_official_order(command, tmp_path):
    nlp = spacy.blank("xx")
    nlp.add_pipe("attribute_ruler").add(
        [[{}]], {"MORPH": "NumType=Card|Number=Sing|PronType=Rel,Int"}
    )
    nlp.to_disk("model")
    srsly.write_jsonl(
        "a.jsonl", [{"id": record_id, "text": "One. Two."} for record_id in ("a b", "a_b", "a b")]
    )
    printed = command("label", "model", "a.jsonl", "--format", "conllu")
    assert len({sentence.metadata["sent_id"] for sentence in conllu.parse(printed)}) == 6
    assert "\tNumber=Sing|NumType=Card|PronType=Int,Rel\t" in printed
