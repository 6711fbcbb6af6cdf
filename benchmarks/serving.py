"""`serve` against `nlp.pipe`, and how soon it learns: `python -m benchmarks.serving`."""

import json
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from http.client import HTTPConnection
from itertools import islice
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any

import psutil
import spacy
import srsly
from spacy.util import minibatch

from spacy_guided import train
from spacy_guided.inference.label_studio import render_label_config

from .helpers.corpora import raw_text_file
from .helpers.measure import seconds
from .helpers.tables import print_table

SAMPLE = Path(__file__).parents[1] / "assets/sample/export.jsonl"
SENTENCE = "Marie Curie moved from Warsaw to Paris in 1891."
TEXTS_PER_REQUEST, N_ROUNDS, NEW_WORDS_PER_ROUND = 100, 5, 400_000
STORE_SIZES = (100, 10_000)


class Server:
    def __init__(self, process: Any) -> None:
        line = next(line for line in process.stdout if line.startswith("Listening"))
        self._connection = HTTPConnection(line.split("//")[1].strip())
        self._process = psutil.Process(process.pid)

    def ask(self, path: str, body: Any = None) -> Any:
        method, content = ("POST", json.dumps(body)) if body else ("GET", None)
        self._connection.request(method, path, content, {"Content-Type": "application/json"})
        reply = self._connection.getresponse()
        assert reply.status == 200
        return json.load(reply)

    def label(self, texts: list[str]) -> list[Any]:
        return self.ask("/label", {"texts": texts})

    @property
    def megabytes(self) -> float:
        return self._process.memory_info().rss / 2**20


@contextmanager
def serving(*arguments: Any) -> Iterator[Server]:
    command = [sys.executable, "-m", "spacy_guided", "serve", "--port", "0", *arguments]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield Server(process)
        finally:
            process.terminate()


def speeds(model: Path) -> Iterator[tuple[str, str]]:
    texts = [record["text"] for record in srsly.read_gzip_jsonl(raw_text_file())]
    nlp, ratios = spacy.load(model), []
    with serving(model) as server:
        for batch in minibatch(texts, TEXTS_PER_REQUEST):
            local = seconds(lambda batch=batch: list(nlp.pipe(batch)))
            ratios.append(local / seconds(lambda batch=batch: server.label(batch)))
        yield "Speed in batches, to `nlp.pipe`", f"{median(ratios):.2f}x"
        waits = [seconds(lambda: server.label([SENTENCE])) for _ in range(1000)]
        yield "One sentence, median", f"{1000 * median(waits):.1f} ms"
        sizes, words = [], (f"w{number:x}" for number in range(sys.maxsize))
        for _ in range(N_ROUNDS):
            for batch in minibatch(islice(words, NEW_WORDS_PER_ROUND), 10_000):
                server.label([" ".join(own) for own in minibatch(batch, 100)])
            sizes.append(f"{server.megabytes:.0f}")
        yield f"MB after each {NEW_WORDS_PER_ROUND:,} new words", ", ".join(sizes)


def learning(folder: Path) -> Iterator[tuple[str, str]]:
    """The correction is looked for in another sentence than its own."""
    value = {"start": 7, "end": 14, "labels": ["MISC"]}
    event = {
        "action": "ANNOTATION_CREATED",
        "annotation": {"id": 1, "result": [{"from_name": "label", "value": value}]},
        "task": {"id": 1, "data": {"text": "We had borscht for lunch."}},
        "project": {"id": 1, "label_config": render_label_config(["MISC"], has_label_issues=False)},
    }
    with serving("--learn", folder, "--data", SAMPLE) as server:
        while server.ask("/health")["training"]:
            time.sleep(0.1)
        started, waits, records = time.perf_counter(), [], [{"spans": []}]
        server.ask("/webhook", event)
        while not records[-1]["spans"] and time.perf_counter() < started + 60:
            waits.append(seconds(lambda: records.extend(server.label(["I like borscht a lot."]))))
            time.sleep(0.01)
        yield "From a correction to its prediction", f"{time.perf_counter() - started:.1f} s"
        cells = (f"{1000 * own(waits):.1f} ms" for own in (median, max))
        yield "One sentence meanwhile, median and worst", ", ".join(cells)


def storing(folder: Path) -> Iterator[tuple[str, str]]:
    """The events mark nothing, so that no training runs beside them."""
    project = {"id": 1, "created_at": "2024-01-01T00:00:00Z"}
    project["label_config"] = render_label_config(["MISC"], has_label_issues=False)

    def event(numbers: range) -> dict[str, Any]:
        return {
            "action": "ANNOTATIONS_CREATED",
            "annotation": [{"id": n, "task": n, "result": []} for n in numbers],
            "task": [{"id": n, "data": {"text": f"{n} {10 * SENTENCE}"}} for n in numbers],
            "project": project | {"total_annotations_number": numbers.stop},
        }

    with serving("--learn", folder) as server:
        waits, count = [], 0
        for size in STORE_SIZES:
            server.ask("/webhook", event(range(count, size)))
            while server.ask("/health")["training"]:
                time.sleep(0.1)
            count = size + 100
            events = [event(range(n, n + 1)) for n in range(size, count)]
            waits.append(median(seconds(lambda x=x: server.ask("/webhook", x)) for x in events))
    sizes = " and ".join(f"{size:,}" for size in STORE_SIZES)
    yield f"A webhook, with {sizes} paragraphs", ", ".join(f"{1000 * x:.1f} ms" for x in waits)


def main() -> None:
    with TemporaryDirectory() as name:
        train(SAMPLE, output := Path(name, "trained"), quiet=True)
        rows = [*speeds(output / "model-best"), *learning(Path(name, "live"))]
        rows += storing(Path(name, "large"))
    print_table(["Measure", "Result"], list(map(list, rows)))


if __name__ == "__main__":
    main()
