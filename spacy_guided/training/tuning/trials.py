"""Pipelines in training, each with the Docs that it is scored on."""

from collections.abc import Iterator, Sequence
from statistics import mean
from typing import Any

import numpy as np
from spacy.language import Language
from spacy.tokens import Doc
from spacy.training import Example

from ...registry.scorers import judged_and_gold
from ...tokenization.detokenization import bare_copy, text_of, with_text
from ..fitting.trainer import Trainer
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

    def judged_by(self, more: Sequence[Doc]) -> "Trial":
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

    def span_counts(self, name: str, bias: float) -> np.ndarray:
        """The right, predicted and gold spans of each Doc, by one component alone at this bias."""
        pipe: Any = self.nlp.get_pipe(name)
        pipe.sequence_model.set_recall_bias(bias)
        examples = list(map(Example, self._run([name], self._bare_docs()), self._gold))
        pipe.sequence_model.set_recall_bias(0)
        layer = pipe.layers[-1]
        pairs = (judged_and_gold(layer, x) for x in examples if layer.is_in(x.reference))
        rows = [(len(found.keys() & gold), len(found), len(gold)) for found, gold in pairs]
        return np.array(rows, dtype=int).reshape(-1, 3)


def pooled_scores(trials: Sequence[Trial], names: Sequence[str]) -> Iterator[float]:
    """Each component's score on the held-out Docs of all the trials together."""
    examples = [example for trial in trials for example in trial.answers()]
    for name in names:
        pipe: Any = trials[0].nlp.get_pipe(name)
        yield pipe.weighted_score(examples)


class FoldRun:
    """One fold's trial while it learns. A pass has two steps, so that several can overlap."""

    def __init__(self, fitting: Trainer, fold: Fold, plan: Plan) -> None:
        self.fitting, self.nlp, self._fold, self._plan = fitting, fitting.nlp, fold, plan
        self._judge = Trial(self.nlp, [*fold.held_out, *fold.model_labelled], plan)
        self._scored: Sequence[str] = ()

    def start_pass(self, scored: Sequence[str]) -> None:
        self._scored = scored

    def end_pass(self) -> float:
        """The mean score of the components that were to be scored, or 0."""
        self.fitting.make_pass()
        return mean(pooled_scores([self._judge], self._scored)) if self._scored else 0.0

    def span_counts(self, name: str, bias: float) -> np.ndarray:
        """As `Trial.span_counts`, without the teacher's Docs."""
        return Trial(self.nlp, self._fold.held_out, self._plan).span_counts(name, bias)
