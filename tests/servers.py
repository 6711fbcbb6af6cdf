"""Our server and others' as real processes, on loopback."""

import os
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import requests

CONFIG = """<View><Text name="body" value="$passage"/><Labels name="names" toName="body">
<Label value="PER"/><Label value="Place" predicted_values="LOC"/><Label value="org"/>
<Label value="A dish" alias="FOOD"/></Labels></View>"""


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
    def __init__(self, url, process=None):
        super().__init__()
        self.url, self.process, self.trust_env = url, process, False

    def request(self, method, path, **options):
        return super().request(method, self.url + path, timeout=120, **options)

    def call(self, method, path, body=None, **options):
        reply = self.request(method, path, json=body, **options)
        assert reply.ok, reply.text[:2000]
        return reply.json() if reply.content else None

    def settle(self):
        wait_for(lambda: not self.call("GET", "/health")["training"])
        return self.call("GET", "/health")

    def names_in(self, text):
        (record,) = self.call("POST", "/label", {"texts": [text]})
        return [(text[x["start"] : x["end"]], x["label"]) for x in record["spans"]]


@contextmanager
def serving(*arguments, **variables):
    command = [sys.executable, "-m", "spacy_guided", "serve", "--port", "0", *map(str, arguments)]
    options = {"stdout": subprocess.PIPE, "text": True, "env": os.environ | variables}
    with subprocess.Popen(command, **options) as process:
        try:
            line = next(line for line in process.stdout if line.startswith("Listening"))
            with Client(line.split()[-1], process) as client:
                yield client
        finally:
            process.kill()


def region(text, words, label, name="names", to_name="body"):
    start = text.index(words)
    value = {"start": start, "end": start + len(words), "text": words, "labels": [label]}
    return {"from_name": name, "to_name": to_name, "type": "labels", "value": value}
