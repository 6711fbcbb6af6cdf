"""Distilling `en_core_web_sm` with `label` and `train`: `python -m benchmarks.distil`.

The student learns from the teacher's labels for nine tenths of the raw text, and is scored on
how far it agrees with them on the last tenth.
"""

import subprocess
import sys
from pathlib import Path

import srsly
import typer

from .helpers.corpora import CACHE, raw_text_file, stock_pipeline
from .helpers.measure import seconds
from .helpers.tables import print_table


def command(*arguments: str | Path) -> float:
    words = [sys.executable, "-m", "spacy_guided", *arguments]
    return seconds(lambda: subprocess.run(words, check=True, stdout=subprocess.DEVNULL))


def main(workers: int = 2) -> None:
    folder = CACHE / "distil"
    labelled, training, test = (folder / f"{name}.jsonl" for name in ("all", "train", "test"))
    if not labelled.exists():
        command(
            "label", stock_pipeline(), raw_text_file(), "-o", labelled, "--workers", str(workers)
        )
    lines = labelled.read_bytes().splitlines(keepends=True)
    training.write_bytes(b"".join(lines[: len(lines) * 9 // 10]))
    test.write_bytes(b"".join(lines[len(lines) * 9 // 10 :]))
    flags = ["--layers", "tag,entities", "--fast", "--overwrite"]
    took = command("train", training, "--test", test, "-o", folder / "student", *flags)
    scores = srsly.read_json(folder / "student/model-best/meta.json")["performance"]
    row = [f"{100 * scores['tag_acc']:.1f}", f"{100 * scores['ents_f']:.1f}", f"{took:.0f} s"]
    print_table(["Tags that agree", "Entity F1 against the teacher", "Training"], [row])


if __name__ == "__main__":
    typer.run(main)
