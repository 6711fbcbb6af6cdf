"""`train --unlabelled` on samples of a corpus: `python -m benchmarks.teacher`.

The rest of the training split is the raw text. Each run takes about twelve minutes of two cores.
"""

import subprocess
import sys
import time
from pathlib import Path
from random import Random

import spacy
import srsly
import typer
from spacy.tokens import DocBin
from spacy.vocab import Vocab

from spacy_guided.corpora.sentences import build_doc, split_doc
from spacy_guided.storage.files import write_whole
from spacy_guided.tokens.joining import with_text

from .helpers.corpora import CACHE, prepare
from .helpers.forms import Trial
from .helpers.tables import print_table

RUNS = ["conll2003_articles 500 0", "conll2003_articles 500 1", "conll2003_articles 500 2"]
RUNS += ["conll2003_articles 150 0", "kind 500 0"]


def write_sample(corpus: str, n_sentences: int, seed: int, folder: Path) -> None:
    vocab = Vocab()
    docs = [list(split_doc(doc)) for doc in prepare(corpus).docs("train", vocab)]
    drawn = Random(seed).sample([sentence for doc in docs for sentence in doc], n_sentences)
    labelled = DocBin(docs=(build_doc(vocab, [sentence]) for sentence in drawn))
    write_whole(folder / "labelled.spacy", labelled.to_bytes())
    taken = set(map(id, drawn))
    rest = filter(None, ([x for x in doc if id(x) not in taken] for doc in docs))
    texts = ({"text": with_text(build_doc(vocab, sentences)).text} for sentences in rest)
    srsly.write_jsonl(folder / "raw.jsonl", texts)


def main(runs: list[str] = typer.Argument(None), split: str = "test") -> None:  # noqa: B008
    rows = []
    for run in runs or RUNS:
        corpus, n_sentences, seed = run.split()
        task, folder = prepare(corpus), CACHE / f"teacher_{run.replace(' ', '_')}"
        write_sample(corpus, int(n_sentences), int(seed), folder)
        command = [sys.executable, "-m", "spacy_guided", "train", folder / "labelled.spacy"]
        command += ["--layers", "entities", "--lang", task.lang, "--test", task.path(split)]
        row = [run]
        for name, flags in ("plain", []), ("student", ["--unlabelled", folder / "raw.jsonl"]):
            started = time.perf_counter()
            subprocess.run([*command, *flags, "-o", folder / name, "--overwrite"], check=True)
            minutes = (time.perf_counter() - started) / 60
            nlp = spacy.load(folder / name / "model-best")
            row.append(
                f"{Trial(nlp, task.kind, task.docs(split, nlp.vocab)).on_gold_sentences():.1f}"
            )
        rows.append([*row, f"{minutes:.1f}"])
    print_table(["Corpus, sentences, sample", "Plain", "Student", "Minutes"], rows)


if __name__ == "__main__":
    typer.run(main)
