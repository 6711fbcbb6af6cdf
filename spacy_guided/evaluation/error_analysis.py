"""What went wrong: the kinds of error, the commonest confusions, and the surest errors."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..corpora import provenance
from ..features.token_table import TokenTable
from .predictions import LabelledRange, LayerPredictions

KINDS = ("type", "boundary", "boundary and type", "missed", "spurious")
N_CONFUSIONS = 15
N_EXAMPLES = 3
N_DISAGREEMENTS = 20
CONFIDENT = 0.8
CONTEXT_TOKENS = 25


class PredictionError(NamedTuple):
    kind: str
    gold: LabelledRange | None
    predicted: LabelledRange | None

    @property
    def items(self) -> list[LabelledRange]:
        return [item for item in (self.gold, self.predicted) if item]


def find_errors(answers: LayerPredictions) -> list[PredictionError]:
    """A mistake for each gold item not found, and each wrong prediction that overlaps none."""
    return sorted(_errors(answers), key=lambda mistake: mistake.items[0])


def _errors(answers: LayerPredictions) -> Iterator[PredictionError]:
    covering = defaultdict(list)
    for item in (item for item in answers.predicted if item not in answers.right):
        for position in range(item.start, item.stop):
            covering[position].append(item)
    unfound = [item for item in answers.gold if item not in answers.right]
    in_gold = {i for item in unfound for i in range(item.start, item.stop)}
    for gold in unfound:
        shared = Counter(item for i in range(gold.start, gold.stop) for item in covering[i])
        found = max(shared, key=lambda x: (x.label == gold.label, shared[x]), default=None)
        if found is None or not found.label:
            yield PredictionError("missed", gold, None)
        elif found._replace(label=gold.label) == gold:
            yield PredictionError("type", gold, found)
        else:
            kind = "boundary" if found.label == gold.label else "boundary and type"
            yield PredictionError(kind, gold, found)
    for item in answers.judged:
        if item not in answers.right and in_gold.isdisjoint(range(item.start, item.stop)):
            yield PredictionError("spurious", None, item)


def count_kinds(mistakes: Sequence[PredictionError]) -> dict[str, int]:
    counts = Counter(mistake.kind for mistake in mistakes)
    return {kind: counts[kind] for kind in KINDS}


def confusions(
    mistakes: Sequence[PredictionError], answers: LayerPredictions, text: TokenTable
) -> list[dict[str, Any]]:
    groups = defaultdict(list)
    for mistake in mistakes:
        kind, gold, predicted = mistake
        groups[kind, gold.label if gold else None, predicted.label if predicted else None].append(
            mistake
        )
    commonest = sorted(groups.items(), key=lambda group: -len(group[1]))[:N_CONFUSIONS]
    return [
        {
            "gold": gold,
            "predicted": predicted,
            "kind": kind,
            "count": len(group),
            "examples": [_example(mistake, answers, text) for mistake in _typical(group, text)],
        }
        for (kind, gold, predicted), group in commonest
    ]


def _typical(mistakes: Sequence[PredictionError], text: TokenTable) -> list[PredictionError]:
    """The first mistake on each of the words that go wrong most often."""
    by_words = defaultdict(list)
    for mistake in mistakes:
        start, stop = mistake.items[0][:2]
        by_words[text.orths[start:stop].tobytes()].append(mistake)
    return [group[0] for group in sorted(by_words.values(), key=len, reverse=True)[:N_EXAMPLES]]


def disagreements(
    mistakes: Sequence[PredictionError], answers: LayerPredictions, text: TokenTable
) -> list[dict[str, Any]]:
    # A prediction that swallows several gold spans is listed once.
    error_probability = {
        mistake.predicted: (answers.confidence.get(mistake.predicted, 0), mistake)
        for mistake in reversed(mistakes)
        if mistake.predicted
    }
    surest = sorted(error_probability.values(), key=lambda pair: (-pair[0], pair[1].items[0]))
    return [
        _example(mistake, answers, text)
        for confidence, mistake in surest[:N_DISAGREEMENTS]
        if confidence >= CONFIDENT
    ]


def _example(
    mistake: PredictionError, answers: LayerPredictions, text: TokenTable
) -> dict[str, Any]:
    start = min(item.start for item in mistake.items)
    stop = max(item.stop for item in mistake.items)
    sentence_start = text.bounds[text.bounds.searchsorted(start, side="right") - 1]
    sentence_stop = text.bounds[text.bounds.searchsorted(stop)]
    left = max(sentence_start, start - CONTEXT_TOKENS)
    right = min(sentence_stop, stop + CONTEXT_TOKENS)
    owners, (first, begin, last, final) = text.locate(np.array([left, start, stop - 1, right - 1]))
    doc = text.docs[owners[0]]

    def describe(item: LabelledRange | None) -> dict[str, Any] | None:
        if item is None:
            return None
        own_first, own_last = text.locate(np.array([item.start, item.stop - 1]))[1].tolist()
        span = doc[own_first : own_last + 1]
        words = item.part or span.text
        return {"label": item.label, "start": span.start, "end": span.end, "text": words}

    def place(described: dict[str, Any] | None) -> list[int] | None:
        """An item's start and end in the characters of the example's text."""
        if described is None:
            return None
        span = doc[described["start"] : described["end"]]
        first = span.start_char - doc[begin].idx + max(span.text.find(described["text"]), 0)
        return [first, first + len(described["text"])]

    gold, predicted = describe(mistake.gold), describe(mistake.predicted)
    after = doc[last].whitespace_ + doc[last + 1 : final + 1].text if final > last else ""
    return {
        "doc": int(owners[0]),
        **provenance.of_token(doc, begin)._asdict(),
        "before": ("… " if left > sentence_start else "") + doc[first:begin].text_with_ws,
        "text": doc[begin : last + 1].text,
        "after": after + (" …" if right < sentence_stop else ""),
        "kind": mistake.kind,
        "gold": gold,
        "predicted": predicted,
        "places": {"gold": place(gold), "predicted": place(predicted)},
        "confidence": answers.confidence.get(mistake.predicted) if mistake.predicted else None,
    }
