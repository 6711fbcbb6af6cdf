import os
import random
from pathlib import Path

import pytest
import spacy
from helpers import ROOT
from spacy.cli.train import train
from spacy.tokens import Doc, DocBin, Span
from spacy.vocab import Vocab
from typer.testing import CliRunner

from spacy_guided import GuidedError
from spacy_guided.cli import app
from spacy_guided.features.feature_set import FeatureSet
from spacy_guided.training.template_search import trials
from spacy_guided.training.template_search.candidates import TemplateLimits, propose_templates


@pytest.fixture
def select(tmp_path):
    """A task that only `lower[2]` solves: a tag is the word two tokens on."""
    generator = random.Random(0)
    for split in ("train", "dev"):
        texts = [generator.choices("abc", k=40) for _ in range(15)]
        docs = [Doc(Vocab(), words=words, tags=[*words[2:], "end", "end"]) for words in texts]
        DocBin(docs=docs).to_disk(tmp_path / f"{split}.spacy")
    overrides = {"components.tagger.model.templates": ["bias"], "nlp.lang": "xx"}
    spacy.util.load_config(ROOT / "configs/tagger.cfg", overrides).to_disk(
        tmp_path / "start.cfg", interpolate=False
    )

    def run(*flags):
        paths = [tmp_path / "start.cfg", tmp_path / "out.cfg"]
        paths += ["--train", tmp_path / "train.spacy", "--dev", tmp_path / "dev.spacy"]
        arguments = ["select-features", *map(str, paths), "--columns", "lower", "--max-added", "1"]
        return CliRunner().invoke(app, [*arguments, *flags], catch_exceptions=False).output

    return run


def test_finds_the_template_and_writes_a_config_that_trains(select, tmp_path):
    assert "Added: lower[2]" in select()
    train(tmp_path / "out.cfg", tmp_path / "model", overrides={"training.max_steps": 30})
    assert spacy.load(tmp_path / "model/model-best").meta["performance"]["tag_acc"] > 0.99


@pytest.mark.slow
def test_resumes_after_an_interruption_or_the_time_budget(select, tmp_path, monkeypatch):
    assert "1 trials, 0 of them from an earlier run. The time is up" in select("--minutes", "0")
    real_train, calls = trials.TemplateTrials._train_pipeline, []

    def interrupted_once(*arguments):
        calls.append(None)
        if len(calls) == 3:
            raise KeyboardInterrupt
        return real_train(*arguments)

    monkeypatch.setattr(trials.TemplateTrials, "_train_pipeline", interrupted_once)
    assert "3 trials, 1 of them from an earlier run. Interrupted" in select()
    output = select()
    assert "Added: lower[2]" in output and "8 trials, 3 of them" in output and len(calls) == 8
    with pytest.raises(GuidedError, match="not the journal of a search with this data"):
        select("--passes", "1")


@pytest.mark.parametrize("change", ["chunks", "lemmas", "list"])
def test_a_journal_is_not_used_for_other_labels_or_lists(select, tmp_path, change):
    config = spacy.util.load_config(tmp_path / "start.cfg")
    config["initialize"]["components"]["tagger"]["gazetteers"] = {"x": str(tmp_path / "list")}
    config.to_disk(tmp_path / "start.cfg", interpolate=False)
    for version in "A", "BB":
        (tmp_path / "list").write_text(version if change == "list" else "A")
        os.utime(tmp_path / "list", (0, 0))
        docs = list(DocBin().from_disk(tmp_path / "dev.spacy").get_docs(Vocab()))
        docs[3].spans["chunks"] = [Span(docs[3], 0, 2, version if change == "chunks" else "A")]
        docs[3][0].lemma_ = version if change == "lemmas" else "A"
        DocBin(docs=docs).to_disk(tmp_path / "dev.spacy")
        if version == "A":
            select("--minutes", "0")
    with pytest.raises(GuidedError, match="not the journal"):
        select("--minutes", "0")


def test_a_chunker_is_searched_on_the_tags_of_its_tagger(command):
    rows = "the DT B-NP\ndog{} NN I-NP\nbarks VBZ B-VP\n\n"
    Path("a.txt").write_text("".join(map(rows.format, range(30))))
    data = ["--train", "a.txt", "--dev", "a.txt", "--minutes", "0.0001"]
    for _ in range(2):
        printed = command("select-features", ROOT / "configs/chunker.cfg", "out.cfg", *data)
    assert "Dev score of 'chunker' after 3 passes: 100.00 before" in printed


def test_an_unknown_column_is_refused(select):
    with pytest.raises(GuidedError, match="Did you mean 'lower'"):
        select("--columns", "lowr")


def test_candidates_keep_to_the_limits():
    current = FeatureSet(["lower[0]", "label[-1] lower[0]", "prefix2[0]"]).templates
    proposed = propose_templates(
        current, TemplateLimits(["label", "lower"], 1, max_atoms=2, max_columns=1), seed=0
    )
    assert set(proposed[:4]) == {"label[-1]", "label[1]", "lower[-1]", "lower[1]"}
    assert set(proposed[4:]) == {"lower[-1] lower[0]", "lower[0] lower[1]"}
