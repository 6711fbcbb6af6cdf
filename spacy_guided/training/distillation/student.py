"""`--unlabelled` with gold data: training and comparing a baseline, a teacher and a student."""

import time
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import mean
from typing import Any

from spacy.tokens import Doc
from spacy.training import Example

from ... import defaults
from ...errors import GuidedError
from ...inference.sentence_index import SentenceIndex
from ...tokenization.detokenization import ensure_text, words_of
from ..planning.plan import Plan
from ..planning.planner import make_plan
from ..planning.vectors import with_raw_words
from ..reading.corpus import Corpus, docs_to_bytes
from ..reporting.data_checks import print_warnings
from ..reporting.messages import print_lines, print_score_table
from ..request import TrainRequest
from ..saving.folder import PSEUDO_LABELS_FILE
from ..tuning.folds import MIN_HELD_OUT_TOKENS, Fold, Folds, choose_folds
from ..tuning.trials import unlabelled_copies
from ..tuning.tuner import TunedPipeline, fit_and_tune
from .fine_tuning import FineTuner
from .gold_conventions import AdaptedTeacher, covers_gold
from .heads import heads_for
from .pseudo_labelling import TeacherCache, cache_folder, pseudo_label
from .teachers import Teacher, default_teacher, describe_teacher, load_trained_teacher
from .unlabelled_pool import UnlabelledPool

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
    return distillation.run(until_saved.enter_context(cache_folder(request.output)))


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
        scored = SentenceIndex([*self._fold.held_out, *(corpus.test.docs if corpus.test else ())])
        warn = partial(self._print, "Warning")
        self._pool = UnlabelledPool.read(request.options.unlabelled_paths, scored, warn)
        self._n_tokens = self._pool.n_tokens
        self._print("Unlabelled", self._pool.describe())
        if self._n_tokens < MIN_UNLABELLED_RATIO * (n_gold := len(corpus.training.tokens)):
            warn(
                f"That is too little raw text to help much. Give at least {MIN_UNLABELLED_RATIO} "
                f"times the {n_gold:,} labelled tokens, and twenty times if you can."
            )

    def _print(self, subject: str, line: str) -> None:
        print_lines(self._request.echo, [(subject, line)])

    def run(self, folder: Path) -> TunedPipeline:
        """Train a baseline and a student, and return the better. `folder` is for the cache."""
        corpus, options, gold = self._corpus, self._request.options, self._corpus.training.docs
        teacher, cache, n_tokens, time_share = self._prepare_teacher(folder)
        baseline = fit_and_tune(self._plan, gold, self._folds, corpus.start, options)
        known = {word for doc in gold for word in words_of(doc)}
        deadline = self._started + 60 * options.minutes * time_share
        # The most novel texts come first, so the deadline drops the least useful.
        texts = self._pool.most_novel(known, n_tokens)
        silver = pseudo_label(teacher, cache, texts, corpus.start, deadline)
        self._print("Labelled", f"{sum(map(len, silver)):,} tokens, by the teacher")
        if isinstance(teacher, AdaptedTeacher):
            teacher.add_missing_types(silver, baseline.trials[0].nlp)
        student = self._train_student(silver)
        if self._compare_models(baseline, teacher, student):
            return student._replace(teacher_source=teacher.source)
        self._print("Kept", "the baseline, since the student is no better on held-out data")
        return baseline

    def _prepare_teacher(self, folder: Path) -> tuple[Teacher, TeacherCache, int, float]:
        """Load the teacher, and fine-tune it unless it can be used as it is.

        RETURNS (tuple): The teacher, its cache, the number of tokens to label, and the share of
            the time budget after which labelling stops.
        """
        corpus, options, reading = self._corpus, self._request.options, self._request.reading
        name = options.teacher or default_teacher(self._plan.lang)
        self._print("Teacher", describe_teacher(name))
        layers = [layer for component in self._components for layer in component.layers]
        trained = load_trained_teacher(name, reading.label_name_list) if options.teacher else None
        if trained and covers_gold(trained, corpus.training, layers):
            adapted = AdaptedTeacher(trained, corpus, layers, self._pool.texts)
            self._print("", adapted.describe())
            cache = TeacherCache.of_trained(folder, name, [self._plan.lang, adapted.settings])
            n_tokens = int(defaults.STUDENT_TOKENS_PER_MINUTE * options.minutes)
            return adapted, cache, n_tokens, defaults.TRAINED_TEACHER_TIME_SHARE
        if trained:
            self._print("", "It lacks some of the data's labels, so it is fine-tuned. See --types.")
        elif types := reading.type_map:
            types.check_known(corpus.training.diagnostics.original_types, corpus.training.name)
        gold = self._fold.training
        outputs = [heads_for(component.layers, gold) for component in self._components]
        tuner = FineTuner(name, outputs, gold, options.seed, folder)
        n_test_tokens = len(corpus.test.tokens) if corpus.test else 0
        echo = partial(self._print, "Wait")
        n_tokens = tuner.fine_tune(options.minutes, self._n_tokens, n_test_tokens, echo)
        return tuner.teacher, tuner.cache, n_tokens, LABELLING_DEADLINE_SHARE

    def _train_student(self, silver: list[Doc]) -> TunedPipeline:
        corpus, options, output = self._corpus, self._request.options, self._request.output
        docs = defaults.GOLD_WEIGHT * corpus.training.docs + silver
        fold = _make_student_fold(self._fold, silver)
        if self._fold.training is corpus.training.docs and not fold.pseudo_labelled:
            fold = fold._replace(training=docs)  # so that the fold's model is the final model
        mixed = replace(corpus, training=replace(corpus.training, docs=docs))
        plan = with_student_dropout(make_plan(mixed, options, output, self._plan.term_lists), docs)
        files = {PSEUDO_LABELS_FILE: docs_to_bytes(silver)}
        if output:
            sources = {"model_labelled": str(output.resolve() / PSEUDO_LABELS_FILE)}
            reading = {**plan.train_reading, **sources, "gold_weight": defaults.GOLD_WEIGHT}
            plan = replace(plan, train_reading=reading)
        plan = replace(plan, vector_table=self._plan.vector_table)
        plan, vector_files = with_raw_words(plan, self._pool.texts, output)
        folds, deadline = self._folds._replace(folds=[fold]), self._started + 60 * options.minutes
        tuned = fit_and_tune(plan, docs, folds, corpus.start, options, deadline=deadline)
        return tuned._replace(extra_files=files | vector_files)

    def _compare_models(
        self, baseline: TunedPipeline, teacher: Teacher, student: TunedPipeline
    ) -> bool:
        """Print the three models' scores, and return whether the student beats the baseline."""
        splits = [("held out", self._fold.held_out, baseline.trials[0].nlp, student.trials[0].nlp)]
        if self._corpus.test:
            splits.append(("test", self._corpus.test.docs, baseline.nlp, student.nlp))
        rows, gains = [], []
        for title, docs, baseline_nlp, student_nlp in splits:
            gold = list(docs if self._plan.scores_gold_tokens else map(ensure_text, docs))
            copy_docs = partial(unlabelled_copies, gold, self._plan, self._corpus.start.make_doc)
            by_teacher = teacher.label(copy_docs())
            by_model = [baseline_nlp.pipe(copy_docs()), by_teacher, student_nlp.pipe(copy_docs())]
            examples = [list(map(Example, predicted, gold)) for predicted in by_model]
            for component in self._components:
                pipe: Any = student_nlp.get_pipe(component.name)
                scores = list(map(pipe.weighted_score, examples))
                name = f"{component.layers[-1].name}, {title}"
                rows.append((name, scores))
                gains.append(scores[-1] - scores[0])
        print_score_table(self._request.echo, ["baseline", "teacher", "student"], rows)
        return mean(gains[: len(self._components)]) > 0


def with_student_dropout(plan: Plan, docs: list[Doc]) -> Plan:
    """Return the plan with the feature dropout that suits a student of this much text."""
    if sum(map(len, docs)) < defaults.LARGE_STUDENT_TOKENS:
        return plan.with_ner_model(feature_dropout=defaults.STUDENT_DROPOUT)
    components = []
    for component in plan.components:
        if not component.source and not component.is_light:
            component = component.with_model(feature_dropout=defaults.LARGE_STUDENT_DROPOUT)
        components.append(component)
    return replace(plan, components=components)


def _make_student_fold(fold: Fold, silver: list[Doc]) -> Fold:
    """Add pseudo-labelled Docs to a fold. If it holds out little, some of them are held out too."""
    gold = defaults.GOLD_WEIGHT * fold.training
    n_missing = MIN_HELD_OUT_TOKENS - sum(map(len, fold.held_out))
    if n_missing <= 0:
        return Fold(gold + silver, fold.held_out)
    stride = max(sum(map(len, silver)) // n_missing, MIN_HOLD_OUT_STRIDE)
    kept = [doc for number, doc in enumerate(silver, 1) if number % stride]
    return Fold(gold + kept, fold.held_out, silver[stride - 1 :: stride])
