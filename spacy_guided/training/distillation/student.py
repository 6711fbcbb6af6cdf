"""The whole of `--unlabelled`: the plain model, the teacher and the student, side by side."""

import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import mean
from tempfile import TemporaryDirectory
from typing import Any

from spacy.language import Language
from spacy.tokens import Doc
from spacy.training import Example
from wasabi import table

from ... import defaults
from ...errors import GuidedError, printable
from ...tokenization.detokenization import bare_copy, text_of, with_text, words_of
from ..planning.plan import ComponentPlan, Plan
from ..planning.planner import make_plan
from ..reading.corpus import Corpus
from ..reporting.data_checks import print_warnings
from ..reporting.messages import print_lines
from ..request import TrainRequest
from ..saving.folder import MODEL_LABELLED, TEACHERS_WORK
from ..tuning.folds import ENOUGH_HELD_OUT_TOKENS, Fold, Folds, choose_folds
from ..tuning.tuner import TunedPipeline, fit_and_tune
from . import pseudo_labelling
from .heads import heads_for
from .unlabelled_pool import EvaluationTexts, UnlabelledPool, n_tokens_in

# At most one in this many of the teacher's Docs is held out from the student's trial.
HELD_OUT_ONE_IN = 10
# Raw text gains little unless it is this many times the size of the labelled text.
AMPLE_TIMES = 4
# The share of the budget after which no more text is labelled, if the estimate was too hopeful.
LAST_OF_LABELLING = 0.85


def distil(
    request: TrainRequest, corpus: Corpus, plan: Plan, until_saved: ExitStack
) -> TunedPipeline:
    """Train a baseline, a teacher and a student. Returns the student, or the baseline if better.

    The teacher's files stay in the output folder until `until_saved` closes without an error.
    """
    folds = choose_folds(corpus, request.options)
    print_warnings(request, corpus, plan, folds)
    distillation = Distillation(corpus, plan, folds, request)
    return distillation.run(until_saved.enter_context(distillation.pseudo_labeller()))


