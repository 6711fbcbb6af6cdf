"""Training one component by passes of `nlp.update`, and scoring it on gold tokens."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field, replace
from random import Random
from statistics import mean
from typing import Any

import numpy as np
import spacy
from spacy.language import Language
from spacy.tokens import Doc
from spacy.training import Example
from tqdm import tqdm

from spacy_guided import defaults

from ..peers.guided import CONFIGS
from .corpora import prepare
from .measure import unlabelled
from .scoring import f_score, score, spans_in, tags_right


@dataclass(frozen=True)
class Run:
    corpus: str
    model: dict[str, Any] = field(default_factory=dict)
    component: dict[str, Any] = field(default_factory=dict)
    initialize: dict[str, Any] = field(default_factory=dict)
    # The annotation that the pipeline is given beside the words. A chunker always gets tags.
    given: tuple[str, ...] = ()
    hidden_labels: float = 0
    passes: int = 12
    split: str = "test"
    seed: int = 0


def shipped_model(config: str) -> dict[str, Any]:
    (component,) = spacy.util.load_config(CONFIGS / f"{config}.cfg")["components"].values()
    return dict(component["model"])


def gold_docs(run: Run, nlp: Language, split: str) -> list[Doc]:
    docs = prepare(run.corpus).docs(split, nlp.vocab)
    types = run.component.get("phrase_types")
    for doc in docs if types else ():
        doc.spans["chunks"] = [span for span in doc.spans["chunks"] if span.label_ in types]
    return docs


def inputs(run: Run, gold: Sequence[Doc], *more: str) -> list[Doc]:
    tags = ["TAG"] if prepare(run.corpus).kind == "chunker" else []
    return unlabelled(gold, gold[0].vocab, *{*run.given, *tags, *more})


def train(run: Run) -> Language:
    task, random = prepare(run.corpus), Random(run.seed)
    nlp = spacy.blank(task.lang)
    basic = {"templates": defaults.FACTORY_MODELS[task.kind]["templates"]}  # and not `auto`
    config = {**run.component, "model": {**basic, **run.model, "seed": run.seed}}
    nlp.add_pipe(f"guided_{task.kind}", task.kind, config=config)
    nlp.config["initialize"]["components"][task.kind] = run.initialize
    gold = gold_docs(run, nlp, "train")
    if run.corpus == "conll2000" and run.split == "test":
        # Its dev data was cut from the official training file, which published results use whole.
        gold += gold_docs(run, nlp, "dev")
    for token in (token for doc in gold for token in doc) if run.hidden_labels else ():
        token.tag = token.tag if random.random() >= run.hidden_labels else 0
    examples = [Example(*pair) for pair in zip(inputs(run, gold), gold, strict=True)]
    nlp.initialize(lambda: examples)
    for _ in range(run.passes):
        random.shuffle(examples)
        for batch in spacy.util.minibatch(examples, 32):
            nlp.update(batch)
    return nlp


def evaluate(run: Run) -> dict[str, float]:
    """The score overall, given sentence starts, and on known and unknown words."""
    nlp, kind = train(run), prepare(run.corpus).kind
    gold = gold_docs(run, nlp, run.split)
    found = list(nlp.pipe(inputs(run, gold)))
    with_starts = list(nlp.pipe(inputs(run, gold, "SENT_START")))
    seen = {token.orth for doc in gold_docs(run, nlp, "train") for token in doc}
    known = [np.array([token.orth in seen for token in doc]) for doc in gold]
    scores = {"all": score(kind, gold, found), "starts": score(kind, gold, with_starts)}
    for name, wanted in [("known", True), ("unknown", False)]:
        if kind == "tagger":
            scores[name] = 100 * tags_right(gold, found)[np.concatenate(known) == wanted].mean()
        else:
            # One unknown word makes a span unknown.
            sides = [
                {x for x in spans_in(kind, docs) if known[x[0]][x[1] : x[2]].all() == wanted}
                for docs in (gold, found)
            ]
            scores[name] = f_score(*sides)
    return scores


def evaluate_all(runs: Sequence[Run], seeds: int, processes: int) -> Iterator[dict[str, str]]:
    """For each run, the mean of each score, and half the range of the overall one."""
    for corpus in {run.corpus for run in runs}:
        prepare(corpus)
    jobs = [replace(run, seed=seed) for run in runs for seed in range(seeds)]
    with ProcessPoolExecutor(processes) as pool:
        results = list(tqdm(pool.map(evaluate, jobs), total=len(jobs), desc="Training"))
    for group in spacy.util.minibatch(results, seeds):
        cells = {name: f"{mean(scores[name] for scores in group):.2f}" for name in group[0]}
        spread = np.ptp([scores["all"] for scores in group]) / 2
        yield {**cells, "all": cells["all"] + (f" ± {spread:.2f}" if seeds > 1 else "")}
