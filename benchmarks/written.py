"""Accuracy on text as people write it, beside spaCy: `python -m benchmarks.written`.

We run `train`, and spaCy trains its config for accuracy. Both have GloVe's vectors in English.
"""

import os
from collections.abc import Callable
from pathlib import Path
from statistics import mean
from typing import Annotated

import typer
from spacy.tokens import Doc

from spacy_guided.corpora import read_docs

from .helpers.corpora import CORPORA, prepare
from .helpers.forms import Trial, same_length, wrapped
from .helpers.systems import SYSTEMS, System
from .helpers.tables import print_table

Measure = Callable[[Trial], float]
LOWER, UPPER = same_length(str.lower), same_length(str.upper)


def hyphenated_found(trial: Trial) -> float:
    """The number of gold entities with a hyphen inside a word that are found from raw text."""

    def hyphenated(doc: Doc) -> set[tuple[int, int, str]]:
        entities = (x for x in doc.ents if any("-" in word[1:-1] for word in x.text.split()))
        return {(x.start_char, x.end_char, x.label_) for x in entities}

    return sum(len(hyphenated(doc) & hyphenated(gold)) for doc, gold in trial.pairs())


def contractions_right(trial: Trial) -> float:
    """The share of the words made of a preposition and an article that are tagged as either."""
    file = Path(os.environ["GUIDED_CORPORA"]) / CORPORA["partut_written"][2][0][0]
    written, split = (
        {x.lower_ for doc in read_docs(file, trial.nlp.vocab, split_contractions=s) for x in doc}
        for s in (False, True)
    )
    verdicts = [
        doc.char_span(x.idx, x.idx + 1, alignment_mode="expand")[0].tag_ in ("ADP", "DET")
        for doc, gold in trial.pairs()
        for x in gold
        if x.tag_ == "ADP" and x.lower_ in written - split
    ]
    return 100 * mean(verdicts)


_SHARED: dict[str, Measure] = {
    "gold tokens": Trial.project_to_gold,
    "raw text": Trial.on_text,
    "raw text in lower case": lambda trial: trial.on_text(LOWER),
    "raw text in capitals": lambda trial: trial.on_text(UPPER),
    "raw text wrapped at 72 columns": lambda trial: trial.on_text(wrapped),
    "labels unchanged by respelling": Trial.unchanged_by_spelling,
}
MEASURES: dict[str, dict[str, Measure]] = {
    "conll2003": {**_SHARED, "hyphenated entities found in raw text": hyphenated_found},
    "uner": _SHARED,
    "ewt": {
        **_SHARED,
        "raw text, by spaCy's tag_acc": Trial.spacy_tag_acc,
        "lower case, by spaCy's tag_acc": lambda trial: trial.spacy_tag_acc(LOWER),
    },
    "partut_written": {**_SHARED, "contractions tagged ADP or DET": contractions_right},
}


def measure(system: System, corpus: str, split: str, retrain: bool) -> list[float]:
    task = prepare(corpus)
    system.trained(task, again=retrain)
    nlp = system.code.load(task, system.folder(task))
    trial = Trial(nlp, task.kind, task.docs(split, nlp.vocab))
    return [one(trial) for one in MEASURES[corpus].values()]


def main(
    corpus: Annotated[list[str] | None, typer.Option(help=f"From: {', '.join(MEASURES)}.")] = None,
    split: str = "test",
    seeds: int = 3,
    retrain: Annotated[bool, typer.Option(help="Train our own models afresh.")] = True,
    peer: bool = True,
) -> None:
    for name in corpus or MEASURES:
        ours = SYSTEMS["train_vectors" if prepare(name).lang == "en" else "train"]
        runs = [measure(ours.with_seed(seed), name, split, retrain) for seed in range(seeds)]
        columns = {"guided": [mean(figures) for figures in zip(*runs, strict=True)]}
        if peer:
            columns["spaCy"] = measure(SYSTEMS["spacy_raw"], name, split, retrain=False)
        rows = zip(MEASURES[name], *columns.values(), strict=True)
        print_table([name, *columns], [[row[0], *(f"{x:.2f}" for x in row[1:])] for row in rows])


if __name__ == "__main__":
    typer.run(main)
