"""Early stopping, the recall bias, and the folds' models."""

import math
import os
import sys
from functools import wraps
from pathlib import Path
from types import SimpleNamespace

import pytest
import spacy
from helpers import SAMPLE, assert_reproduces, entities, records
from spacy.tokens import Doc

import spacy_guided
from spacy_guided import defaults
from spacy_guided.annotation.layers import ENTITIES, TAG
from spacy_guided.storage.sources import Source
from spacy_guided.tokenization import cuts
from spacy_guided.training.fitting import trainer
from spacy_guided.training.planning.plan import ComponentPlan
from spacy_guided.training.tuning import early_stopping, recall_bias, trials, tuner
from spacy_guided.training.tuning.early_stopping import train_with_early_stopping
from spacy_guided.training.tuning.folds import Fold

DEV = SAMPLE / "dev.conll"
QUICK = {"fast": True, "lang": "xx", "quiet": True}
TOWNS = records(*(f"we like [Town{number} LOC] a lot" for number in range(20)))


@pytest.mark.parametrize(
    ("last_gain", "n_passes"), [(1, 6), (6, 9), (30, 20)], ids=["flat", "late", "ever gaining"]
)
def test_training_stops_three_passes_after_the_last_gain(last_gain, n_passes, monkeypatch, capsys):
    # The second part is no real gain. The third pass is the first to be scored.
    scores = (min(n, last_gain) / 50 + n / 10_000 for n in range(3, 99))
    monkeypatch.setattr(trials, "pooled_scores", lambda *_: [next(scores)])
    monkeypatch.setattr(recall_bias, "search_recall_bias", lambda *_: 0)
    monkeypatch.setattr(defaults, "FINAL_PASS_TOKENS", 0)
    nlp = spacy_guided.train(TOWNS, dev=TOWNS[:2], fast=True, lang="xx")
    assert f" {n_passes} passes" in capsys.readouterr().out
    assert nlp.get_pipe("ner").sequence_model.n_tokens_trained == n_passes * 5 * len(TOWNS)


@pytest.mark.parametrize("dev", [None, TOWNS[:2]])
def test_on_small_data_the_final_model_trains_on_after_early_stopping(dev, monkeypatch):
    monkeypatch.setattr(trials, "pooled_scores", lambda *_: [0.5])
    nlp = spacy_guided.train(TOWNS, dev=dev, **QUICK)
    n_tokens = nlp.get_pipe("ner").sequence_model.n_tokens_trained
    assert n_tokens == defaults.MAX_PASSES * 5 * len(TOWNS)


@pytest.fixture
def count_passes(monkeypatch):
    """Counts the passes over large data, whose held-out score never rises."""
    monkeypatch.setattr(early_stopping, "train_one_pass", lambda *_: [0.5])

    def count(layer, vectors, deadline=math.inf):
        components, folds = [ComponentPlan.from_layers(layer)], [Fold([], ["text"])]
        plan = SimpleNamespace(learning_components=components, vectors=vectors)
        return len(list(train_with_early_stopping(plan, None, [], folds, 440_000, deadline)))

    return count


def test_a_missed_deadline_ends_the_passes(count_passes):
    assert count_passes(ENTITIES, None, deadline=0) == 3
    assert count_passes(ENTITIES, "auto", deadline=0) == 3


def test_only_a_recogniser_with_vectors_or_a_teacher_trains_on_over_large_data(count_passes):
    assert count_passes(ENTITIES, "auto") == count_passes(ENTITIES, None, deadline=1e99) == 9
    assert count_passes(ENTITIES, None) == count_passes(TAG, "auto") == 6


def test_the_recall_bias_is_chosen_on_held_out_data(few_passes):
    # In training a word after "saw" is seldom a name, and in the dev data it always is.
    names = [f"[w{i} PER]" if i % 4 == 0 else f"w{i}" for i in range(80)]
    dev = records(*(f"we saw [v{i} PER] here" for i in range(20)))
    nlp = spacy_guided.train(records(*(f"we saw {x} here" for x in names)), dev=dev, **QUICK)
    assert nlp.config["components"]["ner"]["model"]["recall_bias"] > 0
    assert entities(nlp("we saw v3 here")) == [("v3", "PER")]


@pytest.mark.parametrize(
    ("curve", "chosen"),
    [
        ([0.5, 0.49], 0),
        ([0.5, 0.504, 0.505, 0.504, 0.5, 0.4], 40),
        ([0.5, 0.504, 0.504, 0.5, 0.505, 0.4], 20),
    ],
)
def test_the_bias_is_that_of_the_broad_peak(curve, chosen, monkeypatch):
    scores = iter(curve)
    monkeypatch.setattr(recall_bias, "pooled_scores", lambda *_: [next(scores)])
    assert recall_bias.search_recall_bias([], "ner") == chosen


