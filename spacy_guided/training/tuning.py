"""Choosing the number of passes and the recall bias, with a trial pipeline for each fold."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from statistics import mean
from typing import Any, TypeVar

from spacy.language import Language
from spacy.tokens import Doc
from spacy.training import Example
from spacy.util import registry
from tqdm import tqdm

from ..components.base import GuidedPipe
from ..components.span_pipe import SpanPipe
from ..features.resources.vectors.table import VectorTable, load_table
from ..registry.readers import bare_copy
from ..tokens.joining import text_of, with_text
from .folds import Fold
from .passes import run_passes
from .plan import Plan

Result = TypeVar("Result")

FEWEST_PASSES, MOST_PASSES = 6, 20
# On large data the later passes cost much and gain little, so the limit is lower there.
ENOUGH_TOKENS, ENOUGH_PASSES = 4_000_000, 8
# The weights are averaged, so more passes do little harm: training stops where the gains do.
PATIENCE = 3
LEAST_GAIN = 0.001
# Over half of a trial's work needs the GIL.
MOST_THREADS = 2
RECALL_BIASES = (0, 20, 40, 70, 100, 140)
# The best of several candidates wins a little by chance.
LEAST_GAIN_FROM_BIAS = 0.003


@dataclass
class Trial:
    nlp: Language
    held_out: list[Doc]
    passes: Iterator[None]
    unlabelled: list[Example]
    shares_components: bool  # a base's own, which two threads may not be able to run at once


@dataclass(frozen=True)
class Tuned:
    passes: int
    recall_biases: dict[str, int]  # by component
    trials: list[Trial]

    def applied_to(self, plan: Plan) -> Plan:
        components = [
            replace(x, model={**x.model, "recall_bias": self.recall_biases[x.name]})
            if x.name in self.recall_biases
            else x
            for x in plan.components
        ]
        return replace(plan, components=components, passes=self.passes)


def tune(plan: Plan, folds: Sequence[Fold], blank: Language, on_pass: Callable[[], None]) -> Tuned:
    """`blank` gives the vocabulary and the tokenizer, and is the base if the plan has one."""
    starting = tqdm(folds, desc="Preparing features", leave=False, disable=None)
    # A trial meets no other words than the data's.
    vectors = load_table(plan.vectors).only(blank.vocab.strings) if plan.vectors else None
    trials = [_start_trial(plan, fold, blank, vectors) for fold in starting]
    learning = [component.name for component in plan.components if component.learns_in_passes]
    # A light component is done early, and its later ups and downs would only prolong the trials.
    deciding = [
        x.name for x in plan.components if x.name in learning and not x.is_light
    ] or learning
    n_tokens = len(deciding) * sum(map(len, folds[0].training))
    most_passes = min(max(ENOUGH_TOKENS // n_tokens, ENOUGH_PASSES), MOST_PASSES)
    # At first a new type is found too freely, which shows only on other text than this.
    is_going_on = any(x.source and not x.is_frozen for x in plan.components)
    fewest_passes = most_passes if is_going_on else FEWEST_PASSES
    best, n_stale = -1.0, 0
    with tqdm(desc="Trying passes", total=most_passes, leave=False, disable=None) as bar:
        for n_passes in range(1, most_passes + 1):
            on_pass()
            _for_each(trials, lambda trial: next(trial.passes))
            bar.update()
            if fewest_passes - PATIENCE <= n_passes < most_passes:
                score = mean(_scores(trials, deciding))
                best, n_stale = (score, 0) if score >= best + LEAST_GAIN else (best, n_stale + 1)
                bar.set_postfix_str(f"held-out score {100 * score:.1f}")
            if n_stale == PATIENCE:
                break
    # A sourced component keeps its own settings.
    new = [x.name for x in plan.components if x.learns_in_passes and not x.source]
    of_spans = [name for name in new if isinstance(trials[0].nlp.get_pipe(name), SpanPipe)]
    return Tuned(n_passes, {name: _choose_bias(trials, name) for name in of_spans}, trials)


def _start_trial(plan: Plan, fold: Fold, blank: Language, vectors: VectorTable | None) -> Trial:
    """Its pipeline has what learns, and what must run before that."""
    nlp = type(blank)(blank.vocab, create_tokenizer=lambda _: blank.tokenizer)
    examples = [Example(bare_copy(doc), doc) for doc in fold.training]
    for component in plan.components:
        if component.is_frozen and component.annotates:
            nlp.add_pipe(component.name, source=blank)
        elif component.source and component.learns_in_passes:
            config = blank.config.interpolate()["components"][component.name].copy()
            pipe: Any = nlp.add_pipe(config.pop("factory"), component.name, config=config)
            pipe.from_bytes(blank.get_pipe(component.name).to_bytes())  # type: ignore[attr-defined]
        elif component.learns_in_passes:
            pipe = nlp.add_pipe(component.factory, component.name, config=component.config(plan))
            pipe.initialize(
                lambda: examples, nlp=nlp, vectors=vectors if component.takes_vectors else None
            )
    if plan.augmenter:
        augment = registry.resolve({"augmenter": dict(plan.augmenter)})["augmenter"]
        examples = [varied for example in examples for varied in augment(nlp, example)]
    if plan.scores_gold_tokens:
        unlabelled = [Example(bare_copy(doc), doc) for doc in fold.held_out]
    else:
        written = map(with_text, fold.held_out)
        unlabelled = [Example(nlp.tokenizer(text_of(doc)), doc) for doc in written]
    shares_components = any(x.is_frozen and x.annotates for x in plan.components)
    passes = run_passes(nlp, examples, plan)
    return Trial(nlp, fold.held_out, passes, unlabelled, shares_components)


def _for_each(trials: Sequence[Trial], work: Callable[[Trial], Result]) -> list[Result]:
    """The kernel releases the GIL, so the trials can share the cores."""
    if len(trials) == 1 or trials[0].shares_components:
        return list(map(work, trials))
    with ThreadPoolExecutor(min(os.cpu_count() or 1, MOST_THREADS)) as threads:
        return list(threads.map(work, trials))


def _label_held_out(trial: Trial) -> list[Example]:
    docs = trial.nlp.pipe(bare_copy(example.predicted) for example in trial.unlabelled)
    return list(map(Example, docs, (example.reference for example in trial.unlabelled)))


def _scores(trials: Sequence[Trial], names: Sequence[str]) -> list[float]:
    """Each component's score on the held-out Docs of all folds together."""
    examples = [example for own in _for_each(trials, _label_held_out) for example in own]
    pipes: list[Any] = [trials[0].nlp.get_pipe(name) for name in names]
    return [_weighted_score(pipe, examples) for pipe in pipes]


def _weighted_score(pipe: GuidedPipe, examples: list[Example]) -> float:
    scores = pipe.score(examples)
    weights = pipe.declarations.score_weights.items()
    return sum(weight * (scores.get(key) or 0) for key, weight in weights if weight)


def _choose_bias(trials: Sequence[Trial], name: str) -> int:
    def set_bias(bias: int) -> None:
        for trial in trials:
            pipe: Any = trial.nlp.get_pipe(name)
            for learner in pipe.labeller.committee.learners:
                learner.set_recall_bias(bias)

    scores: dict[int, float] = {}
    for bias in RECALL_BIASES:
        set_bias(bias)
        (scores[bias],) = _scores(trials, [name])
        if scores[bias] < max(scores.values()) - 2 * LEAST_GAIN_FROM_BIAS:
            break  # past the peak
    best = max(scores, key=scores.__getitem__)
    chosen = best if scores[best] >= scores[0] + LEAST_GAIN_FROM_BIAS else 0
    set_bias(chosen)
    return chosen
