"""Build a pipeline's evaluation report, as the JSON data that docs/reference.md describes."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
from spacy.language import Language
from spacy.tokens import Doc

from ..annotation.sentencizer import sentencize
from ..errors import GuidedError
from ..features.token_table import TokenTable
from ..tokenization.detokenization import ensure_text, lacks_text
from . import error_analysis, scores
from .coverage import score_coverage
from .pipeline_run import InputMode, NeedsGoldTokensError, PipelineRun
from .predictions import LabelledRange, LayerPredictions, concatenate_predictions
from .reliability import expected_calibration_error, low_confidence_error_share, reliability_bins
from .significance import bootstrap_intervals, paired_bootstrap
from .summary import summarize_report
from .unreachable_spans import count_unreachable_spans

PipelinesWithDocs = Sequence[tuple[Language, Sequence[Doc]]]
LabelsByLayer = Mapping[str, Collection[str]]
PredsByLayer = dict[str, LayerPredictions]


def build_report(
    nlp: Language,
    docs: Sequence[Doc],
    other: Language | None = None,
    mode: InputMode = InputMode.RAW_TEXT,
) -> dict[str, Any]:
    """Evaluate a pipeline on gold Docs.

    nlp (Language): The pipeline to evaluate.
    docs (Sequence[Doc]): The gold Docs.
    other (Language | None): A second pipeline to compare it with.
    mode (InputMode): What the pipelines are given. Raw text falls back to gold tokens if need be.
    RETURNS (dict[str, Any]): The report: a summary, notes, and each layer's scores and errors.
    """
    return build_pooled_report([(nlp, docs)], other, mode, with_coverage=True)


def build_pooled_report(
    parts: PipelinesWithDocs,
    other: Language | None = None,
    mode: InputMode = InputMode.RAW_TEXT,
    only: LabelsByLayer | None = None,
    with_coverage: bool = False,
) -> dict[str, Any]:
    """Build one evaluation report for several pipelines, such as the folds of a cross-validation.

    parts (PipelinesWithDocs): Each pipeline, with the gold Docs to evaluate it on.
    only (LabelsByLayer | None): The layers to score, each with the span labels to keep.
    with_coverage (bool): Whether to score the first pipeline for masking, which runs it again.
    RETURNS (dict[str, Any]): The report, as from `build_report`.
    """
    try:
        return _build_report(parts, other, mode, only, with_coverage)
    except NeedsGoldTokensError as reason:
        report = _build_report(parts, other, InputMode.GOLD_TOKENS, only, with_coverage)
        report["notes"].insert(0, f"These scores are from gold tokens, because {reason}.")
        return report


def _merge_runs(runs: Sequence[PipelineRun], only: LabelsByLayer | None) -> PredsByLayer:
    """Concatenate several runs' predictions, keeping only the layers and labels to score."""
    merged = {}
    for name in runs[0].predictions:
        if only is None or name in only:
            preds = concatenate_predictions([run.predictions[name] for run in runs])
            merged[name] = preds.drop_unscorable_matches()
            if only is not None and not preds.layer.is_token_level:
                merged[name] = merged[name].filter_labels(only[name])
    return merged


def _build_report(
    parts: PipelinesWithDocs,
    other: Language | None,
    mode: InputMode,
    only: LabelsByLayer | None,
    with_coverage: bool,
) -> dict[str, Any]:
    docs = [doc for _, part in parts for doc in part]
    is_detokenized = mode is InputMode.RAW_TEXT and any(len(x) > 1 and lacks_text(x) for x in docs)
    tables = [TokenTable(list(map(ensure_text, x)) if is_detokenized else x) for _, x in parts]
    runs = [PipelineRun(nlp, table, mode) for (nlp, _), table in zip(parts, tables, strict=True)]
    tokens = TokenTable([doc for table in tables for doc in table.docs])
    predicted = _merge_runs(runs, only)
    scored = {name: preds for name, preds in predicted.items() if preds.is_annotated.any()}
    if not scored:
        raise GuidedError(
            f"There is nothing to score. The pipeline predicts {_list_layers(predicted)}, and the "
            f"data has no such labels. `spacy-guided convert` shows what a file holds."
        )
    if len(tokens.bounds) == len(tokens.doc_bounds):
        _add_sentence_bounds(tokens, scored)
    notes = [f"The data has no labels for {name}." for name in predicted if name not in scored]
    if is_detokenized:
        notes.append("The data has tokens but no text, so they were joined as a writer would.")
    notes += _gold_input_notes("The pipeline", runs[0])
    compared: PredsByLayer = {}
    if other is not None:
        other_run = PipelineRun(other, tokens, mode)
        by_layer = {preds.layer: preds for preds in other_run.predictions.values()}
        compared = {name: by_layer[x.layer] for name, x in scored.items() if x.layer in by_layer}
        if not compared:
            raise GuidedError(
                f"There is nothing to compare. The pipeline is scored on {_list_layers(scored)}, "
                f"and the other one predicts {_list_layers(other_run.predictions)}."
            )
        notes += _gold_input_notes("The other pipeline", other_run)
        if uncompared := {name: x for name, x in scored.items() if name not in compared}:
            notes.append(f"The other pipeline does not predict {_list_layers(uncompared)}.")
    sections = {name: _layer_section(name, scored, compared.get(name), tokens) for name in scored}
    if with_coverage and not runs[0].gold_inputs:
        for name in (name for name, preds in scored.items() if preds.layer.spec.finds_names):
            coverage = score_coverage(parts[0][0], scored[name].layer, tables[0].docs, mode)
            sections[name]["coverage"] = coverage
    return {
        "summary": summarize_report(sections),
        "documents": len(docs),
        "sentences": len(tokens.bounds) - 1,
        "tokens": len(tokens),
        "input": mode.value,
        "gold_sentences": mode is InputMode.GOLD_SENTENCES,
        "notes": notes,
        "layers": sections,
    }


