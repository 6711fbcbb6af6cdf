"""Trials: the folds' pipelines, which are trained only to be scored on held-out Docs."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing
from functools import partial
from statistics import mean
from typing import Any

import numpy as np
from spacy.language import Language
from spacy.tokens import Doc
from spacy.training import Example
from thinc.api import Config
from tqdm import tqdm

from ...registry.scorers import get_spans_to_score
from ...tokenization.detokenization import ensure_text, text_of, unannotated_copy
from ...util.workers import Worker, can_fork
from ..fitting.trainer import Trainer
from ..planning.plan import Plan
from .folds import Fold

CreateTrainer = Callable[[Config, Sequence[Doc]], Trainer]


class Trial:
    """One fold's pipeline, with the held-out Docs that it is scored on."""

    def __init__(self, nlp: Language, held_out: list[Doc], plan: Plan) -> None:
        self.nlp, self.held_out = nlp, held_out
        self._plan, names = plan, nlp.pipe_names
        learning = [names.index(x.name) for x in plan.learning_components]
        # A base's components are slow. Those before ours need run only once, and those after ours
        # do not affect the passes or the bias.
        before, self._scored = names[: learning[0]], names[learning[0] : learning[-1] + 1]
        self._gold = held_out if plan.scores_gold_tokens else list(map(ensure_text, held_out))
        self._docs = self._run_components(before, self._unlabelled_docs())

    def with_more_docs(self, more: Sequence[Doc]) -> "Trial":
        """Return a trial of the same pipeline that is scored on these Docs too."""
        return Trial(self.nlp, [*self.held_out, *more], self._plan) if more else self

    def _unlabelled_docs(self) -> list[Doc]:
        return unlabelled_copies(self._gold, self._plan, self.nlp.tokenizer)

    def _run_components(self, names: Sequence[str], docs: list[Doc]) -> list[Doc]:
        others = [name for name in self.nlp.pipe_names if name not in names]
        return list(self.nlp.pipe(docs, disable=others))

    def predict(self) -> list[Example]:
        """Run the pipeline on the held-out Docs, and pair each prediction with its gold Doc."""
        docs = self._run_components(self._scored, [doc.copy() for doc in self._docs])
        return list(map(Example, docs, self._gold))

    def set_recall_bias(self, name: str, bias: float) -> None:
        """Set the `recall_bias` of the named component."""
        pipe: Any = self.nlp.get_pipe(name)
        pipe.sequence_model.set_recall_bias(bias)

    def count_spans(self, name: str, bias: float) -> np.ndarray:
        """Run one component alone at this recall bias, and count the spans of each held-out Doc.

        RETURNS (np.ndarray): A row for each Doc, with its correct, predicted and gold spans.
        """
        pipe: Any = self.nlp.get_pipe(name)
        usual_bias = pipe.sequence_model.learner.settings.recall_bias
        self.set_recall_bias(name, bias)
        docs = self._run_components([name], self._unlabelled_docs())
        self.set_recall_bias(name, usual_bias)
        layer, examples = pipe.layers[-1], map(Example, docs, self._gold)
        pairs = (get_spans_to_score(layer, x) for x in examples if layer.is_in(x.reference))
        rows = [(len(spans.keys() & gold), len(spans), len(gold)) for spans, gold in pairs]
        return np.array(rows, dtype=int).reshape(-1, 3)


def unlabelled_copies(gold: list[Doc], plan: Plan, tokenize: Callable[[str], Doc]) -> list[Doc]:
    """Make Docs to predict on: from the gold tokens if the plan scores those, or else raw text."""
    return [
        unannotated_copy(doc) if plan.scores_gold_tokens else tokenize(text_of(doc)) for doc in gold
    ]


def pooled_scores(trials: Sequence[Trial], names: Sequence[str]) -> Iterator[float]:
    """Yield each named component's score on the held-out Docs of all the folds together."""
    examples = [example for trial in trials for example in trial.predict()]
    for name in names:
        pipe: Any = trials[0].nlp.get_pipe(name)
        yield pipe.weighted_score(examples)


class FoldTrainer:
    """Trains one fold's model and scores it on the fold's held-out Docs, inside a `Worker`."""

    def __init__(self, trainer: Trainer, fold: Fold, plan: Plan) -> None:
        self._trainer, self.nlp, self._fold, self._plan = trainer, trainer.nlp, fold, plan
        self._trial = Trial(self.nlp, [*fold.held_out, *fold.pseudo_labelled], plan)

    def train_pass(self, scored: Sequence[str]) -> float:
        """Train for one pass. Returns the mean held-out score of the `scored` components, or 0."""
        self._trainer.train_pass()
        return mean(pooled_scores([self._trial], scored)) if scored else 0.0

    def count_spans(self, name: str, bias: float) -> np.ndarray:
        """Count the correct, predicted and gold spans of each held-out Doc that has gold labels."""
        return Trial(self.nlp, self._fold.held_out, self._plan).count_spans(name, bias)


def start_fold_workers(
    plan: Plan, folds: Sequence[Fold], create: CreateTrainer, cleanup: ExitStack, n_local: int
) -> list[Worker[FoldTrainer]]:
    """Start a worker for each fold, which `cleanup` closes. All but the first `n_local` are forked.

    A fork has the data and the word tables already, so it pays even on a few hundred sentences.
    """
    config, workers = plan.config(), []

    def build(fold: Fold) -> FoldTrainer:
        return FoldTrainer(create(config, fold.training), fold, plan)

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
    """Train every fold and the final model for one pass, in parallel. Returns the fold scores."""
    for worker in workers:
        worker.submit(FoldTrainer.train_pass, scored)
    if final:
        final.submit(Trainer.train_pass)
        if final.local_state:  # in another process, it need not keep in step
            final.result()
    return [worker.result() for worker in workers]
