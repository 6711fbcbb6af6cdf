import json
import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest
import srsly
from servers import CONFIG, Client, serving, wait_for

from spacy_guided import GuidedError
from spacy_guided.serving.guard import MAX_BODY_BYTES

TEXT = "🎉 Marie Curie left London for the United Nations."
JSON = {"Content-Type": "application/json"}


@pytest.fixture(scope="module")
def server(model):
    with serving(model) as client:
        yield client


def test_it_gives_the_records_of_label(server, command, model):
    texts = [TEXT, "", "She lives in\u2028Paris."]
    srsly.write_jsonl("in.jsonl", ({"text": text} for text in texts))
    lines = command("label", model, "in.jsonl", "--format", "jsonl").splitlines()
    expected = [json.loads(line) | {"source": "request"} for line in lines]
    assert server.call("POST", "/label", {"texts": texts}) == expected
    assert server.call("POST", "/label", {"text": TEXT}) == expected[:1]
    assert server.call("POST", "/label", {"texts": []}) == []


def test_health_and_docs(server):
    assert server.call("GET", "/health")["status"] == "UP" and server.url.startswith("http://127.")
    assert "/label" in server.call("GET", "/openapi.json")["paths"] and server.get("/docs").ok


def test_concurrent_clients_each_get_the_right_reply(server):
    def ask(number):
        with Client(server.url) as client:
            return client.call("POST", "/label", {"texts": [f"{number} in London"]})[0]["text"]

    with ThreadPoolExecutor(8) as threads:
        assert list(threads.map(ask, range(40))) == [f"{i} in London" for i in range(40)]


def test_predictions_follow_the_labelling_config(server):
    version = server.call("POST", "/setup", {"schema": CONFIG})["model_version"]
    tasks = [{"id": 1, "data": {"passage": x, "text": "other"}} for x in (TEXT, "")]
    first, second = server.call("POST", "/predict", {"tasks": tasks, "label_config": CONFIG})[
        "results"
    ]
    spans = [
        (TEXT[x["value"]["start"] : x["value"]["end"]], *x["value"]["labels"])
        for x in first["result"]
    ]
    assert spans == [("Marie Curie", "PER"), ("London", "Place"), ("United Nations", "org")]
    assert {(x["from_name"], x["to_name"]) for x in first["result"]} == {("names", "body")}
    assert 0 < first["score"] < 1 and first["model_version"] == version and second["result"] == []
    fewer = {"tasks": tasks[:1], "label_config": CONFIG.replace('"PER"', '"Other"')}
    assert len(server.call("POST", "/predict", fewer)["results"][0]["result"]) == 2


def test_each_task_may_list_different_labels(server):
    config = (
        '<View><Text name="t" value="$text"/><Labels name="l" toName="t" value="$kinds"/></View>'
    )
    kinds = [[{"value": "Town", "predicted_values": "LOC"}], [{"value": "PER"}], None]
    tasks = [{"data": {"text": TEXT, "kinds": listed}} for listed in kinds]
    results = server.call("POST", "/predict", {"tasks": tasks, "label_config": config})["results"]
    labels = [[x["value"]["labels"] for x in prediction["result"]] for prediction in results]
    assert labels == [[["Town"]], [["PER"]], []] and results[2]["score"] == 0
    wait_for(lambda: "lists no labels in 'kinds'" in server.printed, 5)