def _add_sentence_bounds(tokens: TokenTable, scored: PredsByLayer) -> None:
    """Add rule-based sentence boundaries to data with none, for examples and the bootstrap."""
    continues_span = np.zeros(len(tokens), dtype=bool)
    for range_ in (range_ for x in scored.values() for range_ in (*x.gold, *x.predicted)):
        continues_span[range_.start + 1 : range_.stop] = True
    tokens.add_bounds(sentencize(tokens, continues_span))


def _list_layers(preds: PredsByLayer) -> str:
    """The layers' names as a comma-separated list for a message, with any limits on their types."""
    types = {name: sorted(getattr(x.layer, "types", ())) for name, x in preds.items()}
    names = [f"{name} ({', '.join(only)} only)" if only else name for name, only in types.items()]
    return ", ".join(names) or "no tags, entities or chunks"


def _gold_input_notes(subject: str, run: PipelineRun) -> list[str]:
    """The report's notes on each layer that a pipeline needed as input and got from gold data."""
    return [
        f"{subject} reads {name} but does not set it, so it was given the gold labels. "
        f"Predicted ones will give lower scores."
        for name in sorted(run.gold_inputs)
    ]


def _layer_section(
    name: str, scored: PredsByLayer, other: LayerPredictions | None, tokens: TokenTable
) -> dict[str, Any]:
    """One layer's section of the report. `other` is the compared pipeline's predictions, if any."""
    preds = scored[name]
    # One model's vocabulary defines the known words for both, so that their scores are comparable.
    component = preds.component or (other.component if other else None)
    has_classes = preds.layer.has_classes
    n_labels = component.n_labels if component and has_classes else None
    errors = error_analysis.find_errors(preds)
    is_token_level = preds.layer.is_token_level
    is_tagging = is_token_level and has_classes
    return {
        "measure": "accuracy" if is_token_level else "f1",
        "scores": scores.score_subsets(preds, tokens, n_labels),
        "coarse": scores.score_by_coarse_class(preds, tokens) if is_tagging else None,
        "labels": scores.score_by_label(preds) if has_classes else {},
        "intervals": bootstrap_intervals(*scores.count_by_document(preds, tokens)),
        "error_kinds": None if is_token_level else error_analysis.count_error_kinds(errors),
        "out_of_reach": count_unreachable_spans(preds) if preds.layer.is_span_level else None,
        "rules": scores.score_by_rule(preds),
        "trade": scores.score_by_threshold(preds) if preds.layer.is_span_level else {},
        "coverage": [],
        "confusions": error_analysis.top_confusions(errors, preds, tokens),
        "calibration": _calibration_section(preds, scored),
        "disagreements": error_analysis.top_disagreements(errors, preds, tokens),
        "comparison": _comparison_section(preds, other, tokens, n_labels) if other else None,
    }


def _calibration_section(preds: LayerPredictions, scored: PredsByLayer) -> dict[str, Any] | None:
    if (component := preds.component) is None:
        return None
    layers = component.layers if preds.layer.is_token_level else [preds.layer]
    if any(layer.name not in scored for layer in layers):
        return None

    def key(range_: LabelledRange) -> int | LabelledRange:
        """A tagger has one confidence for all its attributes, so they are matched by token."""
        return range_.start if preds.layer.is_token_level else range_

    parts = [scored[layer.name] for layer in layers]
    scorable = set.intersection(*(set(map(key, part.scorable)) for part in parts))
    correct = set.intersection(*(set(map(key, part.correct)) for part in parts))
    ranges = [x for x in preds.scorable if x in preds.confidence and key(x) in scorable]
    if not ranges:
        return None
    confidences = [preds.confidence[range_] for range_ in ranges]
    is_correct = [key(range_) in correct for range_ in ranges]
    share = None if all(is_correct) else low_confidence_error_share(confidences, is_correct)
    return {
        "curve": component.curve,
        "covers": [layer.name for layer in layers],
        "expected_error": expected_calibration_error(confidences, is_correct),
        "error_share": share,
        "bins": [bin_._asdict() for bin_ in reliability_bins(confidences, is_correct)],
    }


def _comparison_section(
    preds: LayerPredictions, other: LayerPredictions, tokens: TokenTable, n_labels: list[int] | None
) -> dict[str, Any]:
    has_labels = np.logical_or.reduceat(preds.is_annotated, tokens.bounds[:-1])
    tables = (scores.count_by_sentence(x, tokens)[has_labels] for x in (preds, other))
    return {**paired_bootstrap(*tables), "scores": scores.score_subsets(other, tokens, n_labels)}
