"""`serve --learn` as a real process."""

import shutil
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path

import psutil
import pytest
import requests
import spacy
import srsly
from helpers import SAMPLE, entities
from servers import (
    CONFIG,
    TEXT,
    Client,
    annotation_event,
    deletion_event,
    serving,
    stored_entities,
    wait_for,
)

import spacy_guided


@pytest.mark.slow
def test_it_learns_from_one_annotation_and_forgets_it_on_deletion(tmp_path):
    with serving("--learn", tmp_path, "--lang", "xx") as server:
        task = {"tasks": [{"data": {"passage": TEXT}}], "label_config": CONFIG}
        (before,) = server.call("POST", "/predict", task)["results"]
        server.call("POST", "/webhook", annotation_event(1, TEXT, ("borscht", "FOOD")))
        assert server.wait_for_training()["error"] is None
        (after,) = server.call("POST", "/predict", task)["results"]
        assert before["result"] == [] and after["model_version"] != before["model_version"]
        assert [x["value"]["labels"] for x in after["result"]] == [["FOOD"]]
        assert entities(spacy.load(tmp_path / "model-best")(TEXT)) == [("borscht", "FOOD")]
        assert entities(spacy_guided.train(tmp_path, quiet=True)(TEXT)) == [("borscht", "FOOD")]
        server.call("POST", "/webhook", deletion_event("annotations", 1))
        assert server.wait_for_training()["model_version"] == before["model_version"]


@pytest.mark.slow
def test_it_continues_training_a_pipeline_and_survives_a_killed_worker(model, tmp_path):
    with serving(model, "--learn", tmp_path) as server:
        (trainer,) = psutil.Process(server.process.pid).children()
        trainer.kill()
        server.call(
            "POST", "/webhook", annotation_event(1, TEXT, ("borscht", "FOOD"), ("Oslo", "Place"))
        )
        server.wait_for_training()
        assert server.entities_in(TEXT) == [("borscht", "FOOD"), ("Oslo", "LOC")]
        assert server.entities_in("Marie Curie left.") == [("Marie Curie", "PER")]


@pytest.mark.slow
def test_a_kill_loses_nothing_that_was_acknowledged(tmp_path):
    acknowledged = []

    def annotate(url):
        with Client(url) as client, suppress(requests.RequestException):
            for number in range(300):
                body = annotation_event(number, f"We had borscht at {number}.", ("borscht", "FOOD"))
                client.call("POST", "/webhook", body)
                acknowledged.append(number)

    with serving("--learn", tmp_path, "--data", SAMPLE / "export.jsonl") as server:
        first, (trainer,) = (
            server.wait_for_training(),
            psutil.Process(server.process.pid).children(),
        )
        (sender := threading.Thread(target=annotate, args=[server.url])).start()
        wait_for(lambda: len(acknowledged) > 5)
    sender.join()
    wait_for(lambda: not trainer.is_running() or trainer.status() == psutil.STATUS_ZOMBIE)
    kept = [record["annotation_id"] for record in srsly.read_jsonl(tmp_path / "annotations.jsonl")]
    assert set(acknowledged) <= set(kept) and len(stored_entities(tmp_path)) == 300 + len(kept)
    with serving("--learn", tmp_path) as server:
        assert server.wait_for_training()["model_version"] != first["model_version"]
        assert server.entities_in("In London I like borscht.") == [
            ("London", "LOC"),
            ("borscht", "FOOD"),
        ]
    assert not list(tmp_path.glob(".draft*"))


@pytest.mark.slow
def test_the_folder_alone_gives_the_same_model_and_repairs_a_damaged_one(model, tmp_path):
    base, live = shutil.copytree(model, tmp_path / "base"), tmp_path / "live"
    with serving(base, "--learn", live) as server:
        server.call(
            "POST", "/webhook", annotation_event(1, TEXT, ("borscht", "FOOD"), ("Oslo", "Place"))
        )
        version = server.wait_for_training()["model_version"]
    shutil.rmtree(base)
    weights = (file := live / "model-best/guided_ner/model").read_bytes()
    file.write_bytes(weights[:-9])
    with serving("--learn", live) as server:
        assert (
            "is damaged" in server.printed
            and server.wait_for_training()["model_version"] == version
        )
        assert server.entities_in("Marie Curie left.") == [("Marie Curie", "PER")]
    assert file.read_bytes() == weights
    final = spacy_guided.train(live, quiet=True)
    assert entities(final("Marie Curie had borscht")) == [
        ("Marie Curie", "PER"),
        ("borscht", "FOOD"),
    ]


@pytest.mark.slow
def test_the_trainer_imports_nothing_from_the_working_folder(tmp_path):
    (tmp_path / "spacy_guided").mkdir()
    for name in "tokenize.py", "spacy_guided/__init__.py":
        (tmp_path / name).write_text("raise SystemExit(3)")
    program = [Path(sys.executable).with_name("spacy-guided")]
    options = {"program": program, "cwd": tmp_path, "stderr": subprocess.DEVNULL}
    with serving("--learn", "live", "--lang", "xx", options=options) as server:
        server.call("POST", "/webhook", annotation_event(1, TEXT, ("borscht", "FOOD")))
        assert server.wait_for_training()["error"] is None and server.entities_in(TEXT) == [
            ("borscht", "FOOD")
        ]
