"""The pipelines that `train` builds, on raw text beside spaCy: `python -m benchmarks.raw_text`.

Every measure has a fresh process. The systems take turns, and a ratio is the median of the rounds'.
"""

import compileall
import os
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any

import spacy
import srsly
import typer

import spacy_guided

from .compare import ONE_THREAD
from .helpers.corpora import CACHE, prepare, raw_text_file, stock_pipeline
from .helpers.forms import Trial
from .helpers.measure import in_new_process, load_seconds, seconds, tokens_per_second
from .helpers.systems import SYSTEMS
from .helpers.tables import print_table

TEXTS_PER_ZONE = 1000
ENTITIES, WITH_VECTORS, TAGS, BOTH = "Entities", "Entities, vectors", "Tags", "Tags and entities"
BLANK, STOCK = "spacy.blank", "en_core_web_sm"
TRAINED = {
    ENTITIES: ("train", "conll2003_articles"),
    WITH_VECTORS: ("train_vectors", "conll2003_articles"),
    TAGS: ("train", "ewt"),
}
Rounds = list[dict[str, float]]


def trained(system: str, corpus: str, again: bool = False) -> str:
    task = prepare(corpus)
    SYSTEMS[system].trained(task, again=again)
    return str(SYSTEMS[system].folder(task) / "model-best")


def joined(tagger: str, recogniser: str) -> str:
    nlp, folder = spacy.load(tagger), CACHE / "train_pipeline"
    nlp.add_pipe("ner", source=spacy.load(recogniser))
    nlp.to_disk(folder)
    return str(folder)


def test_score(model: str, corpus: str) -> float:
    nlp, task = spacy.load(model), prepare(corpus)
    return Trial(nlp, task.kind, task.docs("test", nlp.vocab)).on_text()


def read_texts() -> list[str]:
    return [record["text"] for record in srsly.read_gzip_jsonl(raw_text_file())]


def pipe_speed(model: str, copies: int = 1, **settings: Any) -> float:
    texts, nlp = read_texts(), spacy.load(model)
    for _, pipe in nlp.pipeline:
        for name, value in settings.items():
            setattr(pipe, name, value)
    return tokens_per_second(nlp.pipe(copies * texts))


def speed_in_zones(model: str) -> float:
    texts, nlp = read_texts(), spacy.load(model)
    started, n_tokens = time.perf_counter(), 0
    for batch in spacy.util.minibatch(texts, TEXTS_PER_ZONE):
        with nlp.memory_zone():
            n_tokens += sum(map(len, nlp.pipe(batch)))
    return n_tokens / (time.perf_counter() - started)


def stock_speed() -> float:
    """On a tenth of the texts, since all would take minutes."""
    nlp = spacy.load(stock_pipeline(), enable=["tok2vec", "tagger", "ner"])
    # It is quicker with small batches than with its default.
    return tokens_per_second(nlp.pipe(read_texts()[::10], batch_size=64))


def label_speed(model: str, copies: int, workers: int) -> float:
    """In runs a second, without the start-up, as the other speeds are measured."""
    command = [sys.executable, "-m", "spacy_guided", "label", model, "--workers", str(workers)]

    def label(*inputs: str | Path) -> float:
        with TemporaryDirectory() as folder:
            whole = [*command, *inputs, "--output", Path(folder, "out.jsonl")]
            return seconds(lambda: subprocess.run(whole, check=True, capture_output=True))

    return 1 / (label(*copies * [raw_text_file()]) - label("--text", "Hello."))


def loading(model: str) -> float:
    return load_seconds(lambda: spacy.load(model), "en")[1]


def take_turns(jobs: Mapping[str, Callable[[], float]], rounds: int) -> Rounds:
    return [{name: in_new_process(job) for name, job in jobs.items()} for _ in range(rounds)]


def ratio(runs: Rounds, name: str, other: str) -> str:
    return f"{median(run[name] / run[other] for run in runs):.2f}x"


def speeds(models: dict[str, str], rounds: int) -> None:
    jobs = {BLANK: partial(pipe_speed, "blank:en")}
    variants = {WITH_VECTORS: ENTITIES, f"{BOTH}, in memory zones": BOTH}
    for name, model in models.items():
        jobs[name] = partial(pipe_speed, model)
        if name != WITH_VECTORS:
            jobs[f"{name}, confidence"] = partial(pipe_speed, model, confidence=True)
            variants[f"{name}, confidence"] = name
    jobs |= {f"{BOTH}, in memory zones": partial(speed_in_zones, models[BOTH]), STOCK: stock_speed}
    runs = take_turns(jobs, rounds)
    rows = [
        [
            name,
            f"{test_score(models[name], TRAINED[name][1]):.2f}" if name in TRAINED else "",
            f"{median(run[name] for run in runs) / 1e3:,.1f}k",
            *(ratio(runs, name, peer) for peer in (BLANK, STOCK)),
            ratio(runs, name, variants[name]) if name in variants else "",
        ]
        for name in jobs
    ]
    print_table(
        ["Pipeline", "Test score", "Tokens/s", "To blank", f"To {STOCK}", "To without"], rows
    )


def two_cores(models: dict[str, str], rounds: int, copies: int) -> None:
    rows = []
    for name in (ENTITIES, BOTH):
        jobs = {
            f"threads {n}": partial(pipe_speed, models[name], copies, threads=n) for n in (1, 2)
        }
        jobs |= {f"workers {n}": partial(label_speed, models[name], copies, n) for n in (1, 2)}
        runs = take_turns(jobs, rounds)
        rows.append([name, *(ratio(runs, f"{x} 2", f"{x} 1") for x in ("threads", "workers"))])
    print_table([f"On {copies} copies", "Two threads to one", "Two workers to one"], rows)


def load_times(models: dict[str, str], rounds: int) -> None:
    models = {"spaCy's recogniser": trained("spacy_cnn", "conll2003"), **models}
    runs = take_turns({name: partial(loading, model) for name, model in models.items()}, rounds)
    rows = [
        [name, f"{median(run[name] for run in runs):.3f} s", ratio(runs, name, next(iter(models)))]
        for name in models
    ]
    print_table(["Loading", "Beyond blank", "To spaCy's"], rows)


def main(rounds: int = 5, retrain: bool = True, copies: int = 10, only: str = "") -> None:
    """`--only` names one part: speeds, two_cores or load_times."""
    os.environ.update(ONE_THREAD)
    compileall.compile_dir(Path(spacy_guided.__file__).parent, quiet=1)
    models = {name: trained(*source, again=retrain) for name, source in TRAINED.items()}
    models[BOTH] = joined(models[TAGS], models[ENTITIES])
    parts = {
        "speeds": partial(speeds, models, rounds),
        "two_cores": partial(two_cores, models, (rounds + 1) // 2, copies),
        "load_times": partial(load_times, models, 2 * rounds),
    }
    for name, part in parts.items():
        if only in name:
            part()


if __name__ == "__main__":
    typer.run(main)
