"""Helpers that run our server and annotation tools as real processes, on loopback."""

import os
import socket
import subprocess
import sys
import threading
import time
import warnings
from contextlib import contextmanager, suppress

import requests
from helpers import entities
from spacy.vocab import Vocab

from spacy_guided.corpora import read_docs

CONFIG = """<View><Text name="body" value="$passage"/><Labels name="names" toName="body">
<Label value="PER"/><Label value="Place" predicted_values="LOC"/><Label value="org"/>
<Label value="A dish" alias="FOOD"/></Labels></View>"""
PROJECT = {"id": 1, "created_at": "2020-01-01T00:00:00Z", "label_config": CONFIG, "token": "hush"}
TEXT = "🎉 We had borscht in Oslo."


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_for(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        with suppress(requests.ConnectionError):
            if result := condition():
                return result
        time.sleep(0.1)
    raise AssertionError("it did not happen in time")


class Client(requests.Session):
    def __init__(self, url, process=None, lines=()):
        super().__init__()
        self.url, self.process, self.trust_env = url, process, False
        self._lines = lines

    @property
    def printed(self):
        return "".join(self._lines)

    def request(self, method, path, **options):
        return super().request(method, self.url + path, timeout=120, **options)

    def call(self, method, path, body=None, **options):
        reply = self.request(method, path, json=body, **options)
        assert reply.ok, reply.text[:2000]
        return reply.json() if reply.content else None

    def wait_for_training(self):
        wait_for(lambda: not self.call("GET", "/health")["training"])
        return self.call("GET", "/health")

    def entities_in(self, text):
        (record,) = self.call("POST", "/label", {"texts": [text]})
        return [(text[x["start"] : x["end"]], x["label"]) for x in record["spans"]]


@contextmanager
def serving(*arguments, options=(), **variables):
    """Run `spacy-guided serve` in a subprocess, and yield a client for it."""
    options = {
        "stdout": subprocess.PIPE,
        "text": True,
        "env": os.environ | variables,
        **dict(options),
    }
    program = options.pop("program", [sys.executable, "-m", "spacy_guided"])
    command = [*program, "serve", "--port", "0", *map(str, arguments)]
    with subprocess.Popen(command, **options) as process:
        try:
            lines = []
            threading.Thread(target=lines.extend, args=[process.stdout], daemon=True).start()
            wait_for(lambda: process.poll() is not None or "Listening" in "".join(lines))
            (line,) = (line for line in lines if line.startswith("Listening"))
            with Client(line.split()[-1], process, lines) as client:
                yield client
        finally:
            process.kill()


def region(text, words, label, name="names", to_name="body"):
    start = text.index(words)
    value = {"start": start, "end": start + len(words), "text": words, "labels": [label]}
    return {"from_name": name, "to_name": to_name, "type": "labels", "value": value}


def annotation_event(
    number, text, *marks, action="ANNOTATION_CREATED", task=None, project=(), **more
):
    """The Label Studio webhook event for a new or updated annotation."""
    annotation = {"id": number, "result": [region(text, *mark) for mark in marks], **more}
    task = {"id": task or 100 + number, "data": {"passage": text}}
    project = PROJECT | dict(project)
    return {"action": action, "annotation": annotation, "task": task, "project": project}


def deletion_event(kind, number, project=()):
    """The Label Studio webhook event for a deleted annotation or task."""
    project = PROJECT | dict(project)
    return {"action": f"{kind.upper()}_DELETED", kind: [{"id": number}], "project": project}


def stored_entities(folder):
    """The entities that `train` reads in each text."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return [entities(doc) for doc in read_docs(folder, Vocab())]
