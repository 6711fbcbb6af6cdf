"""A pipeline's errors on gold data, as plain data. docs/reference.md describes it."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
from spacy.language import Language
from spacy.tokens import Doc

from ..annotation.sentencizer import starts_by_rule
from ..errors import GuidedError
from ..features.token_table import TokenTable
from ..tokenization.detokenization import lacks_text, with_text
from . import error_analysis, scores
from .pipeline_run import InputMode, NeedsGoldTokens, PipelineRun
from .predictions import LabelledRange, LayerPredictions, pooled
from .reliability import error_share, expected_calibration_error, reliability
from .significance import intervals, paired_bootstrap
from .summary import summarise
from .unreachable_spans import out_of_reach

Parts = Sequence[tuple[Language, Sequence[Doc]]]
Labels = Mapping[str, Collection[str]]


def build_report(
    nlp: Language,
    docs: Sequence[Doc],
    other: Language | None = None,
    given: InputMode = InputMode.RAW_TEXT,
) -> dict[str, Any]:
    return build_pooled_report([(nlp, docs)], other, given)


def build_pooled_report(
    parts: Parts,
    other: Language | None = None,
    given: InputMode = InputMode.RAW_TEXT,
    only: Labels | None = None,
) -> dict[str, Any]:
    """One report over several pipelines, each with its gold Docs, as after cross-validation.

    `only` names the layers to score, each with its span types.
    """
    try:
        return _build(parts, other, given, only)
    except NeedsGoldTokens as reason:
        report = _build(parts, other, InputMode.GOLD_TOKENS, only)
        report["notes"].insert(0, f"These scores are from gold tokens, because {reason}.")
        return report


def _pool(runs: Sequence[PipelineRun], only: Labels | None) -> dict[str, LayerPredictions]:
    names = [name for name in runs[0].answers if only is None or name in only]
    answers = {x: pooled([run.answers[x] for run in runs]).without_foreign_rules() for x in names}
    if only is None:
        return answers
    return {name: x if x.layer.of_tokens else x.of_types(only[name]) for name, x in answers.items()}


def _build(
    parts: Parts, other: Language | None, given: InputMode, only: Labels | None
) -> dict[str, Any]:
    docs = [doc for _, own in parts for doc in own]
    is_joined = given is InputMode.RAW_TEXT and any(
        len(doc) > 1 and lacks_text(doc) for doc in docs
    )
    texts = [TokenTable(list(map(with_text, own)) if is_joined else own) for _, own in parts]
    runs = [PipelineRun(nlp, text, given) for (nlp, _), text in zip(parts, texts, strict=True)]
    text = TokenTable([doc for one in texts for doc in one.docs])
    predicted = _pool(runs, only)
    scored = {name: answers for name, answers in predicted.items() if answers.annotated.any()}
    if not scored:
        raise GuidedError(
            f"There is nothing to score. The pipeline predicts {_listed(predicted)}, and the "
            f"data has no such labels. `spacy-guided convert` shows what a file holds."
        )
    if len(text.bounds) == len(text.doc_bounds):
        _find_sentences(text, scored)
    notes = [f"The data has no labels for {name}." for name in predicted if name not in scored]
    if is_joined:
        notes.append("The data has tokens but no text, so they were joined as a writer would.")
    notes += _borrowings("The pipeline", runs[0])
    rivals: dict[str, LayerPredictions] = {}
    if other is not None:
        other_run = PipelineRun(other, text, given)
        theirs = {answers.layer: answers for answers in other_run.answers.values()}
        rivals = {name: theirs[x.layer] for name, x in scored.items() if x.layer in theirs}
        if not rivals:
            raise GuidedError(
                f"There is nothing to compare. The pipeline is scored on {_listed(scored)}, and "
                f"the other one predicts {_listed(other_run.answers)}."
            )
        notes += _borrowings("The other pipeline", other_run)
        if alone := {name: x for name, x in scored.items() if name not in rivals}:
            notes.append(f"The other pipeline does not predict {_listed(alone)}.")
    sections = {name: _section(x, rivals.get(name), scored, text) for name, x in scored.items()}
    return {
        "summary": summarise(sections),
        "documents": len(docs),
        "sentences": len(text.bounds) - 1,
        "tokens": len(text),
        "input": given.value,
        "gold_sentences": given is InputMode.GOLD_SENTENCES,
        "notes": notes,
        "layers": sections,
    }


def _find_sentences(text: TokenTable, scored: Mapping[str, LayerPredictions]) -> None:
    """Add sentence bounds by rule to data that has none, for the examples and the bootstrap."""
    goes_on = np.zeros(len(text), dtype=bool)
    for item in (item for x in scored.values() for item in (*x.gold, *x.predicted)):
        goes_on[item.start + 1 : item.stop] = True
    text.add_bounds(starts_by_rule(text, goes_on))


def _listed(answers: Mapping[str, LayerPredictions]) -> str:
    types = {name: sorted(getattr(x.layer, "types", ())) for name, x in answers.items()}
    names = [f"{name} ({', '.join(own)} only)" if own else name for name, own in types.items()]
    return ", ".join(names) or "no tags, entities or chunks"


def _borrowings(subject: str, run: PipelineRun) -> list[str]:
    return [
        f"{subject} reads {name} but does not set it, so it was given the gold labels. "
        f"Predicted ones will give lower scores."
        for name in sorted(run.borrowed)
    ]


def _section(
    answers: LayerPredictions,
    rival: LayerPredictions | None,
    scored: Mapping[str, LayerPredictions],
    text: TokenTable,
) -> dict[str, Any]:
    # One model's words split the data for both, so that their scores can be compared.
    source = answers.source or (rival.source if rival else None)
    has_classes = answers.layer.has_classes
    n_labels = source.n_labels if source and has_classes else None
    found = error_analysis.find_errors(answers)
    of_tokens = answers.layer.of_tokens
    return {
        "measure": "accuracy" if of_tokens else "f1",
        "scores": scores.overview(answers, text, n_labels),
        "coarse": scores.by_coarse_class(answers, text) if of_tokens and has_classes else None,
        "labels": scores.by_label(answers) if has_classes else {},
        "intervals": intervals(*scores.by_document(answers, text)),
        "error_kinds": None if of_tokens else error_analysis.count_kinds(found),
        "out_of_reach": out_of_reach(answers) if answers.layer.of_spans else None,
        "rules": scores.by_rule(answers),
        "trade": scores.by_threshold(answers) if answers.layer.of_spans else {},
        "confusions": error_analysis.confusions(found, answers, text),
        "calibration": _calibration(answers, scored),
        "disagreements": error_analysis.disagreements(found, answers, text),
        "comparison": _comparison(answers, rival, text, n_labels) if rival else None,
    }


def _calibration(
    answers: LayerPredictions, scored: Mapping[str, LayerPredictions]
) -> dict[str, Any] | None:
    if (source := answers.source) is None:
        return None
    layers = source.layers if answers.layer.of_tokens else [answers.layer]
    if any(layer.name not in scored for layer in layers):
        return None

    def key(item: LabelledRange) -> Any:
        """A tagger's confidence is in all its attributes together, so they are judged together."""
        return item.start if answers.layer.of_tokens else item

    parts = [scored[layer.name] for layer in layers]
    judged = set.intersection(*(set(map(key, part.judged)) for part in parts))
    correct = set.intersection(*(set(map(key, part.right)) for part in parts))
    items = [item for item in answers.judged if item in answers.confidence and key(item) in judged]
    if not items:
        return None
    confidences = [answers.confidence[item] for item in items]
    right = [key(item) in correct for item in items]
    return {
        "curve": source.curve,
        "covers": [layer.name for layer in layers],
        "expected_error": expected_calibration_error(confidences, right),
        "error_share": None if all(right) else error_share(confidences, right),
        "bins": [bin_._asdict() for bin_ in reliability(confidences, right)],
    }


def _comparison(
    answers: LayerPredictions, rival: LayerPredictions, text: TokenTable, n_labels: list[int] | None
) -> dict[str, Any]:
    has_labels = np.logical_or.reduceat(answers.annotated, text.bounds[:-1])
    tables = (scores.by_sentence(x, text)[has_labels] for x in (answers, rival))
    return {**paired_bootstrap(*tables), "scores": scores.overview(rival, text, n_labels)}
