"""Measure one trained system in this fresh process, and print the figures as JSON."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from statistics import median
from typing import Any

import spacy
from spacy.language import Language
from spacy.tokens import Doc
from spacy.vocab import Vocab

from .corpora import prepare
from .scoring import score
from .systems import SYSTEMS
from .task import Task

# Enough Docs to find short sentences in.
SMALL_SAMPLE = 100


def seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def in_new_process(job: Callable[..., Any], *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, get_context("spawn")) as process:
        return process.submit(job, *arguments).result()


def load_seconds(load: Callable[[], Language], lang: str) -> tuple[Language, float]:
    """The pipeline, and how much longer than `spacy.blank` it took. For a fresh process."""
    spacy.blank(lang)
    blank, started = seconds(lambda: spacy.blank(lang)), time.perf_counter()
    return load(), time.perf_counter() - started - blank


def run_python(
    *arguments: str | Path,
    python: str | Path = sys.executable,
    env: Mapping[str, str] | None = None,
) -> tuple[float, float]:
    """The seconds and the peak megabytes of a fresh process, start-up included."""
    started = time.perf_counter()
    process = subprocess.Popen([python, *arguments], stdout=subprocess.DEVNULL, env=env)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{arguments} failed.")
    return time.perf_counter() - started, usage.ru_maxrss / 1024


def tokens_per_second(docs: Iterable[Doc]) -> float:
    started = time.perf_counter()
    return sum(map(len, docs)) / (time.perf_counter() - started)


def unlabelled(gold: Iterable[Doc], vocab: Vocab, *keep: str) -> list[Doc]:
    docs = []
    for source in gold:
        doc = Doc(vocab, [t.text for t in source], [bool(t.whitespace_) for t in source])
        if "TAG" in keep:
            for token in source:
                vocab.strings.add(token.tag_)
        docs.append(doc.from_array(keep, source.to_array(keep)) if keep else doc)
    return docs


def peak_megabytes() -> float:
    # Unlike getrusage, this does not start from the parent's peak. Linux only.
    status = Path("/proc/self/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) / 1024


def measure(key: str, task: Task) -> dict[str, float]:
    system = SYSTEMS[key]
    code, folder = system.code, system.folder(task)
    dev, test = (task.docs(split, Vocab()) for split in ("dev", "test"))
    nlp, loading = load_seconds(lambda: code.load(task, folder), task.lang)
    figures = {"load": loading}

    keep = ["SENT_START"] if system.needs_sentences else []
    warm_up, docs = (unlabelled(gold, nlp.vocab, *keep) for gold in (dev, test))
    figures["cold"] = tokens_per_second(nlp.pipe(warm_up, batch_size=system.batch_size))
    figures["speed"] = tokens_per_second(nlp.pipe(docs, batch_size=system.batch_size))
    figures["accuracy"] = score(task.kind, test, docs)
    figures["memory"] = peak_megabytes()
    if hasattr(code, "on_ready_features"):
        job = code.on_ready_features(folder, unlabelled(test, nlp.vocab, *keep))
        figures["ready"] = sum(map(len, test)) / seconds(job)

    short = [s.text for doc in test[:SMALL_SAMPLE] for s in doc.sents if 8 <= len(s) <= 12]
    figures["sentence"] = median(seconds(lambda text=text: nlp(text)) for text in short)
    return figures


if __name__ == "__main__":
    print(json.dumps(measure(sys.argv[1], prepare(sys.argv[2]))))
