"""CRFsuite with k-means clusters of the word vectors, which suit a CRF better than raw values.

See Guo et al. 2014, "Revisiting Embedding Features for Simple Semi-supervised Learning".
"""

import time
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np
import srsly
from spacy.language import Language

from ..helpers.corpora import vectors_file
from ..helpers.task import Task
from . import crfsuite
from .sentences import as_pipeline

N_WORDS, CLUSTER_COUNTS = 200_000, (50, 250, 1000)
Clusters = dict[str, list[int]]


def learn_clusters() -> Clusters:
    from sklearn.cluster import MiniBatchKMeans

    with vectors_file().open(encoding="utf-8") as file:
        words, numbers = zip(*(line.split(" ", 1) for line in islice(file, N_WORDS)), strict=True)
    table = np.loadtxt(numbers, dtype=np.float32)
    table /= np.linalg.norm(table, axis=1, keepdims=True)
    ids = [MiniBatchKMeans(n, random_state=0).fit_predict(table) for n in CLUSTER_COUNTS]
    return dict(zip(words, np.transpose(ids).tolist(), strict=True))


def features(clusters: Clusters, words: list[str]) -> list[list[str]]:
    rows, ids = crfsuite.features(words), [(), *(clusters.get(x.lower(), ()) for x in words), ()]
    for i, row in enumerate(rows, start=1):
        for k in (-1, 0, 1):
            row.extend(f"cluster{k},{level}={x}" for level, x in enumerate(ids[i + k]))
    return rows


def train(task: Task, folder: Path) -> float:
    started, clusters = time.perf_counter(), learn_clusters()
    crfsuite.train(task, folder, partial(features, clusters))
    srsly.write_msgpack(folder / "model-best" / "clusters.msgpack", clusters)
    return time.perf_counter() - started


def load(task: Task, folder: Path) -> Language:
    tagger = crfsuite.open_tagger(folder)
    clusters = srsly.read_msgpack(folder / "model-best" / "clusters.msgpack")
    return as_pipeline(task, lambda words: tagger.tag(features(clusters, words)))
