"""The whole of one `train` run."""

import gc
import warnings
from contextlib import ExitStack, nullcontext
from functools import partial
from typing import Any

from spacy.language import Language

from ..corpora.diagnostics import Severity
from ..errors import GuidedError, printable
from ..evaluation import views
from ..evaluation.pipeline_run import InputMode
from ..evaluation.predictions import gold_items
from ..evaluation.report import build_pooled_report
from ..storage.pipelines import load_pipeline
from ..util.garbage_collection import raised_gc_threshold
from .distillation.student import Student, Taught, one_fold
from .fitting.trainer import as_saved
from .fitting.workers import rare_type_bias
from .live import folders as live_data
from .options import TrainOptions
from .planning.plan import Plan
from .planning.planner import make_plan
from .reading.corpus import Corpus
from .reading.loading import read_corpus
from .reading.term_lists import TermList, read_lists
from .reporting import messages
from .reporting.data_checks import check_limits, concerns, read_vectors
from .request import TrainRequest
from .saving.output import MODEL, claiming, performance, write_results
from .tuning.folds import Fold, Folds, make_folds
from .tuning.tuner import Tuned, tune

_NOT_TEST_SCORES = (
    "These are not test scores: the same documents chose the passes and the recall bias, "
    "so expect a little less on new text. Give --test for scores that nothing was tuned on."
)


@raised_gc_threshold()
def run(request: TrainRequest) -> Language:
    with claiming(request.output) if request.output is not None else nullcontext():
        return _run(request)


def _run(request: TrainRequest) -> Language:
    live = live_data.live_folders(request)
    request = live_data.with_origin(request, live)
    options, narrator = request.options, messages.Printer(request.say)
    corpus = live_data.with_masks(read_corpus(request), live)
    narrator.tell(messages.of_data(corpus))
    _check_types(corpus, options)
    lists = read_lists(options.term_files, corpus)
    plan = make_plan(corpus, options, request.output, lists)
    check_limits(plan, corpus)
    narrator.tell(messages.of_plan(plan, corpus, options))
    narrator.tell(messages.of_lists(lists))
    nlp, report, files = None, None, dict[str, bytes]()
    with ExitStack() as until_written:
        if options.config_only:
            _warn(corpus, plan, _folds(corpus), narrator)
        else:
            folds, (tuned, files) = _learn(corpus, plan, lists, request, until_written)
            plan, (nlp, report) = tuned.plan, _finished(tuned, corpus, folds, request)
            nlp.meta.update(
                name=options.name, version=options.version, performance=performance(report)
            )
        if request.output is not None:
            written = write_results(request.output, options, corpus, plan, nlp, report, files)
            request.say(printable(f"Wrote {', '.join(map(str, written))}"))
    return nlp or corpus.start


def _check_types(corpus: Corpus, options: TrainOptions) -> None:
    layers = (layer for layer in corpus.layers if layer.of_spans)
    types = sorted({label for layer in layers for label in corpus.training.label_counts(layer)})
    for name, targets in zip(("precision", "recall"), options.targets, strict=True):
        targets.check_types(name, types)


def _warn(corpus: Corpus, plan: Plan, folds: Folds, narrator: messages.Printer) -> None:
    found = list(concerns(corpus, plan, folds))
    if plan.vectors:
        vectors = read_vectors(plan.vectors, corpus.training)
        narrator.tell([("Vectors", vectors.description)])
        found += vectors.concerns
    narrator.tell(messages.of_concerns(found))


def _learn(
    corpus: Corpus,
    plan: Plan,
    lists: list[TermList],
    request: TrainRequest,
    until_written: ExitStack,
) -> tuple[Folds, Taught]:
    options, narrator = request.options, messages.Printer(request.say)
    beside = nullcontext() if options.unlabelled else rare_type_bias(plan, corpus)
    with beside as begun, warnings.catch_warnings():
        folds = one_fold(_folds(corpus)) if options.unlabelled else _folds(corpus)
        if any(options.targets) and not folds.folds:
            raise GuidedError("--precision and --recall need data to hold out. Give --dev.")
        _warn(corpus, plan, folds, narrator)
        # The user has been told of these already.
        warnings.filterwarnings("ignore", "spacy-lookups-data has no|The pipeline's tokenizer")
        if not options.unlabelled:
            tuned = tune(plan, corpus.training.docs, folds.folds, corpus.start, begun, options)
            return folds, Taught(tuned, {})

        plan_for = partial(make_plan, options=options, output=request.output, lists=lists)
        student = Student(corpus, plan, folds.folds[0], request)
        return folds, student.learn(until_written.enter_context(student.teaching()), plan_for)


def _finished(
    tuned: Tuned, corpus: Corpus, folds: Folds, request: TrainRequest
) -> tuple[Language, dict[str, Any] | None]:
    """The pipeline and its report, which is printed."""
    narrator = messages.Printer(request.say)
    if tuned.trials:
        narrator.tell(messages.of_choices(tuned.plan, folds.description))
        narrator.tell(messages.of_gains(tuned.gains))
        narrator.tell(messages.of_outcomes(tuned.outcomes))
    if corpus.test:
        tuned.trials.clear()  # frees their memory for the report
        gc.collect()
    if report := _report(tuned, corpus, folds, request):
        request.say(views.as_label_tables(report))
    if base := tuned.plan.base:
        # spaCy's recogniser adds the labels that it meets in training, so reload the base.
        return as_saved(tuned.plan, tuned.nlp, load_pipeline(base)), report
    return tuned.nlp, report


def _folds(corpus: Corpus) -> Folds:
    training, dev = corpus.training, corpus.dev
    if dev:
        return Folds([Fold(training.docs, dev.docs)], dev.description)
    return make_folds(training.docs, corpus.layers, training.diagnostics.has_made_up_documents)


def _report(
    tuned: Tuned, corpus: Corpus, folds: Folds, request: TrainRequest
) -> dict[str, Any] | None:
    if test := corpus.test:
        parts, data, caveats = [(tuned.nlp, test.docs)], test.description, []
    elif parts := [(trial.nlp, trial.held_out) for trial in tuned.trials]:
        data, caveats = folds.description, [_NOT_TEST_SCORES]
    else:
        return None
    given = InputMode.GOLD_TOKENS if tuned.plan.scores_gold_tokens else InputMode.RAW_TEXT
    # A base may predict layers and types that this data knows nothing of.
    labels = {
        layer.name: {x.label for split in corpus.splits for x in gold_items(layer, split.text)}
        for layer in corpus.layers
    }
    report = build_pooled_report(parts, given=given, only=labels)
    notices = (corpus.test or corpus.dev or corpus.training).diagnostics.notices()
    caveats += [f"Not scored: {x.text}" for x in notices if x.harm is Severity.LOSS and x.count]
    report["notes"][:0] = caveats
    model = request.output / MODEL if request.output else "the pipeline"
    return {"model": str(model), "data": data, "other_model": None, **report}