class Distillation:
    def __init__(self, corpus: Corpus, plan: Plan, folds: Folds, request: TrainRequest) -> None:
        """Read the raw text now, so that its faults are reported before any long wait."""
        self._corpus, self._plan, self._folds, self._request = corpus, plan, folds, request
        self._fold = fold = folds.folds[0]
        self._started = time.monotonic()
        self._taught = [x for x in plan.learning_components if not x.is_light]
        if not self._taught:
            raise GuidedError("--unlabelled serves tags, chunks and spans, and this run has none.")
        scored = [*fold.held_out, *(corpus.test.docs if corpus.test else ())]
        self._heap = heap = UnlabelledPool.read(
            request.options.unlabelled_paths,
            EvaluationTexts(scored),
            lambda x: self._say("Warning", x),
        )
        self._n_tokens = sum(map(n_tokens_in, heap.texts))
        self._say(
            "Unlabelled",
            f"{heap.n_read:,} texts were read, and give about {self._n_tokens:,} tokens to choose "
            f"from. Passages left out since they hold text that is scored: {heap.n_scored:,}",
        )
        if not heap.texts:
            raise GuidedError("--unlabelled has no text to learn from.")
        if self._n_tokens < AMPLE_TIMES * len(corpus.training.text):
            self._say(
                "Warning",
                f"That is too little raw text to help much. Give at least {AMPLE_TIMES} times the "
                f"{len(corpus.training.text):,} labelled tokens, and twenty times if you can.",
            )

    def _say(self, subject: str, line: str) -> None:
        print_lines(self._request.say, [(subject, line)])

    @contextmanager
    def pseudo_labeller(self) -> Iterator[pseudo_labelling.PseudoLabeller]:
        """A `PseudoLabeller`, whose files stay in the output folder if the block ends in an error."""
        options, output = self._request.options, self._request.output
        name = pseudo_labelling.name_of_teacher(options.teacher, self._plan.lang)
        self._say("Teacher", f"{name}, {pseudo_labelling.origin_of(name)}")
        gold = self._fold.training
        targets = [heads_for(component.layers, gold) for component in self._taught]
        with ExitStack() as temporary:
            home = output or Path(temporary.enter_context(TemporaryDirectory()))
            teaching = pseudo_labelling.PseudoLabeller(
                name, targets, gold, options.seed, home / TEACHERS_WORK
            )
            yield teaching
            teaching.forget()

    def run(self, teaching: pseudo_labelling.PseudoLabeller) -> TunedPipeline:
        corpus, options = self._corpus, self._request.options
        n_test_tokens = len(corpus.test.text) if corpus.test else 0
        announce = partial(self._say, "Wait")
        n_tokens = teaching.fine_tune(options.minutes, self._n_tokens, n_test_tokens, announce)
        plain = fit_and_tune(self._plan, corpus.training.docs, self._folds, corpus.start, options)
        known = {word for doc in corpus.training.docs for word in words_of(doc)}
        deadline = self._started + 60 * options.minutes * LAST_OF_LABELLING
        silver = teaching.label(self._heap.most_novel(known, n_tokens), corpus.start, deadline)
        self._say("Labelled", f"{sum(map(len, silver)):,} tokens, by the teacher")
        student = self._student(silver)
        if self._compare(plain, teaching.teacher, student):
            return student._replace(extra_files={MODEL_LABELLED: pseudo_labelling.as_bytes(silver)})
        return plain

    def _student(self, silver: list[Doc]) -> TunedPipeline:
        corpus, fold, output = self._corpus, self._fold, self._request.output
        docs, own = (
            defaults.GOLD_WEIGHT * corpus.training.docs + silver,
            _fold_of_student(fold, silver),
        )
        if fold.training is corpus.training.docs and not own.model_labelled:
            own = own._replace(training=docs)  # so that the trial is the final model
        mixed = replace(corpus, training=replace(corpus.training, docs=docs))
        plan = make_plan(mixed, self._request.options, output, self._plan.term_lists)
        plan = replace(plan, components=list(map(_for_noisy_labels, plan.components)))
        if output:
            sources = {"model_labelled": str(output.resolve() / MODEL_LABELLED)}
            reading = {**plan.train_reading, **sources, "gold_weight": defaults.GOLD_WEIGHT}
            plan = replace(plan, train_reading=reading)
        folds = self._folds._replace(folds=[own])
        return fit_and_tune(plan, docs, folds, corpus.start, self._request.options)

    def _compare(self, plain: TunedPipeline, teacher: Any, student: TunedPipeline) -> bool:
        """Print the three models' scores, and return whether the student beats the plain model."""
        test = self._corpus.test
        parts = [("held out", self._fold.held_out, plain.trials[0].nlp, student.trials[0].nlp)]
        parts += [("test", test.docs, plain.nlp, student.nlp)] if test else []
        rows, gains = [], []
        for title, docs, plain_nlp, student_nlp in parts:
            gold = list(docs if self._plan.scores_gold_tokens else map(with_text, docs))
            teacher.label(by_teacher := self._unlabelled(gold))
            answers = [plain_nlp.pipe(self._unlabelled(gold)), by_teacher]
            answers.append(student_nlp.pipe(self._unlabelled(gold)))
            examples = [list(map(Example, own, gold)) for own in answers]
            for component in self._taught:
                scores = [_score(student_nlp, component, own) for own in examples]
                name = f"{component.layers[-1].name}, {title}"
                rows.append([name, *(f"{100 * score:.1f}" for score in scores)])
                gains.append(scores[-1] - scores[0])
        header = ["", "plain", "teacher", "student"]
        lines = table(rows, header=header, divider=True, aligns=("l", "r", "r", "r")).splitlines()
        self._request.say("\n".join(map(printable, [*lines, ""])))
        if not (is_better := mean(gains[: len(self._taught)]) > 0):
            self._say("Kept", "the plain model, since the student is no better on held-out data")
        return is_better

    def _unlabelled(self, gold: Sequence[Doc]) -> list[Doc]:
        if self._plan.scores_gold_tokens:
            return list(map(bare_copy, gold))
        return [self._corpus.start.make_doc(text_of(doc)) for doc in gold]


def _fold_of_student(fold: Fold, silver: list[Doc]) -> Fold:
    """The student's fold. If few gold Docs are held out, some of the teacher's are held out too."""
    n_lacking = ENOUGH_HELD_OUT_TOKENS - sum(map(len, fold.held_out))
    if n_lacking <= 0:
        return Fold(defaults.GOLD_WEIGHT * fold.training + silver, fold.held_out)
    one_in = max(sum(map(len, silver)) // n_lacking, HELD_OUT_ONE_IN)
    learnt = [doc for number, doc in enumerate(silver, 1) if number % one_in]
    return Fold(
        defaults.GOLD_WEIGHT * fold.training + learnt, fold.held_out, silver[one_in - 1 :: one_in]
    )


def _for_noisy_labels(component: ComponentPlan) -> ComponentPlan:
    """Give a name finder more dropout, so that it does not memorise the teacher's errors."""
    if not component.finds_names:
        return component
    return replace(
        component, model={**component.model, "feature_dropout": defaults.STUDENT_DROPOUT}
    )


def _score(nlp: Language, component: ComponentPlan, examples: list[Example]) -> float:
    pipe: Any = nlp.get_pipe(component.name)
    return pipe.weighted_score(examples)
