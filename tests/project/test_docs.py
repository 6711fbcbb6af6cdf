"""The manual's links, and its commands and examples, run as a reader would run them.

A comment after `print(...)` and each line of a text block must occur in the output, where three
dots stand for anything.
"""

import json
import os
import re
import shlex
import shutil
import sys
from fnmatch import fnmatch
from pathlib import Path

import numpy as np
import pytest
import spacy
from helpers import ROOT, SAMPLE, entities, run

from spacy_guided.corpora import read_docs

README, TUTORIAL = ROOT / "README.md", ROOT / "docs/tutorial.md"
GUIDES = sorted((ROOT / "docs/guides").glob("*.md"))
PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").rglob("*.md"))]
# They compile the kernel, which test_installs.py does, or run these tests or test_workflows.py's.
TESTED_ELSEWHERE = re.compile(
    r"python3 scripts/run.py|pip install -e|pip wheel \.|pyinstaller |spacy project run"
)
MODULES = {"spacy-guided": ["-m", "spacy_guided"], "pip": ["-m", "pip"], "python": []}


def assert_shown(expected, output):
    for line in expected:
        pattern = ".*".join(re.escape(" ".join(part.split())) for part in line.split("..."))
        assert re.search(pattern, re.sub(r" +", " ", output)), (line, output)


def follow(page, folder):
    """A package that it installs goes into the folder, and not into this environment."""
    installing = dict.fromkeys(["PIP_TARGET", "PYTHONPATH"], str(folder / "packages"))
    installing |= {"PIP_NO_DEPS": "1", "PIP_NO_INDEX": "1"}
    options = {"cwd": folder, "env": os.environ | installing}
    program, output, before = "", "", {path.name for path in folder.iterdir()}
    for kind, block in re.findall(r"```(\w+)\n(.*?)```", page.read_text("utf8"), re.DOTALL):
        if kind == "python":
            program += block
        elif kind == "text":
            assert_shown(block.splitlines(), output)
        for line in block.splitlines() if kind == "sh" else ():
            if not TESTED_ELSEWHERE.match(line):
                command, *arguments = shlex.split(line, comments=True)
                output = run(*MODULES[command], *arguments, **options).stdout
    if program:
        expected = re.findall(r"^print\(.*\)  # (.*)", program, re.MULTILINE)
        assert expected
        assert_shown(expected, run("-c", program, **options).stdout)
    written = {path.name for path in folder.iterdir()} - before
    patterns = [line.strip("/") for line in (ROOT / ".gitignore").read_text().splitlines()]
    assert all(any(fnmatch(name, x) for x in patterns) for name in written), written


def new_clone(folder):
    shutil.copytree(SAMPLE, folder / "assets/sample")
    return folder


@pytest.fixture(scope="module")
def after_tutorial(tmp_path_factory):
    folder = new_clone(tmp_path_factory.mktemp("tutorial"))
    follow(TUTORIAL, folder)
    return folder


@pytest.mark.slow
def test_the_readme(tmp_path):
    follow(README, new_clone(tmp_path))
    assert '"Turkey","LOC"' in (tmp_path / "found.csv").read_text("utf8")


@pytest.mark.slow
def test_the_tutorial(after_tutorial):
    assert (after_tutorial / "packages/en_people").is_dir() and (
        after_tutorial / "cautious"
    ).is_dir()


def save_stand_in_with_vectors(folder):
    nlp, random = spacy.blank("en"), np.random.default_rng(0)
    for token in nlp((SAMPLE / "export.jsonl").read_text("utf8")):
        nlp.vocab.set_vector(token.text, random.random(8, dtype=np.float32))
    nlp.to_disk(folder)


