"""Error analysis: the kinds of error, the commonest confusions, and the most confident errors."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..corpora import provenance
from ..features.token_table import TokenTable
from .predictions import LabelledRange, LayerPredictions

ERROR_KINDS = ("type", "boundary", "boundary and type", "missed", "spurious")
MAX_CONFUSIONS = 15
MAX_EXAMPLES_PER_CONFUSION = 3
MAX_DISAGREEMENTS = 20
MIN_DISAGREEMENT_CONFIDENCE = 0.8
CONTEXT_TOKENS = 25
Data = dict[str, Any]


class PredictionError(NamedTuple):
    """One error: its kind, such as "missed", and the gold and the predicted range that differ."""

    kind: str
    gold: LabelledRange | None
    predicted: LabelledRange | None

    @property
    def ranges(self) -> list[LabelledRange]:
        return [range_ for range_ in (self.gold, self.predicted) if range_]


Errors = list[PredictionError]


def find_errors(preds: LayerPredictions) -> Errors:
    """List the errors in text order.

    There is one for each gold range that was not predicted, and one for each wrong prediction that
    overlaps none of those ranges.
    """
    return sorted(_iter_errors(preds), key=lambda error: error.ranges[0])


def _iter_errors(preds: LayerPredictions) -> Iterator[PredictionError]:
    covering = defaultdict(list)
    for range_ in (x for x in preds.predicted if x not in preds.correct):
        for position in range(range_.start, range_.stop):
            covering[position].append(range_)
    missed = [range_ for range_ in preds.gold if range_ not in preds.correct]
    in_missed = {i for range_ in missed for i in range(range_.start, range_.stop)}
    for gold in missed:
        shared = Counter(range_ for i in range(gold.start, gold.stop) for range_ in covering[i])
        closest = max(shared, key=lambda x: (x.label == gold.label, shared[x]), default=None)
        if closest is None or not closest.label:
            yield PredictionError("missed", gold, None)
        elif closest._replace(label=gold.label) == gold:
            yield PredictionError("type", gold, closest)
        else:
            kind = "boundary" if closest.label == gold.label else "boundary and type"
            yield PredictionError(kind, gold, closest)
    for range_ in preds.scorable:
        if range_ not in preds.correct and in_missed.isdisjoint(range(range_.start, range_.stop)):
            yield PredictionError("spurious", None, range_)


def count_error_kinds(errors: Errors) -> dict[str, int]:
    counts = Counter(error.kind for error in errors)
    return {kind: counts[kind] for kind in ERROR_KINDS}


def top_confusions(errors: Errors, preds: LayerPredictions, tokens: TokenTable) -> list[Data]:
    """The commonest kinds of error by gold and predicted label, each with a count and examples."""
    groups = defaultdict(list)
    for error in errors:
        kind, gold, predicted = error
        key = kind, gold.label if gold else None, predicted.label if predicted else None
        groups[key].append(error)
    commonest = sorted(groups.items(), key=lambda group: -len(group[1]))[:MAX_CONFUSIONS]
    return [
        {
            "gold": gold,
            "predicted": predicted,
            "kind": kind,
            "count": len(group),
            "examples": [_describe_error(x, preds, tokens) for x in _typical_errors(group, tokens)],
        }
        for (kind, gold, predicted), group in commonest
    ]


def _typical_errors(errors: Errors, tokens: TokenTable) -> Errors:
    """Pick example errors: the first one on each of the words that are most often wrong."""
    by_words = defaultdict(list)
    for error in errors:
        start, stop = error.ranges[0][:2]
        by_words[tokens.orths[start:stop].tobytes()].append(error)
    groups = sorted(by_words.values(), key=len, reverse=True)
    return [group[0] for group in groups[:MAX_EXAMPLES_PER_CONFUSION]]


def top_disagreements(errors: Errors, preds: LayerPredictions, tokens: TokenTable) -> list[Data]:
    """The most confident wrong predictions, which often point to errors in the gold data."""
    # A prediction that covers several gold spans is listed once.
    by_prediction = {
        error.predicted: (preds.confidence.get(error.predicted, 0), error)
        for error in reversed(errors)
        if error.predicted
    }
    ranked = sorted(by_prediction.values(), key=lambda pair: (-pair[0], pair[1].ranges[0]))
    confident = [error for score, error in ranked if score >= MIN_DISAGREEMENT_CONFIDENCE]
    return [_describe_error(error, preds, tokens) for error in confident[:MAX_DISAGREEMENTS]]


def _describe_error(error: PredictionError, preds: LayerPredictions, tokens: TokenTable) -> Data:
    """An error as JSON data for the report, with its labels, source and surrounding text."""
    start = min(range_.start for range_ in error.ranges)
    stop = max(range_.stop for range_ in error.ranges)
    sentence_start = tokens.bounds[tokens.bounds.searchsorted(start, side="right") - 1]
    sentence_stop = tokens.bounds[tokens.bounds.searchsorted(stop)]
    left = max(sentence_start, start - CONTEXT_TOKENS)
    right = min(sentence_stop, stop + CONTEXT_TOKENS)
    doc_ids, indices = tokens.locate(np.array([left, start, stop - 1, right - 1]))
    context_first, first, last, context_last = indices
    doc = tokens.docs[doc_ids[0]]

    def describe(range_: LabelledRange | None) -> Data | None:
        if range_ is None:
            return None
        ends = tokens.locate(np.array([range_.start, range_.stop - 1]))[1].tolist()
        span = doc[ends[0] : ends[1] + 1]
        words = range_.partial_text or span.text
        return {"label": range_.label, "start": span.start, "end": span.end, "text": words}

    def char_offsets(described: Data | None) -> list[int] | None:
        """A gold or predicted span's start and end, as character offsets in the example's text."""
        if described is None:
            return None
        span = doc[described["start"] : described["end"]]
        offset = span.start_char - doc[first].idx + max(span.text.find(described["text"]), 0)
        return [offset, offset + len(described["text"])]

    gold, predicted = describe(error.gold), describe(error.predicted)
    following = doc[last + 1 : context_last + 1]
    after = doc[last].whitespace_ + following.text if len(following) else ""
    return {
        "doc": int(doc_ids[0]),
        **provenance.get_for_token(doc, first)._asdict(),
        "before": ("… " if left > sentence_start else "") + doc[context_first:first].text_with_ws,
        "text": doc[first : last + 1].text,
        "after": after + (" …" if right < sentence_stop else ""),
        "kind": error.kind,
        "gold": gold,
        "predicted": predicted,
        "places": {"gold": char_offsets(gold), "predicted": char_offsets(predicted)},
        "confidence": preds.confidence.get(error.predicted) if error.predicted else None,
    }
