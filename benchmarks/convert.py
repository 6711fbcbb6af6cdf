"""`convert` beside `spacy convert`, on CoNLL-2003: `python -m benchmarks.convert`."""

import os
import subprocess
import sys
import time
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import typer

from .helpers.corpora import corpora_folder
from .helpers.tables import print_table


def run(*command: str | Path) -> tuple[float, float]:
    """The seconds and the peak megabytes of a module, start-up included."""
    started = time.perf_counter()
    process = subprocess.Popen([sys.executable, "-m", *command], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{command} failed.")
    return time.perf_counter() - started, usage.ru_maxrss / 1024


def main(rounds: int = 3) -> None:
    corpus = corpora_folder() / "conll2003" / "eng.train"
    with TemporaryDirectory() as folder:
        larger, output = Path(folder, "larger.txt"), Path(folder, "out.spacy")
        larger.write_bytes(corpus.read_bytes() * 10)
        commands: dict[str, list[str | Path]] = {
            "spacy convert": ["spacy", "convert", corpus, folder, "--converter", "ner"],
            "convert": ["spacy_guided", "convert", corpus, output],
        }
        runs = [{name: run(*command) for name, command in commands.items()} for _ in range(rounds)]
        figures = {
            name: [median(own) for own in zip(*(x[name] for x in runs), strict=True)]
            for name in commands
        }
        figures["convert, ten copies"] = [*run("spacy_guided", "convert", larger, output)]
    rows = [[name, f"{took:.1f} s", f"{memory:.0f} MB"] for name, (took, memory) in figures.items()]
    print_table(["Command", "Time", "Peak memory"], rows)


if __name__ == "__main__":
    typer.run(main)
