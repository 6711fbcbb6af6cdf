"""Writing the pipeline, its config and its report to the output folder."""

from collections.abc import Mapping
from typing import Any
from uuid import uuid4

from spacy.language import Language

from ...annotation.layers import LAYERS
from ...corpora import provenance
from ...corpora.in_memory import InMemoryCorpus
from ...errors import GuidedError, printable
from ...evaluation import views
from ...storage.files import write_atomic
from ...storage.pipelines import load_pipeline
from ...storage.staging import staging_folder
from ..fitting.trainer import reload_pipeline
from ..planning.plan import Plan
from ..reading.corpus import Corpus, docs_to_bytes
from ..request import TrainRequest
from ..tuning.tuner import TunedPipeline
from .folder import (
    CONFIG_FILE,
    MODEL_DIR,
    REPORT_FILE,
    RESULT_NAMES,
    existing_results,
    saved_docs_path,
)
from .wheel import build_wheel


def save_pipeline(
    request: TrainRequest, corpus: Corpus, tuned: TunedPipeline, report: dict[str, Any] | None
) -> Language:
    """Set the pipeline's meta, save the pipeline if there is an output folder, and return it."""
    nlp, options, files = tuned.nlp, request.options, dict(tuned.extra_files)
    if base := tuned.plan.base:
        # spaCy's recogniser adds the labels that it meets in training, so reload the base.
        nlp = reload_pipeline(tuned.plan, nlp, load_pipeline(base))
    performance = _meta_performance(report) if report and corpus.scored.is_gold else {}
    if tuned.teacher_source:
        nlp.meta["sources"] = [tuned.teacher_source]
    nlp.meta.update(name=options.name, version=options.version, performance=performance)
    if report and request.output:
        files[REPORT_FILE] = views.as_page(report).encode()
    write_results(request, corpus, tuned.plan, nlp, files)
    return nlp


def write_results(
    request: TrainRequest,
    corpus: Corpus,
    plan: Plan,
    nlp: Language | None = None,
    extra_files: Mapping[str, bytes] = {},
) -> None:
    """Write the config, the pipeline and any extra files to the output folder, if there is one."""
    folder, options = request.output, request.options
    if folder is None:
        return
    # An earlier wheel of this name and version would be mistaken for the new pipeline.
    old_wheels = folder.glob(f"{plan.lang}_{options.name}-{options.version}-*.whl".lower())
    with staging_folder(folder, (*RESULT_NAMES, *(wheel.name for wheel in old_wheels))) as draft:
        (draft / CONFIG_FILE).write_text(plan.config_text(CONFIG_FILE), encoding="utf-8")
        for name, content in extra_files.items():
            (draft / name).write_bytes(content)
        if nlp:
            nlp.to_disk(draft / MODEL_DIR)
        for split in (corpus.training, corpus.dev):
            if split and isinstance(split.data, InMemoryCorpus):
                docs = map(provenance.strip_from_doc, split.docs)
                write_atomic(saved_docs_path(draft, split.role, split.is_gold), docs_to_bytes(docs))
        written = sorted(path.name for path in draft.iterdir())
        if (taken := existing_results(folder)) and not options.overwrite:
            kept = draft.rename(folder / f"new-{uuid4().hex[:6]}")
            problem = f"Another program has written {folder / taken[0]} since this run began."
            raise GuidedError(printable(f"{problem} This run's results are in {kept}"))
    if options.wheel:
        with staging_folder(folder, ()) as draft:
            written.append(build_wheel(folder / MODEL_DIR, draft))
    request.echo(printable(f"Wrote {', '.join(str(folder / name) for name in written)}"))


def _meta_performance(report: dict[str, Any]) -> dict[str, Any]:
    """Convert a report's scores to the `performance` block of spaCy's meta.json."""
    scores: dict[str, Any] = {}
    for name, section in report["layers"].items():
        overall = section["scores"]["all"]
        if section["measure"] == "accuracy":
            scores[f"{name}_acc"] = overall["accuracy"]
        else:
            prefix = LAYERS[name].score_prefix
            for measure in "precision", "recall", "f1":
                scores[f"{prefix}_{measure[0]}"] = overall[measure] or 0.0
    return scores
