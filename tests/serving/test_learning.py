import threading
import warnings
from contextlib import suppress

import psutil
import pytest
import requests
import spacy
import srsly
from helpers import SAMPLE, entities, records
from servers import CONFIG, Client, region, serving, wait_for
from spacy.tokens import Doc
from spacy.vocab import Vocab

import spacy_guided
from spacy_guided import GuidedError
from spacy_guided.corpora import read_docs
from spacy_guided.labelling.label_studio import controls_in
from spacy_guided.serving import events
from spacy_guided.serving.messages import Event
from spacy_guided.serving.store import Store

PROJECT = {"id": 1, "created_at": "2020", "label_config": CONFIG, "token": "hush"}
TEXT = "🎉 We had borscht in Oslo."


def annotated(number, text, *marks, action="ANNOTATION_CREATED", **more):
    annotation = {"id": number, "result": [region(text, *mark) for mark in marks], **more}
    task = {"id": 100 + number, "data": {"passage": text}}
    return {"action": action, "annotation": annotation, "task": task, "project": PROJECT}


def deleted(kind, number):
    return {"action": f"{kind.upper()}_DELETED", kind: [{"id": number}], "project": PROJECT}


def stored(folder):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return [entities(doc) for doc in read_docs(folder, Vocab())]


@pytest.fixture
def store(tmp_path):
    return Store(tmp_path)


def send(store, body):
    event = Event(**body)
    if event.action in events.WRITES:
        return events.write(event, controls_in(CONFIG), store)
    return events.delete(event, store)


def test_updates_skips_and_deletions(store, tmp_path):
    for number in range(1, 5):
        send(store, annotated(number, f"{TEXT} {number}", ("Oslo", "Place"), updated_at="1"))
    send(
        store,
        annotated(1, f"{TEXT} 1", ("borscht", "FOOD"), action="ANNOTATION_UPDATED", updated_at="3"),
    )
    assert not send(store, annotated(1, f"{TEXT} 1", action="ANNOTATION_UPDATED", updated_at="2"))
    assert stored(tmp_path) == [*3 * [[("Oslo", "LOC")]], [("borscht", "FOOD")]]
    send(store, annotated(2, TEXT, was_cancelled=True))
    send(store, deleted("annotations", 3))
    assert not send(store, deleted("tasks", 101) | {"project": PROJECT | {"created_at": "2021"}})
    send(store, deleted("tasks", 104))
    assert stored(tmp_path) == [[("borscht", "FOOD")]]
    assert not any(b"hush" in path.read_bytes() for path in tmp_path.iterdir())


def test_an_annotation_replaces_the_starting_labels_of_its_text(store, tmp_path):
    partial = Doc(Vocab(), ["Bo", "saw", "Al"], ents=["B-PER", "O", None])
    store.begin_from([*read_docs(records("[We PER] ate"), Vocab()), partial])
    send(store, annotated(1, "We ate", ("ate", "FOOD")))
    assert stored(tmp_path) == [[("ate", "FOOD")], [("Bo", "PER")]]
    with pytest.warns():
        assert [x.ent_iob_ for x in list(read_docs(tmp_path, Vocab()))[1]] == ["B", "O", ""]


def test_a_span_outside_its_text_is_refused(store):
    body = annotated(1, TEXT, ("Oslo", "Place"))
    body["task"]["data"]["passage"] = "short"
    with pytest.raises(GuidedError, match="no span of its task's text"):
        send(store, body)


def test_one_server_to_a_folder(store, tmp_path):
    with pytest.raises(GuidedError, match="Another server"):
        Store(tmp_path)


@pytest.mark.slow
def test_from_nothing_and_back(tmp_path):
    with serving("--learn", tmp_path, "--lang", "xx") as server:
        task = {"tasks": [{"data": {"passage": TEXT}}], "label_config": CONFIG}
        (before,) = server.call("POST", "/predict", task)["results"]
        server.call("POST", "/webhook", annotated(1, TEXT, ("borscht", "FOOD")))
        assert server.settle()["error"] is None
        (after,) = server.call("POST", "/predict", task)["results"]
        assert before["result"] == [] and after["model_version"] != before["model_version"]
        assert [x["value"]["labels"] for x in after["result"]] == [["FOOD"]]
        assert entities(spacy.load(tmp_path / "model-best")(TEXT)) == [("borscht", "FOOD")]
        assert entities(spacy_guided.train(tmp_path, quiet=True)(TEXT)) == [("borscht", "FOOD")]
        server.call("POST", "/webhook", deleted("annotations", 1))
        assert server.settle()["model_version"] == before["model_version"]


@pytest.mark.slow
def test_it_goes_on_from_a_pipeline_and_outlives_its_trainer(model, tmp_path):
    with serving(model, "--learn", tmp_path) as server:
        (trainer,) = psutil.Process(server.process.pid).children()
        trainer.kill()
        server.call("POST", "/webhook", annotated(1, TEXT, ("borscht", "FOOD"), ("Oslo", "Place")))
        server.settle()
        assert server.names_in(TEXT) == [("borscht", "FOOD"), ("Oslo", "LOC")]
        assert server.names_in("Marie Curie left.") == [("Marie Curie", "PER")]


@pytest.mark.slow
def test_a_kill_loses_nothing_that_was_acknowledged(tmp_path):
    acknowledged = []

    def annotate(url):
        with Client(url) as client, suppress(requests.RequestException):
            for number in range(300):
                body = annotated(number, f"We had borscht at {number}.", ("borscht", "FOOD"))
                client.call("POST", "/webhook", body)
                acknowledged.append(number)

    with serving("--learn", tmp_path, "--data", SAMPLE / "export.jsonl") as server:
        first, (trainer,) = server.settle(), psutil.Process(server.process.pid).children()
        (sender := threading.Thread(target=annotate, args=[server.url])).start()
        wait_for(lambda: len(acknowledged) > 5)
    sender.join()
    wait_for(lambda: not trainer.is_running() or trainer.status() == psutil.STATUS_ZOMBIE)
    kept = [record["annotation_id"] for record in srsly.read_jsonl(tmp_path / "annotations.jsonl")]
    assert set(acknowledged) <= set(kept) and len(stored(tmp_path)) == 300 + len(kept)
    with serving("--learn", tmp_path) as server:
        assert server.settle()["model_version"] != first["model_version"]
        assert server.names_in("In London I like borscht.") == [
            ("London", "LOC"),
            ("borscht", "FOOD"),
        ]
    assert not list(tmp_path.glob(".draft*"))
