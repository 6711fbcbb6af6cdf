"""`label --choose` against random choice, in a simulation: `python -m benchmarks.choosing`.

Both start from the same random sentences. The corpus's own labels stand in for the annotator.
"""

from collections.abc import Iterable
from pathlib import Path
from random import Random
from statistics import mean
from tempfile import TemporaryDirectory

import spacy
import srsly
import typer
from spacy.language import Language
from spacy.tokens import Doc
from spacy.vocab import Vocab

from spacy_guided import train
from spacy_guided.corpora.sentences import build_doc, split_doc
from spacy_guided.inference.options import LabelOptions
from spacy_guided.inference.run import label_files
from spacy_guided.tokenization.detokenization import ensure_text

from .helpers.corpora import prepare
from .helpers.forms import Trial
from .helpers.tables import print_table
from .helpers.task import Task

# The tokens that have been labelled at the start, and after each round.
BUDGETS = (1500, 3500, 5500, 7500)
MAX_CHOSEN = 1000


def fitted(task: Task, docs: Iterable[Doc]) -> Language:
    return train(list(docs), layers="entities", lang=task.lang, quiet=True)


def filled(taken: list[int], offered: Iterable[int], pool: list[Doc], budget: int) -> list[int]:
    taken, n_tokens = list(taken), sum(len(pool[index]) for index in taken)
    for index in offered:
        if (n_tokens := n_tokens + len(pool[index])) > budget:
            break
        taken.append(index)
    return taken


def chosen(nlp: Language, pool: list[Doc], taken: list[int]) -> list[int]:
    with TemporaryDirectory() as name:
        model, texts, output = (Path(name, x) for x in ("model", "texts.jsonl", "chosen.jsonl"))
        nlp.to_disk(model)
        rest = sorted(set(range(len(pool))) - set(taken))
        srsly.write_jsonl(texts, ({"id": i, "text": ensure_text(pool[i]).text} for i in rest))
        label_files(str(model), [texts], output, None, LabelOptions(choose=MAX_CHOSEN), print)
        return list(dict.fromkeys(record["id"] for record in srsly.read_jsonl(output)))


def first_batch(task: Task, split: str, seed: int) -> list[float]:
    """The F1 after a first batch that is chosen with no model, and after a random one."""
    vocab = Vocab()
    pool = [build_doc(vocab, [x]) for doc in task.docs("train", vocab) for x in split_doc(doc)]
    pool = Random(seed).sample(pool, len(pool) // 2)
    orders = chosen(spacy.blank(task.lang), pool, []), range(len(pool))
    models = (fitted(task, (pool[i] for i in filled([], x, pool, BUDGETS[1]))) for x in orders)
    return [Trial(nlp, task.kind, task.docs(split, nlp.vocab)).on_text() for nlp in models]


def simulate(task: Task, split: str, seed: int) -> list[float]:
    """The F1 by choice, at random, and at random with twice the tokens."""
    vocab = Vocab()
    pool = [build_doc(vocab, [x]) for doc in task.docs("train", vocab) for x in split_doc(doc)]
    order = Random(seed).sample(range(len(pool)), len(pool))
    taken = filled([], order, pool, BUDGETS[0])
    for budget in BUDGETS[1:]:
        nlp = fitted(task, (pool[index] for index in taken))
        taken = filled(taken, chosen(nlp, pool, taken), pool, budget)
    samples = [taken, *(filled([], order, pool, times * BUDGETS[-1]) for times in (1, 2))]
    models = (fitted(task, (pool[index] for index in sample)) for sample in samples)
    return [Trial(nlp, task.kind, task.docs(split, nlp.vocab)).on_text() for nlp in models]


def main(
    corpora: list[str] = typer.Argument(None),  # noqa: B008
    split: str = "test",
    seeds: int = 3,
    no_model: bool = False,
) -> None:
    """`--no-model` compares only a first batch, which is chosen by diversity."""
    rows, run_once = [], first_batch if no_model else simulate
    for corpus in corpora or ["conll2003", "kind"]:
        runs = [run_once(prepare(corpus), split, seed) for seed in range(seeds)]
        gains = ", ".join(f"{run[0] - run[1]:+.1f}" for run in runs)
        rows.append([corpus, *(f"{mean(x):.1f}" for x in zip(*runs, strict=True)), gains])
    larger = [] if no_model else ["Random, twice the tokens"]
    print_table(["Corpus", "Chosen", "Random", *larger, "Gains"], rows)


if __name__ == "__main__":
    typer.run(main)
