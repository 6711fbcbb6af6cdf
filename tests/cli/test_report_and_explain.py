import io
import json
import sys
from pathlib import Path

import pytest
import spacy
from helpers import SAMPLE, example, make_pipeline, sample
from spacy.tokens import DocBin

from spacy_guided import GuidedError
from spacy_guided.evaluation.report import build_report

DEV = SAMPLE / "dev.conll"


@pytest.fixture(scope="module")
def model(trained_bytes, tmp_path_factory):
    folder = tmp_path_factory.mktemp("training") / "model-best"
    make_pipeline("guided_tagger", "guided_ner").from_bytes(trained_bytes).to_disk(folder)
    return folder


def test_report_writes_all_three_forms(command, model):
    printed = command("report", model, DEV, "--html", "out/r.html", "--json", "out/r.json")
    report = json.loads(Path("out/r.json").read_text())
    accuracy = f"{100 * report['layers']['tag']['scores']['unknown']['accuracy']:.2f}"
    page = Path("out/r.html").read_text(encoding="utf-8")
    assert accuracy in printed and accuracy in page
    assert printed.index("\nLOC ") < printed.rindex("Unknown words")
    error = report["layers"]["tag"]["confusions"][0]["examples"][0]
    assert f"{error['before'][-5:]}[{error['text']}]{error['after'][:3]}" in printed


def test_report_takes_the_flags_of_convert_and_compares(command, model):
    Path("odd.txt").write_text("NNP;Zürich\nVBD;froze\n", encoding="utf-16-le")
    flags = ["--columns", "tag,word", "--delimiter", "semicolon", "--encoding", "utf-16-le"]
    flags += ["--compare", model, "--json", "-"]
    section = json.loads(command("report", model, "odd.txt", *flags))["layers"]["tag"]
    assert {"NNP", "VBD"} <= set(section["labels"]) and section["scores"]["all"]["gold"] == 2
    assert section["comparison"]["difference"] == 0 and not section["comparison"]["significant"]


def test_a_terminal_gets_a_progress_bar(trained, monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    for stream, expected in (Terminal(), True), (io.StringIO(), False):
        monkeypatch.setattr(sys, "stderr", stream)
        build_report(trained, [sample(trained, "dev")[0].reference])
        assert ("guided_ner:   0%" in stream.getvalue()) == expected


def test_explain_covers_each_component(command, model):
    text = "Marie Curie left Warsaw"
    nlp = spacy.load(model)
    expected = [pipe.explain(nlp.make_doc(text)) for _, pipe in nlp.pipeline]
    printed = command("explain", model, text, "--html", "e.html", "--json", "e.json")
    assert printed.startswith("\n\n".join(map(str, expected)))
    assert json.loads(Path("e.json").read_text()) == [x.to_json() for x in expected]
    assert Path("e.html").read_text(encoding="utf-8").count('class="component"') == 2


def test_explain_can_print_less(command, model):
    flags = ["--component", "guided_ner", "--word", "Warsaw", "--features", "0"]
    printed = command("explain", model, "Marie Curie left Warsaw", *flags)
    assert printed.count("(token ") == 1 and "Warsaw is a LOC (token 3)" in printed
    assert "guided_tagger" not in printed and "]=" not in printed


def test_explain_runs_earlier_components_and_users_code(command, trained):
    Path("mine.py").write_text(
        "from spacy.language import Language\n"
        "@Language.component('presets_a_tag')\n"
        "def preset(doc):\n"
        "    doc[0].tag_ = 'VB'\n"
        "    return doc\n"
    )
    trained.add_pipe("sentencizer", first=True)
    trained.to_disk("model")
    config = Path("model/config.cfg")
    config.write_text(config.read_text().replace('["sentencizer"', '["mine","sentencizer"'))
    config.write_text(config.read_text() + '\n[components.mine]\nfactory = "presets_a_tag"\n')
    printed = command("explain", "model", "The end . So", "--code", "mine.py", "--json", "-")
    first, *_, last = json.loads(printed)[0]["tokens"]
    assert first["label"] == "VB" and first["decisions"][0]["step"] is None
    assert last["starts_sentence"]


def test_no_escape_code_reaches_the_terminal(command, hostile, hostile_words):
    hostile.to_disk("model")
    text, wrong = " ".join(hostile_words), hostile_words[1:] + hostile_words[:1]
    ents = " ".join(f"B-{label}" for label in wrong)
    DocBin(docs=[example(hostile, text, tags=" ".join(wrong), ents=ents).reference]).to_disk(
        "gold.spacy"
    )
    for arguments in ("explain", "model", text), ("report", "model", "gold.spacy"):
        printed = command(*arguments)
        assert r"\x1b[31mred\x9b0m\x07" in printed and hostile_words[0] in printed
        data = command(*arguments, "--json", "-")
        assert json.dumps(hostile_words[2]) in data
        assert (printed + data).replace("\n", "").isprintable()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["explain", "MODEL", " "], "text is empty"),
        (["explain", "MODEL", "caf\udce9"], "not valid Unicode"),
        (["explain", "MODEL", "Paris", "--word", "paris"], "Did you mean 'Paris'"),
        (["explain", "MODEL", "a", "--component", "ner"], "Choose from: guided_tagger"),
        (["explain", "MODEL", "a", "--code", "lost.py"], "not a Python file"),
        (["explain", "PARENT", "a"], "Try .*model-best"),
        (["report", "lost", DEV], "not a saved or installed pipeline"),
        (["report", "MODEL", "data.jsonl", "--json", "data.jsonl"], "is an input"),
        (["report", "MODEL", DEV, "--html", "."], "is a folder"),
        (["report", "MODEL", DEV, "--scheme", "iob3"], "'scheme' cannot be"),
    ],
)
def test_bad_input(command, model, arguments, message):
    names = {"MODEL": model, "PARENT": model.parent}
    with pytest.raises(GuidedError, match=message):
        command(*(names.get(x, x) for x in arguments))


def test_pipelines_that_cannot_be_explained(command, model, without_explanations):
    with pytest.raises(GuidedError, match="'guided_ner' cannot be explained"):
        command("explain", model, "Paris")
    make_pipeline("sentencizer").to_disk("plain")
    with pytest.raises(GuidedError, match="no guided component.*sentencizer"):
        command("explain", "plain", "Paris")
