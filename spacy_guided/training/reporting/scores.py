"""The scores of a finished run: on the test data if there is any, or else on the held-out data."""

import gc
from typing import Any

from ...corpora.diagnostics import Severity
from ...evaluation import views
from ...evaluation.pipeline_run import InputMode
from ...evaluation.predictions import gold_ranges
from ...evaluation.report import build_pooled_report
from ..reading.corpus import Corpus
from ..request import TrainRequest
from ..saving.folder import MODEL_DIR
from ..tuning.tuner import TunedPipeline
from . import messages

_HELD_OUT_SCORES_CAVEAT = (
    "These are not test scores: the same documents chose the passes and the recall bias, "
    "so expect a little less on new text. Give --test for scores that nothing was tuned on."
)
_AGREEMENT_CAVEAT = (
    "These figures are agreement with the teacher, and not accuracy: its labels stand for the gold "
    "ones, errors included. Give --test, with labels that you have checked, to score them both."
)


def report_scores(
    request: TrainRequest, corpus: Corpus, tuned: TunedPipeline
) -> dict[str, Any] | None:
    """Print the tuned settings and the scores. Returns the report, or None if there is no data."""
    scored = corpus.scored
    if tuned.trials:
        messages.print_lines(request.echo, messages.describe_tuning(tuned))
    if test := corpus.test:
        tuned.trials.clear()  # frees their memory for the report
        gc.collect()
        parts, data, caveats = [(tuned.nlp, test.docs)], test.description, []
    elif parts := [(trial.nlp, trial.held_out) for trial in tuned.trials]:
        data = tuned.validation
        caveats = [_HELD_OUT_SCORES_CAVEAT if scored.is_gold else _AGREEMENT_CAVEAT]
    else:
        return None
    mode = InputMode.GOLD_TOKENS if tuned.plan.scores_gold_tokens else InputMode.RAW_TEXT
    # A base pipeline may predict annotation and labels that this data does not have.
    labels = {
        layer.name: {x.label for split in corpus.splits for x in gold_ranges(layer, split.tokens)}
        for layer in corpus.layers
    }
    report = build_pooled_report(parts, mode=mode, only=labels)
    notices = scored.diagnostics.notices()
    caveats += [f"Not scored: {x.text}" for x in notices if x.severity is Severity.LOSS and x.count]
    report["notes"][:0] = caveats
    if not scored.is_gold:  # the usual summary says how often the model is right
        report["summary"] = [report["notes"].pop(0)]
    model = request.output / MODEL_DIR if request.output else "the pipeline"
    report = {"model": str(model), "data": data, "other_model": None, **report}
    request.echo(views.as_label_tables(report if scored.is_gold else report | {"notes": caveats}))
    return report
