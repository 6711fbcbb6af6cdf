"""python-crfsuite: a first-order CRF, trained by L-BFGS on rich word features."""

import re
import time
from collections.abc import Callable, Sequence
from functools import lru_cache
from pathlib import Path

import pycrfsuite
from spacy.language import Language
from spacy.tokens import Doc

from ..helpers.task import Task
from .sentences import as_pipeline, labelled_sentences

SETTINGS = {"c1": 0.05, "c2": 0.05, "max_iterations": 120, "feature.possible_transitions": True}
Featurizer = Callable[[list[str]], list[list[str]]]


@lru_cache(maxsize=100_000)
def describe(word: str) -> tuple[str, str, list[str]]:
    lower = word.lower()
    classes = "".join(
        "X" if c.isupper() else "x" if c.isalpha() else "d" if c.isdigit() else c for c in word
    )
    own = ["bias", f"word={word}"]
    for size in range(1, min(len(lower), 9) + 1):
        own += [f"prefix={lower[:size]}", f"suffix={lower[-size:]}"]
    own += [f"has={mark}" for mark in "Xd-" if mark in classes]
    return lower, re.sub(r"(.)\1+", r"\1", classes), own


def features(words: list[str]) -> list[list[str]]:
    edge = [("<edge>", "<edge>", [])] * 2
    lower, shape, alone = zip(*edge, *map(describe, words), *edge, strict=True)
    rows = []
    for i in range(2, len(words) + 2):
        row = [*alone[i], f"shapes={shape[i - 1]} {shape[i]} {shape[i + 1]}"]
        for k in range(-2, 3):
            row += [f"lower{k}={lower[i + k]}", f"shape{k}={shape[i + k]}"]
        for k in (-1, 0):
            row += [f"lowers{k}={lower[i + k]} {lower[i + k + 1]}"]
            row += [f"shapes{k}={shape[i + k]} {shape[i + k + 1]}"]
        for k in (-1, 1):
            row += [f"suffix2{k}={lower[i + k][-2:]}", f"suffix3{k}={lower[i + k][-3:]}"]
        rows.append(row)
    return rows


def train(task: Task, folder: Path, featurize: Featurizer = features) -> float:
    started = time.perf_counter()
    trainer = pycrfsuite.Trainer(params=SETTINGS, verbose=False)
    for words, labels in labelled_sentences(task, "train"):
        trainer.append(featurize(words), labels)
    (folder / "model-best").mkdir(exist_ok=True)
    trainer.train(str(folder / "model-best" / "model.crfsuite"))
    return time.perf_counter() - started


def open_tagger(folder: Path) -> pycrfsuite.Tagger:
    tagger = pycrfsuite.Tagger()
    tagger.open(str(folder / "model-best" / "model.crfsuite"))
    return tagger


def load(task: Task, folder: Path) -> Language:
    tagger = open_tagger(folder)
    return as_pipeline(task, lambda words: tagger.tag(features(words)))


def on_ready_features(folder: Path, docs: Sequence[Doc]) -> Callable[[], object]:
    """Return a job that only tags. The features are in CRFsuite's own C++ structures already."""
    tagger = open_tagger(folder)
    sentences = ([token.text for token in sentence] for doc in docs for sentence in doc.sents)
    ready = [pycrfsuite.ItemSequence(features(words)) for words in sentences]
    return lambda: [tagger.tag(items) for items in ready]
