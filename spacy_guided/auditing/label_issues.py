"""Turns the objections of cross-validation into doubts: what seems wrong, and how surely."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from spacy.tokens import Doc

from .. import defaults
from ..annotation.layers import SPANS, Layer
from ..training.reading.corpus import Corpus
from .cross_validation import Disagreement, find_disagreements
from .name_counts import UNMARKED, NameCounts, words_in
from .sentences import Range, SentenceDoc, ranges_of, views_of

MISSED, SPURIOUS, TYPE, ENDS = "missed", "spurious", "wrong type", "wrong ends"
TWO_WAYS = "marked in two ways"


class LabelIssue(NamedTuple):
    """A labelling that may be wrong, and a suggestion. The ranges index the gold Doc's tokens."""

    owner: int
    sentence: range
    gold: list[Range]
    suggested: list[Range]
    problem: str
    reason: str
    kind: str  # the problem, also where `problem` is TWO_WAYS
    evidence: tuple[float, float, float]  # the inputs for `defaults.AUDIT_WEIGHTS`

    @property
    def error_probability(self) -> float:
        log_odds = defaults.AUDIT_INTERCEPTS[self.kind]
        log_odds += np.dot(defaults.AUDIT_WEIGHTS, self.evidence)
        return float(0.5 + 0.5 * np.tanh(log_odds / 2))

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
            yield _doubt(objection, pieces[objection.sentence], names)


def _doubt(objection: Disagreement, piece: SentenceDoc, names: NameCounts) -> LabelIssue:
    doc, owner, offset = piece
    n_alike, n_otherwise = _precedents(objection, doc, names)
    gold, suggested = (
        [(offset + start, offset + stop, label) for start, stop, label in own]
        for own in (objection.gold, objection.suggested)
    )
    kind = _problem(objection)
    problem = kind if objection.is_models else TWO_WAYS
    reason = ""
    if n_otherwise:
        way = "marked as suggested" if suggested else "left unmarked"
        reason = f"Elsewhere it is {way} {_times(n_otherwise)}, and as here {_times(n_alike)}."
    sentence = range(offset, offset + len(doc))
    evidence = objection.gains.mean(), np.log1p(n_alike), np.log1p(n_otherwise)
    return LabelIssue(owner, sentence, gold, suggested, problem, reason, kind, evidence)


def _times(count: int) -> str:
    return {0: "never", 1: "once", 2: "twice"}.get(count, f"{count:,} times")


def _problem(objection: Disagreement) -> str:
    gold, suggested = ([own[:2] for own in side] for side in (objection.gold, objection.suggested))
    return (
        MISSED if not gold else SPURIOUS if not suggested else TYPE if gold == suggested else ENDS
    )


def _precedents(objection: Disagreement, doc: Doc, names: NameCounts) -> tuple[int, int]:
    """How often the words are marked elsewhere as they are here, and as is suggested."""
    words = words_in(doc)

    def count(own: Sequence[Range], other: Sequence[Range]) -> int:
        marks = own or [(start, stop, UNMARKED) for start, stop, _ in other]
        return min(names.count(words[start:stop], label) for start, stop, label in marks)

    gold, suggested = objection.gold, objection.suggested
    return max(count(gold, suggested) - 1, 0), count(suggested, gold)
