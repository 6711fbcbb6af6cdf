"""`train --unlabelled` on samples of a corpus: `python -m benchmarks.teacher`.

The rest of the training split is the raw text, as whole documents unless a run's name ends in
"sentences". Each run has `--vectors auto`, and takes about ten minutes of two cores.
"""

import time
from pathlib import Path
from random import Random
from typing import Any
from unittest.mock import patch

import spacy
import srsly
import typer
from spacy.tokens import DocBin
from spacy.vocab import Vocab

from spacy_guided import train
from spacy_guided.corpora.sentences import build_doc, split_doc
from spacy_guided.inference.sentence_index import SentenceIndex
from spacy_guided.storage.files import write_atomic
from spacy_guided.tokenization.detokenization import ensure_text
from spacy_guided.training.distillation import pseudo_labelling
from spacy_guided.training.options import TrainOptions

from .helpers.corpora import CACHE, prepare
from .helpers.forms import Trial
from .helpers.measure import in_new_process, peak_megabytes, seconds, unlabelled
from .helpers.scoring import score
from .helpers.tables import print_table
from .helpers.task import Task

RUNS = [f"{corpus} 500 {seed}" for corpus in ("conll2003_articles", "kind") for seed in range(3)]
RUNS += ["conll2003_articles 500 0 sentences"]
TIMED_DOCS = 40


def write_sample(
    corpus: str, n_sentences: int, seed: int, as_sentences: bool, folder: Path
) -> None:
    vocab = Vocab()
    docs = [list(split_doc(doc)) for doc in prepare(corpus).docs("train", vocab)]
    drawn = Random(seed).sample([sentence for doc in docs for sentence in doc], n_sentences)
    labelled = DocBin(docs=(build_doc(vocab, [sentence]) for sentence in drawn))
    write_atomic(folder / "labelled.spacy", labelled.to_bytes())
    taken = set(map(id, drawn))
    rest = filter(None, ([x for x in doc if id(x) not in taken] for doc in docs))
    if as_sentences:
        rest = ([sentence] for sentences in rest for sentence in sentences)
    texts = (ensure_text(build_doc(vocab, sentences)).text for sentences in rest)
    # `--test` would leave these out too, but would have the slow teacher label the test split.
    scored = SentenceIndex(prepare(corpus).docs("test", vocab))
    records = ({"text": text} for text in texts if not scored.overlaps_with(text))
    srsly.write_jsonl(folder / "raw.jsonl", records)


def train_and_keep_teacher(*arguments: Any, **options: Any) -> Any:
    """The teacher's files are kept too, so a run on the same sample need not fine-tune again."""
    label = patch(
        f"{pseudo_labelling.__package__}.student.pseudo_label", wraps=pseudo_labelling.pseudo_label
    )
    with patch.object(pseudo_labelling, "shutil"), label as calls:
        train(*arguments, **options)
    return calls.call_args.args[0]


def times_as_fast(student: Any, teacher: Any, task: Task) -> float:
    """On one core, and on text that neither has met."""
    import torch

    torch.set_num_threads(1)
    dev = task.docs("dev", student.vocab)
    ours, theirs = (unlabelled(docs, student.vocab) for docs in (dev, dev[:TIMED_DOCS]))
    our_speed = sum(map(len, ours)) / seconds(lambda: list(student.pipe(ours)))
    return our_speed * seconds(lambda: teacher.label(theirs)) / sum(map(len, theirs))


def measure(run: str, score_teacher: bool, minutes: float) -> dict[str, float]:
    corpus, n_sentences, seed, *form = run.split()
    folder = CACHE / f"teacher_{corpus}_{n_sentences}_{seed}"
    task, data = prepare(corpus), folder / "labelled.spacy"
    write_sample(corpus, int(n_sentences), int(seed), bool(form), folder)
    options = {"layers": "entities", "lang": task.lang, "vectors": "auto", "overwrite": True}
    raw, started = folder / "raw.jsonl", time.perf_counter()
    teacher = train_and_keep_teacher(
        data, folder / "student", unlabelled=raw, minutes=minutes, **options
    )
    duration = time.perf_counter() - started
    student = spacy.load(folder / "student" / "model-best")
    gold = task.docs("test", student.vocab)
    figures = {
        "Student": Trial(student, task.kind, gold).on_gold_sentences(),
        "Student, raw text": Trial(student, task.kind, gold).on_text(),
        "Minutes": duration / 60,
        "GB": peak_megabytes() / 1024,
    }
    if score_teacher:
        teacher.label(by_teacher := unlabelled(gold, student.vocab))
        figures["Teacher"] = score(task.kind, gold, by_teacher)
        figures["Times as fast"] = times_as_fast(student, teacher, task)
    return figures


def main(
    runs: list[str] = typer.Argument(None),  # noqa: B008
    score_teacher: bool = True,
    minutes: float = TrainOptions.minutes,
) -> None:
    """Scoring the teacher takes two more minutes for each run. On one core, double `--minutes`."""
    # Each has a process of its own, so that the peak of memory is that run's.
    results = {run: in_new_process(measure, run, score_teacher, minutes) for run in runs or RUNS}
    names = list(dict.fromkeys(name for own in results.values() for name in own))
    rows = [
        [run, *(f"{own[name]:.1f}" if name in own else "" for name in names)]
        for run, own in results.items()
    ]
    print_table(["Corpus, sentences, sample", *names], rows)


if __name__ == "__main__":
    typer.run(main)
