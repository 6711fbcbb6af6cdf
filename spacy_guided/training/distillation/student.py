"""Distillation for `--unlabelled`: training and comparing a baseline, a teacher and a student."""

import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import mean
from tempfile import TemporaryDirectory
from typing import Any

from spacy.tokens import Doc
from spacy.training import Example
from wasabi import table

from ... import defaults
from ...errors import GuidedError, printable
from ...storage.model_file import pack_state
from ...tokenization.detokenization import ensure_text, words_of
from ..planning.plan import Plan
from ..planning.planner import make_plan
from ..planning.vectors import table_with_raw_words
from ..reading.corpus import Corpus, docs_to_bytes
from ..reporting.data_checks import print_warnings
from ..reporting.messages import print_lines
from ..request import TrainRequest
from ..saving.folder import PSEUDO_LABELS_FILE, TEACHER_CACHE_DIR, VECTORS_FILE
from ..tuning.folds import MIN_HELD_OUT_TOKENS, Fold, Folds, choose_folds
from ..tuning.trials import unlabelled_copies
from ..tuning.tuner import TunedPipeline, fit_and_tune
from .heads import heads_for
from .pseudo_labelling import PseudoLabeller, default_teacher, describe_teacher_source
from .unlabelled_pool import EvaluationTexts, UnlabelledPool, estimate_n_tokens

# At most one in this many pseudo-labelled Docs is held out from the student's fold.
MIN_HOLD_OUT_STRIDE = 10
# Raw text gains little unless it is this many times the size of the labelled text.
MIN_UNLABELLED_RATIO = 4
# The share of the time budget after which labelling stops, in case the estimate was too low.
LABELLING_DEADLINE_SHARE = 0.85


def distil(
    request: TrainRequest, corpus: Corpus, plan: Plan, until_saved: ExitStack
) -> TunedPipeline:
    """Train a baseline, a teacher and a student. Returns the student, or the baseline if better.

    The teacher's files stay in the output folder until `until_saved` closes without an error.
    """
    folds = choose_folds(corpus, request.options)
    print_warnings(request, corpus, plan, folds)
    distillation = Distillation(corpus, plan, folds, request)
    return distillation.run(until_saved.enter_context(distillation.open_pseudo_labeller()))