@pytest.mark.slow
@pytest.mark.parametrize("guide", GUIDES, ids=lambda page: page.stem)
def test_the_guides(guide, after_tutorial, tmp_path, request):
    shutil.copytree(after_tutorial / "model", new_clone(tmp_path) / "model")
    text = guide.read_text("utf8")
    if "import AnalyzerEngine" in text:
        pytest.importorskip("presidio_anonymizer")
    if (
        "en_core_web_sm" in text
        and Path(stock := request.getfixturevalue("stock_pipeline")).is_dir()
    ):
        shutil.copytree(stock, tmp_path / "en_core_web_sm")
    if "en_core_web_md" in text:
        save_stand_in_with_vectors(tmp_path / "en_core_web_md")
    if treebank := re.search(r"it_partut\S+conllu", text):
        corpora = request.getfixturevalue("corpora")
        small = corpora / "ud-italian-partut/it_partut-ud-dev.conllu"
        shutil.copy(small, tmp_path / treebank[0])
    for split in set(re.findall(r"assets/downloads/(litbank/\w+)", text)):
        shutil.copytree(
            request.getfixturevalue("corpora") / "litbank/dev",
            tmp_path / "assets/downloads" / split,
        )
    follow(guide, tmp_path)


@pytest.mark.slow
def test_pyinstaller_freezes_a_pipeline(after_tutorial, tmp_path):
    pytest.importorskip("PyInstaller")
    program = "import sys, spacy\nprint(spacy.load(sys.argv[1])('Bill Gates flew to Paris.').ents)"
    (tmp_path / "app.py").write_text(program, encoding="utf8")
    guide = (ROOT / "docs/guides/serving.md").read_text("utf8")
    (command,) = re.findall(r"^pyinstaller (.*)", guide, re.MULTILINE)
    as_if_installed = os.environ | {"PYTHONPATH": str(ROOT)}
    run("-m", "PyInstaller", *command.split(), cwd=tmp_path, env=as_if_installed)
    app = tmp_path / "dist/app" / ("app.exe" if sys.platform == "win32" else "app")
    assert "Paris" in run(after_tutorial / "model/model-best", python=app).stdout


@pytest.mark.slow
def test_presidio_gets_our_confidence_types_and_context_words(after_tutorial, monkeypatch):
    pytest.importorskip("presidio_anonymizer")
    monkeypatch.chdir(after_tutorial)
    guide, recipe = (ROOT / "docs/guides/personal-data.md").read_text("utf8"), {}
    exec(re.search(r"```python\n(.*?)```", guide, re.DOTALL)[1], recipe)
    nlp = spacy.load("model/model-best", config=recipe["settings"])
    ruler = nlp.add_pipe("entity_ruler", first=True)
    ruler.add_patterns([{"label": "DRUG", "pattern": "aspirin"}])
    analyzer = recipe["make_analyzer"](nlp)

    def scores(text):
        return {x.entity_type: x.score for x in analyzer.analyze(text, language="en")}

    text = "Bill Gates took aspirin."
    assert scores(text) == {"PERSON": nlp(text).ents[0]._.label_confidence, "DRUG": 1}
    with_context, without = (scores(f"the {x} is 212-555-0123") for x in ("Telephone", "total"))
    assert with_context["PHONE_NUMBER"] > without["PHONE_NUMBER"]


def test_the_record_for_a_language_model_is_read():
    guide = (ROOT / "docs/guides/no-labels.md").read_text("utf8")
    record = json.loads(re.search(r"```json\n(.*?)```", guide, re.DOTALL)[1])
    named, plain = read_docs(
        [record, {"text": "It rained.", "entities": []}],
        spacy.blank("en").vocab,
        sentences_per_doc=1,
    )
    assert entities(named) == [("Ada Lovelace", "PER"), ("Oslo", "LOC")]
    assert plain[0].ent_iob_ == "O"


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_links_lead_somewhere(page):
    prose = re.sub(r"`[^`\n]+`", "", page.read_text("utf8"))
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists() and (not anchor or anchor in anchors(target)), (path, anchor)


def test_the_source_names_only_pages_that_exist():
    for source in (ROOT / "spacy_guided").rglob("*.py"):
        for name in re.findall(r"docs/[\w/-]+\.md", source.read_text("utf8")):
            assert (ROOT / name).exists(), source
