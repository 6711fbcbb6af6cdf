"""`--unlabelled`, with the smallest real encoder. It needs the extra `teacher`, and the hub."""

import re
from pathlib import Path

import pytest
import spacy
import srsly
from helpers import SAMPLE, assert_reproduces, nested_docs, records, run, spans
from spacy.tokens import DocBin
from spacy.vocab import Vocab

import spacy_guided
from spacy_guided import GuidedError
from spacy_guided.training.distillation import pseudo_labelling, student

pytestmark = pytest.mark.slow
torch = pytest.importorskip("torch")
SMALL = "sentence-transformers/all-MiniLM-L6-v2"
TOWNS = [
    "paris",
    "london",
    "berlin",
    "madrid",
    "rome",
    "vienna",
    "moscow",
    "tokyo",
    "dublin",
    "lisbon",
    "athens",
    "prague",
]
FOODS = [
    "bread",
    "cheese",
    "soup",
    "rice",
    "butter",
    "salad",
    "pasta",
    "fish",
    "honey",
    "pizza",
    "cake",
    "sugar",
]


def make_records(towns, foods):
    return records(
        *(f"we like [{x} LOC] a lot" for x in towns), *(f"we like {x} a lot" for x in foods)
    )


@pytest.fixture
def options(tmp_path, few_passes):
    """Only what the teacher knows of the words can tell the new towns from the new foods."""
    texts = [
        f"{x} {y} {z}"
        for y in TOWNS + FOODS
        for x in ("we like", "so we like")
        for z in ("a lot too", "now")
    ]
    srsly.write_jsonl(
        pool := tmp_path / "pool.jsonl",
        ({"text": text} for text in [*texts, "we like athens a lot"]),
    )
    dev = make_records(TOWNS[6:], FOODS[6:])
    return {"dev": dev, "unlabelled": pool, "teacher": SMALL, "lang": "xx"}


def test_the_student_learns_what_the_teacher_knew(options, tmp_path, capsys):
    output = tmp_path / "out"
    spacy_guided.train(2 * make_records(TOWNS[:6], FOODS[:6]), output, **options)
    printed = capsys.readouterr().out
    scores = re.search(r"held out +(\S+) +(\S+) +(\S+)", printed).groups()
    baseline_score, teacher_score, student_score = map(float, scores)
    assert baseline_score < min(teacher_score, student_score)
    assert "hold text that is scored: 1" in printed
    assert printed.index("Wait") < printed.index("Labelled")
    silver = DocBin(store_user_data=True).from_disk(output / "model-labelled.spacy")
    assert {doc.user_data["model_labelled_by"] for doc in silver.get_docs(Vocab())} == {SMALL}
    assert not (output / ".teacher").exists()
    assert_reproduces(output, tmp_path)
    program = (
        "import sys; sys.modules.update(torch=None, transformers=None); import spacy\n"
        "print(spacy.load(sys.argv[1])('we like prague a lot').ents)"
    )
    assert "prague" in run("-c", program, output / "model-best").stdout


def test_an_interrupted_run_resumes(options, tmp_path, monkeypatch, capsys):
    encoder = pytest.importorskip("spacy_guided.training.distillation.encoder")
    data = make_records(TOWNS[:6], FOODS[:6])
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(student.Distillation, "_train_student", lambda *_: 1 / 0)
        spacy_guided.train(data, tmp_path / "out", fast=True, **options)
    monkeypatch.delattr(encoder.EncoderTeacher, "fine_tune")
    monkeypatch.delattr(pseudo_labelling, "_label_batch")
    spacy_guided.train(data, tmp_path / "out", fast=True, **options)
    assert "with the teacher of last time" in capsys.readouterr().out


def test_a_student_that_is_no_better_is_not_kept(options, tmp_path, capsys):
    data = make_records(TOWNS, FOODS)
    spacy_guided.train(10 * data, tmp_path / "out", fast=True, minutes=0.05, **options)
    printed = capsys.readouterr().out
    assert "too little raw text" in printed and "Kept           the baseline" in printed
    assert "model_labelled" not in (tmp_path / "out/config.cfg").read_text()


def test_tags_chunks_and_nested_spans(options, capsys):
    docs = nested_docs(Vocab())
    for doc in docs:
        for token in doc:
            token.tag_ = "NAME" if token.is_title or token.text.istitle() else "WORD"
        doc.spans["chunks"] = [spacy.tokens.Span(doc, 0, 1, "NP")]
    options |= {"dev": docs[:6], "minutes": 0.5}
    nlp = spacy_guided.train(docs[6:], fast=True, **options)
    teachers = re.findall(r"(\w+), held out +\S+ +(\S+)", capsys.readouterr().out)
    assert [name for name, score in teachers if float(score) > 90] == ["tag", "chunks", "spans"]
    assert len(spans(nlp(docs[0].text))) == 3


def test_pickled_weights_and_a_models_own_code_are_refused(options, tmp_path):
    from transformers import AutoModel, AutoTokenizer

    folder, model = tmp_path / "teacher", AutoModel.from_pretrained(SMALL)
    AutoTokenizer.from_pretrained(SMALL).save_pretrained(folder)
    model.config.save_pretrained(folder)
    torch.save(model.state_dict(), folder / "pytorch_model.bin")
    options["teacher"] = folder
    with pytest.raises(GuidedError, match="with safetensors weights"):
        spacy_guided.train(SAMPLE / "export.jsonl", **options)
    model.save_pretrained(folder)
    config = srsly.read_json(folder / "config.json") | {"model_type": "own"}
    config["auto_map"] = {"AutoConfig": "own.Config", "AutoModel": "own.Model"}
    srsly.write_json(folder / "config.json", config)
    (folder / "own.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w')")
    with pytest.raises(GuidedError, match="no code of its own"):
        spacy_guided.train(SAMPLE / "export.jsonl", **options)
    assert not Path(tmp_path / "ran").exists()
