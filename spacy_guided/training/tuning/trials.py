"""Pipelines in training, each with the Docs that it is scored on."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing
from functools import partial
from statistics import mean
from typing import Any

import numpy as np
from spacy.language import Language
from spacy.tokens import Doc
from spacy.training import Example
from tqdm import tqdm

from ...features.resources.vectors.table import load_table
from ...pipeline.base import layers_of
from ...registry.scorers import judged_and_gold
from ...tokenization.detokenization import bare_copy, text_of, with_text
from ...util.workers import Worker, can_fork
from ..fitting.trainer import Trainer, fit
from ..planning.plan import Plan
from .folds import Fold


class Trial:
    """A pipeline, with the Docs that it has not seen."""

    def __init__(self, nlp: Language, held_out: list[Doc], plan: Plan) -> None:
        self.nlp, self.held_out = nlp, held_out
        self._plan, names = plan, nlp.pipe_names
        learning = [names.index(x.name) for x in plan.learning_components]
        # A base's components are slow. Those before ours need run only once, and no later one
        # has a say in the passes or the bias.
        before, self._scored = names[: learning[0]], names[learning[0] : learning[-1] + 1]
        self._has_gold_tokens = plan.scores_gold_tokens
        self._gold = held_out if plan.scores_gold_tokens else list(map(with_text, held_out))
        self._docs = self._run(before, self._bare_docs())

    def also_scored_on(self, more: Sequence[Doc]) -> "Trial":
        """The same pipeline, scored on these Docs too."""
        return Trial(self.nlp, [*self.held_out, *more], self._plan) if more else self

    def _bare_docs(self) -> list[Doc]:
        if self._has_gold_tokens:
            return list(map(bare_copy, self._gold))
        return [self.nlp.tokenizer(text_of(doc)) for doc in self._gold]

    def _run(self, names: Sequence[str], docs: list[Doc]) -> list[Doc]:
        others = [name for name in self.nlp.pipe_names if name not in names]
        return list(self.nlp.pipe(docs, disable=others))

    def answers(self) -> list[Example]:
        docs = self._run(self._scored, [doc.copy() for doc in self._docs])
        return list(map(Example, docs, self._gold))

    def set_recall_bias(self, name: str, bias: float) -> None:
        pipe: Any = self.nlp.get_pipe(name)
        pipe.sequence_model.set_recall_bias(bias)

    def span_counts(self, name: str, bias: float) -> np.ndarray:
        """The right, predicted and gold spans of each Doc, by one component alone at this bias."""
        self.set_recall_bias(name, bias)
        examples = list(map(Example, self._run([name], self._bare_docs()), self._gold))
        self.set_recall_bias(name, 0)
        layer = layers_of(self.nlp.get_pipe(name))[-1]
        pairs = (judged_and_gold(layer, x) for x in examples if layer.is_in(x.reference))
        rows = [(len(found.keys() & gold), len(found), len(gold)) for found, gold in pairs]
        return np.array(rows, dtype=int).reshape(-1, 3)


def pooled_scores(trials: Sequence[Trial], names: Sequence[str]) -> Iterator[float]:
    """Each component's score on the held-out Docs of all the trials together."""
    examples = [example for trial in trials for example in trial.answers()]
    for name in names:
        pipe: Any = trials[0].nlp.get_pipe(name)
        yield pipe.weighted_score(examples)


class FoldTrainer:
    """One fold's model in training, with its held-out Docs. It is the state of a `Worker`."""

    def __init__(self, trainer: Trainer, fold: Fold, plan: Plan) -> None:
        self._trainer, self.nlp, self._fold, self._plan = trainer, trainer.nlp, fold, plan
        self._trial = Trial(self.nlp, [*fold.held_out, *fold.model_labelled], plan)

    def make_pass(self, scored: Sequence[str]) -> float:
        """Train for one pass. Returns the mean held-out score of the `scored` components, or 0."""
        self._trainer.make_pass()
        return mean(pooled_scores([self._trial], scored)) if scored else 0.0

    def span_counts(self, name: str, bias: float) -> np.ndarray:
        """As `Trial.span_counts`, without the teacher's Docs."""
        return Trial(self.nlp, self._fold.held_out, self._plan).span_counts(name, bias)


def start_folds(
    plan: Plan, folds: Sequence[Fold], start: Language, cleanup: ExitStack, n_local: int
) -> list[Worker[FoldTrainer]]:
    """A worker for each fold, which `cleanup` closes. All but the first `n_local` are forked.

    A fork has the data and the word tables already, so it pays even on a few hundred sentences.
    """
    config, workers = plan.config(), []
    # A fold's model meets no other words than the data's.
    vectors = load_table(plan.vectors).only(start.vocab.strings) if plan.vectors else None

    def build(fold: Fold) -> FoldTrainer:
        return FoldTrainer(fit(config, fold.training, start, vectors, plan.term_tables), fold, plan)

    for index, fold in enumerate(tqdm(folds, desc="Preparing features", leave=False, disable=None)):
        # A base's components may not survive a fork.
        make = Worker.forked if index >= n_local and can_fork() and not plan.base else Worker
        workers.append(cleanup.enter_context(closing(make(partial(build, fold)))))
    return workers


def train_one_pass(
    workers: Sequence[Worker[FoldTrainer]],
    final: Worker[Trainer] | None = None,
    scored: Sequence[str] = (),
) -> list[float]:
    """Train every fold and the final model for one pass, side by side. Returns the fold scores."""
    for worker in workers:
        worker.submit(FoldTrainer.make_pass, scored)
    if final:
        final.submit(Trainer.make_pass)
        if final.local_state:  # in another process, it need not keep in step
            final.result()
    return [worker.result() for worker in workers]