def test_the_trials_are_scored_after_the_rules_of_a_base(tmp_path, monkeypatch, few_passes):
    base, scores = spacy.blank("xx"), []
    base.add_pipe("entity_ruler").add_patterns([{"label": "LOC", "pattern": "lot"}])
    base.to_disk(tmp_path)
    monkeypatch.setattr(
        recall_bias,
        "search_recall_bias",
        lambda trials, name: scores.extend(recall_bias.pooled_scores(trials, [name])) or 0,
    )
    spacy_guided.train(TOWNS, base=tmp_path, quiet=True, fast=True)
    assert scores == [pytest.approx(2 / 3)]


def test_another_seed_gives_another_model(few_passes):
    nlps = [spacy_guided.train(TOWNS, dev=TOWNS, seed=seed, **QUICK) for seed in (1, 1, 2)]
    first, same, other = (nlp.get_pipe("ner").to_bytes() for nlp in nlps)
    assert first == same != other


def test_a_few_uneven_documents_are_reproduced_whatever_the_bias(tmp_path, monkeypatch):
    """Small batches would recur, and a repeated correction batch takes account of the bias."""
    monkeypatch.setattr(recall_bias, "search_recall_bias", lambda *_: 140)
    monkeypatch.setattr(defaults, "PATIENCE", -1)
    long = " ".join(f"we like [Town{number} LOC] a lot ." for number in range(30))
    spacy_guided.train(records(long, "[Oslo LOC] sleeps", "so it is"), tmp_path / "out", **QUICK)
    assert_reproduces(tmp_path / "out", tmp_path)


def test_trials_keep_the_types_of_a_base_as_the_final_pipeline_does(trained, tmp_path, few_passes):
    trained.to_disk(tmp_path / "base")
    texts = [f"She moved to {x} [today DAY] ." for x in ("London", "Paris", "Berlin", "Rome")] * 2
    data, captured = records(*(f"{n} {text}" for n, text in enumerate(texts))), []
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(tuner, "tune_recall_bias", lambda x, trials: captured.extend(trials) or x)
        spacy_guided.train(data, base=tmp_path / "base", quiet=True)
    by_trial = [entities(trial.nlp("She moved to London today .")) for trial in captured]
    assert by_trial and all(("London", "LOC") in ents for ents in by_trial)


@pytest.mark.skipif(sys.platform != "linux", reason="folds are forked only on Linux")
@pytest.mark.parametrize("fails_in", [None, "__init__", "train_pass", "_dump_components"])
@pytest.mark.slow
def test_forked_folds_give_the_same_result_even_if_they_fail(fails_in, monkeypatch, few_passes):
    parent, scores, real_pass = os.getpid(), [], early_stopping.train_one_pass
    monkeypatch.setattr(
        early_stopping, "train_one_pass", lambda *x: scores.append(real_pass(*x)) or scores[-1]
    )
    data = records(*(f"{n} like [Town{n} LOC] and Town{n + 1}" for n in range(0, 40, 2)))
    monkeypatch.setattr(trials, "can_fork", lambda: False)
    alone, expected = spacy_guided.train(data, **QUICK), scores.copy()

    def restrict(owner, name, is_allowed):
        function = getattr(owner, name)

        @wraps(function)
        def restricted(*arguments):
            if is_allowed():
                return function(*arguments)
            assert os.getpid() != parent, "the work was repeated in the parent"
            os._exit(1)

        monkeypatch.setattr(owner, name, restricted)

    if fails_in:
        owner = trainer if fails_in == "_dump_components" else trials.FoldTrainer
        restrict(owner, fails_in, lambda: os.getpid() == parent)
    else:
        restrict(trials.FoldTrainer, "__init__", lambda: os.getpid() != parent)
    monkeypatch.setattr(trials, "can_fork", lambda: True)
    pids, fork = [], os.fork
    monkeypatch.setattr(os, "fork", lambda: pids.append(fork()) or pids[-1])
    forked = spacy_guided.train(data, **QUICK)
    assert scores == 2 * expected and any(map(any, expected))
    assert forked.to_bytes() == alone.to_bytes() and forked.meta == alone.meta
    assert len(pids) == 5 and not any(Path(f"/proc/{pid}").exists() for pid in pids)


@pytest.mark.slow
def test_training_reads_its_file_no_more_than_convert_does(command, monkeypatch, few_passes):
    opened, real_open = [], Source.open
    monkeypatch.setattr(Source, "open", lambda self: opened.append(self) or real_open(self))
    command("convert", DEV, "a.spacy")
    n_once = len(opened)
    command("train", DEV, "-o", "out", "--fast")
    assert len(opened) == 2 * n_once > 0


def test_the_scores_are_from_raw_text(command, few_passes, monkeypatch):
    monkeypatch.setattr(cuts, "MIN_MISALIGNED_SHARE", 1)
    rows = (
        f"# text = we like theTown{n}\nwe O\nlike O\nthe O\nTown{n} B-LOC\n\n" for n in range(30)
    )
    Path("a.conll").write_text("".join(rows))
    printed = command("train", "a.conll", "-o", "out", "--fast", "--lang", "xx", "--layers", "ner")
    nlp = spacy.load("out/model-best")
    assert "Scores from raw text" in printed and nlp.meta["performance"]["ents_r"] == 0
    assert entities(nlp(Doc(nlp.vocab, ["we", "like", "the", "Town3"]))) == [("Town3", "LOC")]
