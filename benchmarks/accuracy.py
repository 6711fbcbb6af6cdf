"""The default and the best settings on every corpus: `python -m benchmarks.accuracy`."""

from dataclasses import replace
from functools import partial

import typer

from .helpers.runs import Run, evaluate_all, shipped_model
from .helpers.tables import print_table

NOUN_PHRASES = {"phrase_types": ["NP"]}


def rows() -> list[tuple[str, str, Run]]:
    accurate = partial(Run, passes=20)
    tagger, ner = shipped_model("tagger_accurate"), shipped_model("ner_accurate")
    chunker = {"templates": ["chunks_accurate"], "margin": 160, "beam_gap": 400}
    return [
        ("EWT", "basic", Run("ewt")),
        ("EWT", "accurate", accurate("ewt", tagger)),
        ("EWT", "basic, half the labels hidden", Run("ewt", hidden_labels=0.5)),
        ("ParTUT", "basic", Run("partut")),
        ("CoNLL-2003", "basic", Run("conll2003")),
        ("CoNLL-2003", "accurate", accurate("conll2003", ner)),
        ("CoNLL-2003", "accurate, one article a Doc", accurate("conll2003_articles", ner)),
        ("KIND news", "basic", Run("kind")),
        ("KIND news", "accurate", accurate("kind", ner)),
        ("WNUT-17", "basic", Run("wnut17")),
        ("WNUT-17", "accurate", accurate("wnut17", ner)),
        ("WNUT-17", "accurate, recall_bias 80", accurate("wnut17", {**ner, "recall_bias": 80})),
        ("CoNLL-2000 NP", "basic", Run("conll2000", {}, NOUN_PHRASES)),
        ("CoNLL-2000 NP", "accurate", accurate("conll2000", chunker, NOUN_PHRASES)),
        ("CoNLL-2000 all", "basic", Run("conll2000")),
        ("CoNLL-2000 all", "accurate", accurate("conll2000", chunker)),
    ]


def main(only: str = "", split: str = "test", seeds: int = 3, processes: int = 2) -> None:
    """`--only` keeps the rows whose name has that text."""
    chosen = [row for row in rows() if only in f"{row[0]} {row[1]}"]
    results = evaluate_all([replace(run, split=split) for *_, run in chosen], seeds, processes)
    print_table(
        ["Corpus", "Settings", "Score", "Given sentence starts", "Known", "Unknown"],
        [[*row[:2], *cells.values()] for row, cells in zip(chosen, results, strict=True)],
    )


if __name__ == "__main__":
    typer.run(main)
