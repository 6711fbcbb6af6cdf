"""One `train` run: read, plan, fit, tune, report and save. Each step has a subpackage."""

import time
import warnings
from contextlib import ExitStack

from spacy.language import Language

from ..util.garbage_collection import raised_gc_threshold
from .distillation.comparison import compare_with_teacher, print_no_score
from .distillation.pseudo_labelling import cache_folder
from .distillation.student import distil, with_student_dropout
from .distillation.without_gold import PseudoLabelling
from .fitting.final_fit import start_final_fit
from .live.folders import read_with_live_folders
from .planning.plan import Plan
from .planning.planner import make_plan
from .planning.vectors import with_raw_words, with_vector_table
from .reading.corpus import Corpus
from .reading.loading import read_corpus
from .reading.term_lists import read_term_lists
from .reporting import data_checks, messages
from .reporting.scores import report_scores
from .request import TrainRequest
from .saving.folder import lock_folder
from .saving.output import save_pipeline, write_results
from .tuning.folds import choose_folds
from .tuning.tuner import TunedPipeline, fit_and_tune

# The components' warnings that repeat what `data_checks` and `messages` have printed.
_REPEATED_WARNINGS = "spacy-lookups-data has no|The pipeline's tokenizer"


@raised_gc_threshold()
def run(request: TrainRequest) -> Language:
    """Run `train` and return the trained pipeline, or the initial one for `--config-only`."""
    with lock_folder(request.output), ExitStack() as until_saved, warnings.catch_warnings():
        warnings.filterwarnings("ignore", _REPEATED_WARNINGS)
        if request.data is None:
            return _run_without_gold(request, until_saved)
        request, corpus = read_with_live_folders(request)
        messages.print_lines(request.echo, messages.describe_data(corpus))
        plan = _make_checked_plan(request, corpus)
        if request.options.config_only:
            data_checks.print_warnings(request, corpus, plan, choose_folds(corpus, request.options))
            write_results(request, corpus, plan)
            return corpus.start
        if request.options.unlabelled:
            tuned = distil(request, corpus, plan, until_saved)
        else:
            tuned = _fit_and_tune(request, corpus, plan)
        report = report_scores(request, corpus, tuned)
        return save_pipeline(request, corpus, tuned, report)


def _run_without_gold(request: TrainRequest, until_saved: ExitStack) -> Language:
    """Take the same steps on text that a teacher has labelled."""
    labelling = PseudoLabelling(request)
    request = labelling.run(until_saved.enter_context(cache_folder(request.output)))
    corpus, teacher, options = read_corpus(request), labelling.teacher, request.options
    seconds_left = labelling.deadline - time.monotonic()  # building vectors is not counted
    messages.print_lines(request.echo, messages.describe_data(corpus))
    plan = with_student_dropout(_make_checked_plan(request, corpus), corpus.training.docs)
    folds = choose_folds(corpus, options)
    data_checks.print_warnings(request, corpus, plan, folds)
    plan, files = with_raw_words(plan, labelling.pool.texts, request.output)
    docs, deadline = corpus.training.docs, time.monotonic() + seconds_left
    tuned = fit_and_tune(plan, docs, folds, corpus.start, options, deadline=deadline)
    tuned = tuned._replace(extra_files=files, teacher_source=teacher.source)
    has_scores = options.teacher or corpus.test or folds.has_gold
    report = report_scores(request, corpus, tuned) if has_scores else None
    compare_with_teacher(request, corpus, tuned, teacher)
    if not has_scores:
        print_no_score(request)
    return save_pipeline(request, corpus, tuned, report)


def _make_checked_plan(request: TrainRequest, corpus: Corpus) -> Plan:
    options = request.options
    data_checks.check_target_types(corpus, options)
    plan = make_plan(corpus, options, request.output, read_term_lists(options.term_files, corpus))
    data_checks.check_max_labels(plan, corpus)
    messages.print_lines(request.echo, messages.describe_plan(plan, corpus, request))
    return with_vector_table(plan, request.echo)


def _fit_and_tune(request: TrainRequest, corpus: Corpus, plan: Plan) -> TunedPipeline:
    # The final model starts first, so that it initialises while the data is checked.
    with start_final_fit(plan, corpus) as final:
        folds = choose_folds(corpus, request.options)
        data_checks.print_warnings(request, corpus, plan, folds)
        return fit_and_tune(plan, corpus.training.docs, folds, corpus.start, request.options, final)
