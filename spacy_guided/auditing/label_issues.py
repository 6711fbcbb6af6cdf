"""Turning cross-validation's disagreements into label issues, ranked by error probability."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from spacy.tokens import Doc

from .. import defaults
from ..annotation.layers import SPANS, Layer
from ..training.reading.corpus import Corpus
from .cross_validation import Disagreement, find_disagreements
from .name_counts import NO_SPAN, NameCounts, orths_of
from .sentences import Range, SentenceDoc, flat_sentences, gold_ranges

MISSED, SPURIOUS, WRONG_TYPE, WRONG_ENDS = "missed", "spurious", "wrong type", "wrong ends"
INCONSISTENT = "marked in two ways"


class LabelIssue(NamedTuple):
    """A gold labelling that may be wrong, with a suggested correction.

    doc_index (int): The index of the gold Doc. All the ranges index that Doc's tokens.
    problem (str): The name of the issue for the user: its `kind`, or else INCONSISTENT.
    kind (str): MISSED, SPURIOUS, WRONG_TYPE or WRONG_ENDS.
    evidence (tuple[float, float, float]): The inputs for `defaults.AUDIT_WEIGHTS`.
    """

    doc_index: int
    sentence: range
    gold: list[Range]
    suggested: list[Range]
    problem: str
    reason: str
    kind: str
    evidence: tuple[float, float, float]

    @property
    def error_probability(self) -> float:
        """The probability that the gold labelling is wrong, by logistic regression."""
        log_odds = defaults.AUDIT_INTERCEPTS[self.kind]
        log_odds += np.dot(defaults.AUDIT_WEIGHTS, self.evidence)
        return float(0.5 + 0.5 * np.tanh(log_odds / 2))

    @property
    def confidence(self) -> float:
        """The error probability as it is written out."""
        return round(self.error_probability, 3)

    @property
    def tokens(self) -> range:
        """The token range of the gold spans, or of the suggested spans if there are none."""
        spans = self.gold or self.suggested
        return range(spans[0][0], spans[-1][1])


def find_label_issues(corpus: Corpus, layer: Layer, seed: int) -> list[LabelIssue]:
    """Find the corpus's label issues, likeliest error first, with one at most per token range."""
    docs, issues = corpus.training.docs, []
    is_nested = layer == SPANS and corpus.training.n_overlapped > 0
    for sentences in flat_sentences(docs, layer, is_nested):
        names = NameCounts([sentence.doc for sentence in sentences])
        for disagreement in find_disagreements(
            sentences, names, corpus, layer.is_token_level, seed
        ):
            issues.append(_make_issue(disagreement, sentences[disagreement.sentence], names))
    likeliest: dict[tuple[int, range], LabelIssue] = {}
    for issue in sorted(issues, key=lambda issue: -issue.error_probability):
        if layer.is_token_level or not _is_already_annotated(issue, layer, docs[issue.doc_index]):
            likeliest.setdefault((issue.doc_index, issue.tokens), issue)
    return list(likeliest.values())


def _is_already_annotated(issue: LabelIssue, layer: Layer, doc: Doc) -> bool:
    """Whether every suggested span is already in the gold Doc, at another depth of nesting."""
    return bool(issue.suggested) and gold_ranges(layer, doc).issuperset(issue.suggested)


def _make_issue(disagreement: Disagreement, sentence: SentenceDoc, names: NameCounts) -> LabelIssue:
    doc, doc_index, offset = sentence
    n_as_gold, n_as_suggested = _count_other_mentions(disagreement, doc, names)
    gold, suggested = (
        [(offset + start, offset + stop, label) for start, stop, label in ranges]
        for ranges in (disagreement.gold, disagreement.suggested)
    )
    kind = _error_kind(gold, suggested)
    problem = kind if disagreement.from_model else INCONSISTENT
    reason = ""
    if n_as_suggested:
        how = "marked as suggested" if suggested else "left unmarked"
        elsewhere, here = _format_count(n_as_suggested), _format_count(n_as_gold)
        reason = f"Elsewhere it is {how} {elsewhere}, and as here {here}."
    tokens = range(offset, offset + len(doc))
    evidence = disagreement.gains.mean(), np.log1p(n_as_gold), np.log1p(n_as_suggested)
    return LabelIssue(doc_index, tokens, gold, suggested, problem, reason, kind, evidence)


def _format_count(count: int) -> str:
    return {0: "never", 1: "once", 2: "twice"}.get(count, f"{count:,} times")


def _error_kind(gold: list[Range], suggested: list[Range]) -> str:
    if not gold or not suggested:
        return SPURIOUS if gold else MISSED
    return WRONG_TYPE if [x[:2] for x in gold] == [x[:2] for x in suggested] else WRONG_ENDS


def _count_other_mentions(place: Disagreement, doc: Doc, names: NameCounts) -> tuple[int, int]:
    """Count the same words' other mentions that have the gold labels, and the suggested labels."""
    orths = orths_of(doc)

    def count(ranges: Sequence[Range], alternative: Sequence[Range]) -> int:
        ranges = ranges or [(start, stop, NO_SPAN) for start, stop, _ in alternative]
        return min(names.count(orths[start:stop], label) for start, stop, label in ranges)

    return max(count(place.gold, place.suggested) - 1, 0), count(place.suggested, place.gold)
