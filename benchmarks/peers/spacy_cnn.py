"""spaCy's own `tagger` and `ner`, as `spacy init config --optimize efficiency` sets them up."""

import subprocess
import sys
import time
from pathlib import Path

import spacy
from spacy.cli.init_config import init_config
from spacy.language import Language
from thinc.api import Config

from ..helpers.task import Task

# The default patience of 1,600 steps would be hundreds of passes over a sample.
SAMPLE_SCHEDULE = {"eval_frequency": 100, "patience": 400}


def time_to_best_model(config: Path, task: Task, folder: Path, *overrides: str) -> float:
    """Run `spacy train`. The passes that only wait out its patience are not counted."""
    command = [sys.executable, "-m", "spacy", "train", str(config), "--output", str(folder)]
    paths = ["--paths.train", str(task.path("train")), "--paths.dev", str(task.path("dev"))]
    started = time.time()
    with (folder / "train.log").open("w") as log:
        subprocess.run([*command, *paths, *overrides], check=True, stdout=log)
    return (folder / "model-best" / "meta.json").stat().st_mtime - started


def train_on_gold_tokens(config: Config, task: Task, folder: Path) -> float:
    # Gold tokens in whole Docs, like ours. spaCy's reader would tokenise the text again.
    for split in ("train", "dev"):
        config["corpora"][split] = {"@readers": "gold_tokens.v1", "path": f"${{paths.{split}}}"}
    if task.is_sample:
        config["training"].update(SAMPLE_SCHEDULE)
    config.to_disk(folder / "config.cfg")
    reader = Path(__file__).with_name("gold_tokens.py")
    return time_to_best_model(folder / "config.cfg", task, folder, "--code", str(reader))


def train(task: Task, folder: Path) -> float:
    config = init_config(lang=task.lang, pipeline=[task.kind], optimize="efficiency")
    return train_on_gold_tokens(config, task, folder)


def load(task: Task, folder: Path) -> Language:
    return spacy.load(folder / "model-best")