def test_tasks_have_a_higher_limit_than_texts(server):
    tasks = [{"data": {"passage": TEXT}, "predictions": ["x" * (MAX_BODY_BYTES // 2)]}] * 3
    results = server.call("POST", "/predict", {"tasks": tasks, "label_config": CONFIG})["results"]
    assert [len(prediction["result"]) for prediction in results] == [3, 3, 3]


def idle_connections(server, stack, count):
    host, port = server.url.removeprefix("http://").split(":")
    starts = [b"", b"POST /label HT", b"POST /label HTTP/1.1\r\nHost: localhost\r\n"]
    starts[2] += b"Content-Type: application/json\r\nContent-Length: 9\r\n\r\n{"
    sockets = [
        stack.enter_context(socket.create_connection((host, port), 60)) for _ in range(count)
    ]
    for number, connection in enumerate(sockets):
        connection.sendall(starts[number % 3])
    return sockets


def test_idle_connections_block_nobody(server):
    with ExitStack() as stack, Client(server.url) as client:
        idle_connections(server, stack, 220)
        assert client.call("POST", "/label", {"text": "a"})[0]["text"] == "a"


@pytest.mark.slow
def test_idle_connections_are_closed(server):
    with ExitStack() as stack:
        assert [x.recv(1) for x in idle_connections(server, stack, 3)] == [b""] * 3


def predict_body(config, **data):
    return json.dumps({"tasks": [{"data": data}], "label_config": config})


@pytest.mark.parametrize(
    ("path", "body", "headers", "status", "cause"),
    [
        ("/label", "{", JSON, 422, "JSON"),
        ("/label", "{}", JSON, 422, "either 'texts'"),
        ("/label", '{"texts": ["a", 5]}', JSON, 422, "texts.1"),
        ("/label", '{"texts": ["\\ud800"]}', JSON, 422, "surrogate"),
        ("/label", '{"text": "a"}', {"Content-Type": "text/plain"}, 415, "Content-Type"),
        ("/label", '{"text": "a"}', JSON | {"Origin": "http://localhost:1"}, 403, "Origin"),
        ("/webhook", '{"action": "X"}', JSON | {"Origin": "null"}, 403, "Origin"),
        ("/label", '{"text": "a"}', JSON | {"Host": "site.invalid"}, 403, "Host"),
        ("/setup", '{"schema": "<View>"}', JSON, 422, "not XML"),
        ("/setup", '{"schema": "<View/>"}', JSON, 422, "no <Labels>"),
        ("/predict", predict_body(CONFIG, other="a"), JSON, 422, "no text in 'passage'"),
        (
            "/predict",
            predict_body(CONFIG.replace("<Text", '<Text valueType="url"')),
            JSON,
            422,
            "fetched",
        ),
    ],
)
def test_the_reply_to_a_bad_request_gives_the_cause(server, path, body, headers, status, cause):
    reply = server.post(path, data=body, headers=headers)
    assert (reply.status_code, cause in reply.json()["detail"]) == (status, True), reply.text


def test_a_body_has_a_limit_though_it_states_no_length(server):
    reply = server.post("/label", data=(b" " * 10**6 for _ in range(11)), headers=JSON)
    assert reply.status_code == 413 and f"{MAX_BODY_BYTES:,}" in reply.text
    wait_for(lambda: "Refused /label: The body has over" in server.printed, 5)


@pytest.mark.slow
def test_a_secret_is_needed_for_everything(model):
    with serving(model, GUIDED_SECRET="open sesame") as server:
        assert server.get("/health").status_code == 401
        assert server.get("/health", auth=("me", "wrong")).status_code == 401
        assert server.get("/health", auth=("anyone", "open sesame")).ok
        assert server.get(
            "/health", headers={"Authorization": "Bearer open sesame", "Host": "a"}
        ).ok


def test_bad_arguments_are_refused_before_it_listens(command, model, server, tmp_path, monkeypatch):
    monkeypatch.delenv("GUIDED_SECRET", raising=False)
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine/notes.txt").touch()
    for flags, cause in [
        (["--host", "0.0.0.0", "--port", "0", "no-such-model"], "needs a secret"),
        ([], "Name a pipeline"),
        ([model, "--data", "a.jsonl"], "Give --learn"),
        ([model, "--port", server.url.rpartition(":")[2]], "Cannot listen"),
        (["--learn", "mine", "--port", "0"], "holds other files"),
    ]:
        with pytest.raises(GuidedError, match=cause):
            command("serve", *flags)
