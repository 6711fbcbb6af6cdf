"""Speed from raw text, beside spaCy: `python -m benchmarks.raw_text`.

Each figure is the median of several fresh processes, and the systems take turns.
"""

import compileall
import os
import subprocess
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import spacy
import srsly
import typer

import spacy_guided

from .compare import ONE_THREAD
from .helpers.corpora import CACHE, prepare, raw_text_file, stock_pipeline
from .helpers.measure import seconds, tokens_per_second
from .helpers.systems import SYSTEMS
from .helpers.tables import print_table

TEXTS_PER_ZONE = 1000


def assemble(system: str, retrain: bool) -> str:
    """Save the tagger of EWT and the recogniser of CoNLL-2003 as one pipeline."""
    parts = []
    for task in map(prepare, ("ewt", "conll2003")):
        SYSTEMS[system].trained(task, again=retrain)
        parts.append(spacy.load(SYSTEMS[system].folder(task) / "model-best"))
    parts[0].add_pipe("ner", source=parts[1])
    parts[0].to_disk(CACHE / f"{system}_pipeline")
    return str(CACHE / f"{system}_pipeline")


def read_texts() -> list[str]:
    return [record["text"] for record in srsly.read_gzip_jsonl(raw_text_file())]


def pipe_speed(model: str, threads: int = 1) -> float:
    texts, nlp = read_texts(), spacy.load(model)
    for _, pipe in nlp.pipeline:
        pipe.threads = threads
    return tokens_per_second(nlp.pipe(texts))


def speed_in_zones(model: str) -> float:
    texts, nlp = read_texts(), spacy.load(model)
    started, n_tokens = time.perf_counter(), 0
    for batch in spacy.util.minibatch(texts, TEXTS_PER_ZONE):
        with nlp.memory_zone():
            n_tokens += sum(map(len, nlp.pipe(batch)))
    return n_tokens / (time.perf_counter() - started)


def stock_speed(share: int, n_shares: int) -> float:
    """It takes minutes, so each round gives it another share of the corpus."""
    nlp = spacy.load(stock_pipeline(), enable=["tok2vec", "tagger", "ner"])
    # It is quicker with small batches than with its default.
    return tokens_per_second(nlp.pipe(read_texts()[share::n_shares], batch_size=64))


def in_new_process(work: Callable[[], float]) -> float:
    with ProcessPoolExecutor(1, get_context("spawn")) as process:
        return process.submit(work).result()


def label_seconds(model: str, workers: int, *inputs: str | Path) -> float:
    with TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "spacy_guided", "label", model, *inputs]
        command += ["--output", Path(folder, "out.jsonl"), "--workers", str(workers)]
        return seconds(lambda: subprocess.run(command, check=True, capture_output=True))


def gain_of_two_workers(model: str, copies: int) -> tuple[float, float]:
    """Once the pipeline is loaded, as the other speeds are measured; and for the whole command."""
    start_up = label_seconds(model, 1, "--text", "Hello.")
    one, two = (label_seconds(model, n, *copies * [raw_text_file()]) for n in (1, 2))
    return (one - start_up) / (two - start_up), one / two


def main(rounds: int = 5, stock: bool = True, retrain: bool = True, copies: int = 5) -> None:
    os.environ.update(ONE_THREAD)
    compileall.compile_dir(Path(spacy_guided.__file__).parent, quiet=1)
    ours, accurate = assemble("guided", retrain), assemble("guided_accurate", retrain)
    pipes = {
        "blank": partial(pipe_speed, "blank:en"),
        "guided": partial(pipe_speed, ours),
        "guided, in memory zones": partial(speed_in_zones, ours),
        "guided, two threads": partial(pipe_speed, ours, threads=2),
        "guided, accurate": partial(pipe_speed, accurate),
    }
    runs = []
    for share in range(rounds):
        peer = {"en_core_web_sm": partial(stock_speed, share, rounds)} if stock else {}
        runs.append({name: in_new_process(work) for name, work in (pipes | peer).items()})
    speeds = {name: median(run[name] for run in runs) for name in runs[0]}
    peers = [name for name in ("blank", "en_core_web_sm", "guided") if name in speeds]
    rows = [
        [name, f"{speed / 1e3:,.1f}k", *(f"{speed / speeds[peer]:.2f}x" for peer in peers)]
        for name, speed in speeds.items()
    ]
    print_table(["Pipeline", "Tokens/s", *(f"To {peer}" for peer in peers)], rows)
    rows = []
    for size, n_rounds in {1: rounds, copies: 1}.items():
        gains = [gain_of_two_workers(ours, size) for _ in range(n_rounds)]
        rows.append([size, *(f"{median(own):.2f}x" for own in zip(*gains, strict=True))])
    print_table(["Copies of the corpus", "Two workers against one", "With start-up"], rows)


if __name__ == "__main__":
    typer.run(main)
