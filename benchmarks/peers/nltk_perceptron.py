"""NLTK's greedy averaged perceptron, with its own features and its default five passes."""

import random
import time
from pathlib import Path

import srsly
from nltk.tag.perceptron import PerceptronTagger
from spacy.language import Language

from ..helpers.task import Task
from .sentences import as_pipeline, labelled_sentences


def train(task: Task, folder: Path) -> float:
    random.seed(0)
    started = time.perf_counter()
    tagger = PerceptronTagger(load=False)
    tagger.train([list(zip(*pair, strict=True)) for pair in labelled_sentences(task, "train")])
    (folder / "model-best").mkdir(exist_ok=True)
    srsly.write_json(folder / "model-best" / "model.json", tagger.encode_json_obj(), indent=0)
    return time.perf_counter() - started


def load(task: Task, folder: Path) -> Language:
    tagger = PerceptronTagger.decode_json_obj(srsly.read_json(folder / "model-best" / "model.json"))
    return as_pipeline(task, lambda words: [label for _, label in tagger.tag(words)])