class Distillation:
    """One `--unlabelled` run, in which a student pipeline learns from a teacher's pseudo-labels."""

    def __init__(self, corpus: Corpus, plan: Plan, folds: Folds, request: TrainRequest) -> None:
        """Read the raw text now, so that errors in it are reported before any long wait."""
        self._corpus, self._plan, self._folds, self._request = corpus, plan, folds, request
        self._fold = folds.folds[0]
        self._started = time.monotonic()
        self._components = [x for x in plan.learning_components if not x.is_light]
        if not self._components:
            raise GuidedError("--unlabelled serves tags, chunks and spans, and this run has none.")
        scored = EvaluationTexts([*self._fold.held_out, *(corpus.test.docs if corpus.test else ())])
        warn = partial(self._print, "Warning")
        self._pool = pool = UnlabelledPool.read(request.options.unlabelled_paths, scored, warn)
        self._n_tokens = sum(map(estimate_n_tokens, pool.texts))
        self._print(
            "Unlabelled",
            f"{pool.n_read:,} texts were read, and give about {self._n_tokens:,} tokens to choose "
            f"from. Passages left out since they hold text that is scored: {pool.n_excluded:,}",
        )
        if not pool.texts:
            raise GuidedError("--unlabelled has no text to learn from.")
        if self._n_tokens < MIN_UNLABELLED_RATIO * (n_gold := len(corpus.training.tokens)):
            warn(
                f"That is too little raw text to help much. Give at least {MIN_UNLABELLED_RATIO} "
                f"times the {n_gold:,} labelled tokens, and twenty times if you can."
            )

    def _print(self, subject: str, line: str) -> None:
        print_lines(self._request.echo, [(subject, line)])

    @contextmanager
    def open_pseudo_labeller(self) -> Iterator[PseudoLabeller]:
        """Load the teacher. Its cached files are deleted unless the block ends in an error."""
        options, gold = self._request.options, self._fold.training
        name = options.teacher or default_teacher(self._plan.lang)
        self._print("Teacher", f"{name}, {describe_teacher_source(name)}")
        outputs = [heads_for(component.layers, gold) for component in self._components]
        with ExitStack() as cleanup:
            folder = self._request.output or Path(cleanup.enter_context(TemporaryDirectory()))
            labeller = PseudoLabeller(name, outputs, gold, options.seed, folder / TEACHER_CACHE_DIR)
            yield labeller
            labeller.delete_cache()

    def run(self, labeller: PseudoLabeller) -> TunedPipeline:
        """Train the teacher, the baseline and the student, and return the better pipeline."""
        corpus, options, gold = self._corpus, self._request.options, self._corpus.training.docs
        n_test_tokens = len(corpus.test.tokens) if corpus.test else 0
        echo = partial(self._print, "Wait")
        n_tokens = labeller.fine_tune(options.minutes, self._n_tokens, n_test_tokens, echo)
        baseline = fit_and_tune(self._plan, gold, self._folds, corpus.start, options)
        known = {word for doc in gold for word in words_of(doc)}
        deadline = self._started + 60 * options.minutes * LABELLING_DEADLINE_SHARE
        # The most novel texts come first, so the deadline drops the least useful.
        silver = labeller.label(self._pool.most_novel(known, n_tokens), corpus.start, deadline)
        self._print("Labelled", f"{sum(map(len, silver)):,} tokens, by the teacher")
        student = self._train_student(silver)
        if self._compare_models(baseline, labeller.teacher, student):
            return student
        self._print("Kept", "the baseline, since the student is no better on held-out data")
        return baseline

    def _train_student(self, silver: list[Doc]) -> TunedPipeline:
        corpus, options, output = self._corpus, self._request.options, self._request.output
        docs = defaults.GOLD_WEIGHT * corpus.training.docs + silver
        fold = _make_student_fold(self._fold, silver)
        if self._fold.training is corpus.training.docs and not fold.pseudo_labelled:
            fold = fold._replace(training=docs)  # so that the fold's model is the final model
        mixed = replace(corpus, training=replace(corpus.training, docs=docs))
        plan = make_plan(mixed, options, output, self._plan.term_lists)
        plan = plan.with_ner_model(feature_dropout=defaults.STUDENT_DROPOUT)
        files = {PSEUDO_LABELS_FILE: docs_to_bytes(silver)}
        if output:
            sources = {"model_labelled": str(output.resolve() / PSEUDO_LABELS_FILE)}
            reading = {**plan.train_reading, **sources, "gold_weight": defaults.GOLD_WEIGHT}
            plan = replace(plan, train_reading=reading)
        extended = table_with_raw_words(plan, self._pool.texts)
        plan = replace(plan, vector_table=extended or self._plan.vector_table)
        if extended and output:  # so that the config trains the same model again
            files[VECTORS_FILE] = pack_state(extended.to_state())
            plan = replace(plan, vectors=str(output.resolve() / VECTORS_FILE))
        tuned = fit_and_tune(plan, docs, self._folds._replace(folds=[fold]), corpus.start, options)
        return tuned._replace(extra_files=files)

    def _compare_models(
        self, baseline: TunedPipeline, teacher: Any, student: TunedPipeline
    ) -> bool:
        """Print the three models' scores, and return whether the student beats the baseline."""
        splits = [("held out", self._fold.held_out, baseline.trials[0].nlp, student.trials[0].nlp)]
        if self._corpus.test:
            splits.append(("test", self._corpus.test.docs, baseline.nlp, student.nlp))
        rows, gains = [], []
        for title, docs, baseline_nlp, student_nlp in splits:
            gold = list(docs if self._plan.scores_gold_tokens else map(ensure_text, docs))
            copy_docs = partial(unlabelled_copies, gold, self._plan, self._corpus.start.make_doc)
            teacher.label(by_teacher := copy_docs())
            by_model = [baseline_nlp.pipe(copy_docs()), by_teacher, student_nlp.pipe(copy_docs())]
            examples = [list(map(Example, predicted, gold)) for predicted in by_model]
            for component in self._components:
                pipe: Any = student_nlp.get_pipe(component.name)
                scores = list(map(pipe.weighted_score, examples))
                name = f"{component.layers[-1].name}, {title}"
                rows.append([name, *(f"{100 * score:.1f}" for score in scores)])
                gains.append(scores[-1] - scores[0])
        header = ["", "baseline", "teacher", "student"]
        lines = table(rows, header=header, divider=True, aligns=("l", "r", "r", "r")).splitlines()
        self._request.echo("\n".join(map(printable, [*lines, ""])))
        return mean(gains[: len(self._components)]) > 0


def _make_student_fold(fold: Fold, silver: list[Doc]) -> Fold:
    """Add pseudo-labelled Docs to a fold. If it holds out little, some of them are held out too."""
    gold = defaults.GOLD_WEIGHT * fold.training
    n_missing = MIN_HELD_OUT_TOKENS - sum(map(len, fold.held_out))
    if n_missing <= 0:
        return Fold(gold + silver, fold.held_out)
    stride = max(sum(map(len, silver)) // n_missing, MIN_HOLD_OUT_STRIDE)
    kept = [doc for number, doc in enumerate(silver, 1) if number % stride]
    return Fold(gold + kept, fold.held_out, silver[stride - 1 :: stride])
