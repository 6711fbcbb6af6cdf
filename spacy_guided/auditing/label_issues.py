"""Turns the objections of cross-validation into doubts: what seems wrong, and how surely."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from spacy.tokens import Doc

from ..annotation.layers import SPANS, Layer
from ..training.reading.corpus import Corpus
from .cross_validation import Disagreement, find_disagreements
from .name_counts import UNMARKED, NameCounts, words_in
from .sentences import Range, ranges_of, views_of

MISSED, SPURIOUS, TYPE, ENDS = "missed", "spurious", "wrong type", "wrong ends"
TWO_WAYS = "marked in two ways"
# The log odds of an error, by a logistic regression on errors that were planted in dev data.
ODDS_BY_PROBLEM = {TYPE: -3.45, MISSED: -4.15, SPURIOUS: -4.9, ENDS: -4.05}
FOR_GAIN, FOR_ALIKE, FOR_OTHERWISE = 1.47, -2.38, 1.11


class LabelIssue(NamedTuple):
    """A labelling that may be wrong, and a suggestion. The ranges index the gold Doc's tokens."""

    owner: int
    sentence: range
    gold: list[Range]
    suggested: list[Range]
    problem: str
    reason: str
    error_probability: float

    @property
    def tokens(self) -> range:
        """The doubted tokens: those of the gold spans, or else of the suggested ones."""
        own = self.gold or self.suggested
        return range(own[0][0], own[-1][1])


def find_label_issues(corpus: Corpus, layer: Layer, seed: int) -> list[LabelIssue]:
    """The corpus's doubts, surest first, with at most one for each range of tokens."""
    docs, surest = corpus.training.docs, dict[tuple[int, range], LabelIssue]()
    for doubt in sorted(_doubts(corpus, layer, seed), key=lambda doubt: -doubt.error_probability):
        if layer.of_tokens or not _is_another_depth(doubt, layer, docs[doubt.owner]):
            surest.setdefault((doubt.owner, doubt.tokens), doubt)
    return list(surest.values())


def _is_another_depth(doubt: LabelIssue, layer: Layer, doc: Doc) -> bool:
    """Whether every suggested span is already in the gold Doc, at another depth of nesting."""
    return bool(doubt.suggested) and ranges_of(layer, doc).issuperset(doubt.suggested)


def _doubts(corpus: Corpus, layer: Layer, seed: int) -> Iterator[LabelIssue]:
    is_nested = layer == SPANS and corpus.training.n_overlapped > 0
    for pieces in views_of(corpus.training.docs, layer, is_nested):
        names = NameCounts([piece.doc for piece in pieces])
        for objection in find_disagreements(pieces, names, corpus, layer.of_tokens, seed):
            yield _doubt(objection, names)


def _doubt(objection: Disagreement, names: NameCounts) -> LabelIssue:
    doc, owner, offset = objection.piece
    n_alike, n_otherwise = _precedents(objection, names)
    gold, suggested = (
        [(offset + start, offset + stop, label) for start, stop, label in own]
        for own in (objection.gold, objection.suggested)
    )
    problem = _problem(objection) if objection.is_models else TWO_WAYS
    reason = ""
    if n_otherwise:
        way = "marked as suggested" if suggested else "left unmarked"
        reason = f"Elsewhere it is {way} {_times(n_otherwise)}, and as here {_times(n_alike)}."
    sentence, error_probability = (
        range(offset, offset + len(doc)),
        _error_probability(objection, n_alike, n_otherwise),
    )
    return LabelIssue(owner, sentence, gold, suggested, problem, reason, error_probability)


def _times(count: int) -> str:
    return {0: "never", 1: "once", 2: "twice"}.get(count, f"{count:,} times")


def _problem(objection: Disagreement) -> str:
    gold, suggested = ([own[:2] for own in side] for side in (objection.gold, objection.suggested))
    return (
        MISSED if not gold else SPURIOUS if not suggested else TYPE if gold == suggested else ENDS
    )


def _precedents(objection: Disagreement, names: NameCounts) -> tuple[int, int]:
    """How often the words are marked elsewhere as they are here, and as is suggested."""
    words = words_in(objection.piece.doc)

    def count(own: Sequence[Range], other: Sequence[Range]) -> int:
        marks = own or [(start, stop, UNMARKED) for start, stop, _ in other]
        return min(names.count(words[start:stop], label) for start, stop, label in marks)

    gold, suggested = objection.gold, objection.suggested
    return max(count(gold, suggested) - 1, 0), count(suggested, gold)


def _error_probability(objection: Disagreement, n_alike: int, n_otherwise: int) -> float:
    odds = ODDS_BY_PROBLEM[_problem(objection)] + FOR_GAIN * objection.gains.mean()
    odds += FOR_ALIKE * np.log1p(n_alike) + FOR_OTHERWISE * np.log1p(n_otherwise)
    return float(0.5 + 0.5 * np.tanh(odds / 2))
