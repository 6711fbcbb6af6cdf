"""Training the final model in a worker process."""

import sys

import pytest
from helpers import SAMPLE, assert_reproduces

import spacy_guided
from spacy_guided.training.fitting import final_fit
from spacy_guided.training.tuning import recall_bias, tuner
from spacy_guided.util import workers

DEV = SAMPLE / "dev.conll"

QUICK = {"fast": True, "lang": "xx", "quiet": True}


@pytest.mark.parametrize("start", ["fork", "spawn", "spawn and die"])
@pytest.mark.slow
def test_a_final_fit_in_a_worker_gives_the_same_model(start, tmp_path, monkeypatch, few_passes):
    if start == "fork" and sys.platform != "linux":
        pytest.skip("workers are forked only on Linux")
    monkeypatch.setattr(final_fit, "MIN_TOKENS_FOR_WORKER", 0)
    monkeypatch.setattr(final_fit, "n_cores", lambda: 2)
    monkeypatch.setattr(final_fit, "can_fork", lambda: start == "fork")
    monkeypatch.setattr(recall_bias, "search_recall_bias", lambda *_: 40)
    local_fits, create = [], final_fit.create_trainer  # a child appends to a copy of the list
    monkeypatch.setattr(
        final_fit, "create_trainer", lambda *x, **y: local_fits.append(1) or create(*x, **y)
    )
    monkeypatch.delattr(tuner, "Worker")  # with which it would train the final model itself
    if start == "spawn and die":
        monkeypatch.setattr(workers, "__name__", "no_such_module")
    nlp = spacy_guided.train(DEV, tmp_path / "out", **QUICK)
    assert len(local_fits) == (start == "spawn and die")
    assert nlp.config["components"]["ner"]["model"]["recall_bias"] == 40
    assert_reproduces(tmp_path / "out", tmp_path)
