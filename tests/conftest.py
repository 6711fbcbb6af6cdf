import os
import shutil
from pathlib import Path

import pytest
import spacy
from helpers import bare, example, make_pipeline, nested_docs, sample, train
from hypothesis import settings
from spacy.training import Example
from typer.testing import CliRunner

from spacy_guided import defaults
from spacy_guided.cli import app
from spacy_guided.learners.base import Learner
from spacy_guided.learners.guided.learner import GuidedLearner


def pytest_configure(config):
    n_examples = 100 if config.getoption("--slow") else 20
    settings.register_profile(
        "seeded", derandomize=True, deadline=None, database=None, max_examples=n_examples
    )
    settings.load_profile("seeded")
    config.option.warn_unused_snapshots = True  # those of a skipped test are no failure


def pytest_addoption(parser):
    parser.addoption("--slow", action="store_true", help="also run the longer tests")


def pytest_collection_modifyitems(items):
    """One core takes a whole file, so the longest must start first for the others to keep busy."""
    longest = ["test_installs.py", "test_docs.py", "test_workflows.py", "test_label_studio.py"]
    items.sort(key=lambda item: item.path.name not in longest)


def pytest_runtest_setup(item):
    if "slow" in item.keywords and not item.config.getoption("--slow"):
        pytest.skip("pass --slow to run the longer tests")


@pytest.fixture(scope="session")
def corpora():
    folder = os.environ.get("GUIDED_CORPORA")
    if not folder:
        pytest.skip("set GUIDED_CORPORA to a folder of real corpora")
    return Path(folder)


@pytest.fixture(scope="session")
def stock_pipeline():
    """The name or folder of spaCy's own small English pipeline."""
    place = os.environ.get("GUIDED_STOCK_PIPELINE", "en_core_web_sm")
    if not Path(place).is_dir() and not spacy.util.is_package(place):
        pytest.skip("install en_core_web_sm, or set GUIDED_STOCK_PIPELINE to its folder")
    return place


@pytest.fixture(scope="session")
def trained_bytes():
    nlp = make_pipeline("guided_tagger", "guided_ner")
    return train(nlp, sample(nlp)).to_bytes()


@pytest.fixture
def trained(trained_bytes):
    """A tagger and an entity recogniser, trained on the sample and loaded afresh."""
    return make_pipeline("guided_tagger", "guided_ner").from_bytes(trained_bytes)


@pytest.fixture(scope="session")
def model(trained_bytes, tmp_path_factory):
    """The folder of such a pipeline."""
    folder = tmp_path_factory.mktemp("model")
    make_pipeline("guided_tagger", "guided_ner").from_bytes(trained_bytes).to_disk(folder)
    return folder


@pytest.fixture(scope="session")
def nested_model(tmp_path_factory):
    nlp, folder = make_pipeline("guided_spancat"), tmp_path_factory.mktemp("nested")
    examples = [Example(bare(doc), doc) for doc in nested_docs(nlp.vocab)]
    train(nlp, examples, passes=8).to_disk(folder)
    return folder


@pytest.fixture(scope="session")
def voting():
    nlp = make_pipeline("guided_ner", encodings=["bilou", "iob1", "iob2", "ioe1", "ioe2"])
    return train(nlp, sample(nlp), passes=1)


@pytest.fixture(scope="session")
def hostile_words():
    return [
        "<script>window.hacked=1</script>",
        "\"'><img/src=x/onerror=window.hacked=1>",
        "\x1b[31mred\x9b0m\x07",
        "&amp;{{7*7}}\u202e",
    ]


@pytest.fixture(scope="session")
def hostile(hostile_words):
    """A pipeline whose labels are as awkward as its words."""
    nlp = make_pipeline("guided_tagger")
    nlp.add_pipe("guided_ner", config={"encodings": ["bilou", "iob2", "ioe2"]})
    text, ents = " ".join(hostile_words), " ".join(f"B-{word}" for word in hostile_words)
    return train(nlp, [example(nlp, text, tags=text, ents=ents)], passes=8)


@pytest.fixture
def without_explanations(monkeypatch):
    monkeypatch.setattr(GuidedLearner, "trace", Learner.trace)


@pytest.fixture
def command(tmp_path, monkeypatch):
    """Runs the command line in a new folder, and returns what it printed, or its complaints."""
    monkeypatch.chdir(tmp_path)

    def command(*arguments, stdin=None, status=0):
        words = [*map(str, arguments)]
        result = CliRunner().invoke(app, words, stdin, catch_exceptions=False, color=True)
        assert result.exit_code == status, result.output
        return result.stderr if status else result.stdout

    return command


@pytest.fixture(scope="module")
def browser():
    chromium = next(filter(None, map(shutil.which, ["chromium", "chromium-browser"])), None)
    if chromium is None:
        pytest.skip("there is no Chromium on PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        flags = ["--disable-gpu", "--disable-quic", "--disable-sync"]
        browser = playwright.chromium.launch(executable_path=chromium, args=flags)
        yield browser
        browser.close()


@pytest.fixture
def few_passes(monkeypatch):
    """For speed. The passes' own tests do without."""
    monkeypatch.setattr(defaults, "MIN_PASSES", 2)
    monkeypatch.setattr(defaults, "MAX_PASSES", 3)
