import pytest
from helpers import example, make_pipeline, sample, train
from typer.testing import CliRunner

from spacy_guided.cli import app
from spacy_guided.learners.base import Learner
from spacy_guided.learners.guided import GuidedLearner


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
    """Runs the command line in a new folder, and returns what it printed."""
    monkeypatch.chdir(tmp_path)

    def command(*arguments):
        result = CliRunner().invoke(app, [*map(str, arguments)], catch_exceptions=False, color=True)
        assert result.exit_code == 0, result.output
        return result.stdout

    return command
