"""Precision, recall and F1, overall and on subsets of the data. For tags, all equal accuracy."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from spacy.attrs import POS

from ..annotation import layers
from ..annotation.nesting import inner_spans
from ..features.templates import read_label_part
from ..features.token_table import TokenTable
from .predictions import LabelledRange, LayerPredictions, layer_ranges

Scores = dict[str, Any]
Counts = tuple[int, int, int]  # correct, predicted and gold

MIN_DOCS_TO_RESAMPLE = 10
MAX_RESAMPLED_GROUPS = 300
CONFIDENCE_THRESHOLDS = (0, 0.5, 0.7, 0.9, 0.95)

# The open and closed word classes of Universal Dependencies.
_WORD_CLASS_BY_POS = {
    **dict.fromkeys(["ADJ", "ADV", "INTJ", "NOUN", "PROPN", "VERB"], "open"),
    **dict.fromkeys(["ADP", "AUX", "CCONJ", "DET", "NUM", "PART", "PRON", "SCONJ"], "closed"),
}


def _prf(correct: int, predicted: int, gold: int) -> Scores:
    """Precision, recall and F1 with their counts. A score is None if its denominator is 0."""
    return {
        "gold": gold,
        "predicted": predicted,
        "right": correct,
        "precision": correct / predicted if predicted else None,
        "recall": correct / gold if gold else None,
        "f1": 2 * correct / (predicted + gold) if predicted + gold else None,
    }


def _accuracy(correct: int, gold: int) -> Scores:
    return {"gold": gold, "right": correct, "accuracy": correct / gold if gold else None}


def _layer_scores(preds: LayerPredictions, correct: int, predicted: int, gold: int) -> Scores:
    """Accuracy for a layer of token tags, or precision, recall and F1 for a layer of spans."""
    return (
        _accuracy(correct, gold) if preds.layer.is_token_level else _prf(correct, predicted, gold)
    )


def _count_by(preds: LayerPredictions, key: Callable[[LabelledRange], str]) -> dict[str, Counts]:
    """Count the correct, predicted and gold ranges by a key, with the commonest gold key first."""
    columns = preds.correct, preds.scorable, preds.gold
    correct, predicted, gold = (Counter(map(key, ranges)) for ranges in columns)
    names = sorted(gold | predicted, key=lambda name: (-gold[name], name))
    return {name: (correct[name], predicted[name], gold[name]) for name in names}


def score_by_label(preds: LayerPredictions) -> dict[str, Scores]:
    """Precision, recall and F1 for each label, commonest first."""
    counts = _count_by(preds, lambda range_: range_.label)
    return {label: _prf(*counts[label]) for label in counts if label}


def score_by_rule(preds: LayerPredictions) -> dict[str, Scores]:
    """Score each regex rule's matches alone, against all the gold spans with the rule's label."""
    n_gold = Counter(range_.label for range_ in preds.gold)
    scorable, scores = set(preds.scorable), {}
    for rule, matches in preds.by_rule.items():
        counts = len(preds.correct.intersection(matches)), len(scorable.intersection(matches))
        scores[rule] = {"matches": len(matches)} | _prf(*counts, n_gold[rule.partition("=")[0]])
    return scores


def score_by_threshold(preds: LayerPredictions) -> dict[str, list[Scores]]:
    """Each label's scores at each confidence threshold, if spans below it were dropped."""
    if not preds.confidence:
        return {}
    outcomes = defaultdict(list)
    for range_ in preds.scorable:
        outcomes[range_.label].append((preds.confidence.get(range_, 1), range_ in preds.correct))

    def score_at(threshold: float, label: str, n_gold: int) -> Scores:
        kept = [is_correct for confidence, is_correct in outcomes[label] if confidence >= threshold]
        return {"threshold": threshold, **_prf(sum(kept), len(kept), n_gold)}

    n_gold = Counter(range_.label for range_ in preds.gold).most_common()
    return {label: [score_at(x, label, n) for x in CONFIDENCE_THRESHOLDS] for label, n in n_gold}


def count_by_sentence(preds: LayerPredictions, tokens: TokenTable) -> np.ndarray:
    """An array with a row for each sentence: its counts of correct, predicted and gold labels."""

    def count(ranges: Iterable[LabelledRange]) -> np.ndarray:
        indices = tokens.bounds.searchsorted([range_.start for range_ in ranges], side="right") - 1
        return np.bincount(indices, minlength=len(tokens.bounds) - 1)

    return np.stack([count(x) for x in (preds.correct, preds.scorable, preds.gold)], axis=1)


def count_by_document(preds: LayerPredictions, tokens: TokenTable) -> tuple[list[str], np.ndarray]:
    """Count the correct, predicted and gold ranges by document and label, for the bootstrap.

    Sentences take the place of documents if there are too few documents to resample.

    RETURNS (tuple[list[str], np.ndarray]): The labels, and counts of shape (documents, labels, 3).
    """
    bounds = tokens.doc_bounds if len(tokens.docs) >= MIN_DOCS_TO_RESAMPLE else tokens.bounds

    def label_of(range_: LabelledRange) -> str:
        return range_.label if preds.layer.has_classes else preds.layer.name

    labels = sorted(set(map(label_of, (*preds.gold, *preds.scorable))))
    ids = {label: index for index, label in enumerate(labels)}
    # Merging many documents into fewer groups gives the bootstrap the same spread.
    n_groups = min(len(bounds) - 1, MAX_RESAMPLED_GROUPS)
    table = np.zeros((n_groups, len(labels), 3))
    for column, ranges in enumerate((preds.correct, preds.scorable, preds.gold)):
        indices = bounds.searchsorted([range_.start for range_ in ranges], side="right") - 1
        np.add.at(table[..., column], (indices % n_groups, [ids[label_of(x)] for x in ranges]), 1)
    return labels, table


def score_subsets(
    preds: LayerPredictions, tokens: TokenTable, n_labels: list[int] | None
) -> dict[str, Scores]:
    """Score all the data, outer and inner spans, known and unknown words, and whole sentences.

    n_labels (list[int] | None): For each token, how many different labels its word had in
        training. With None, there are no scores for known, unknown and ambiguous words.
    """
    table = count_by_sentence(preds, tokens)
    groups = {"all": _layer_scores(preds, *table.sum(axis=0).tolist())}
    if preds.layer.is_span_level and (inside := set(inner_spans(preds.gold))):
        # A correct span is inner or outer as its gold span is, whatever was predicted around it.
        inside |= set(inner_spans(preds.predicted)) - set(preds.gold)
        counts = _count_by(preds, lambda range_: "inner" if range_ in inside else "outer")
        groups |= {name: _prf(*counts[name]) for name in ("outer", "inner")}
    if n_labels is not None:

        def word_kind(range_: LabelledRange) -> str:
            counts = n_labels[range_.start : range_.stop]
            if 0 in counts:
                return "unknown"
            return "ambiguous" if max(counts) > 1 else "unambiguous"

        by_kind = defaultdict(lambda: (0, 0, 0), _count_by(preds, word_kind))
        by_kind["known"] = np.add(by_kind["unambiguous"], by_kind["ambiguous"]).tolist()
        groups |= {x: _layer_scores(preds, *by_kind[x]) for x in ("known", "unknown", "ambiguous")}
    rows = table[np.logical_and.reduceat(preds.is_annotated, tokens.bounds[:-1])]
    groups["sentences"] = _accuracy(int((rows == rows[:, :1]).all(axis=1).sum()), len(rows))
    return groups


def score_by_coarse_class(preds: LayerPredictions, tokens: TokenTable) -> dict[str, Any]:
    """The tagging accuracy on the tokens of each coarse class, such as each universal POS."""
    gold = preds.gold
    if preds.layer.name == "pos":
        basis = "word class"
        classes = [_WORD_CLASS_BY_POS.get(range_.label, "other") for range_ in gold]
    elif tokens.attribute(POS)[preds.is_annotated].all():
        basis = "universal POS"
        universal = layer_ranges(layers.POS, tokens)
        classes = [universal[range_.start].label for range_ in gold]
    else:
        labels = {range_.label for range_ in gold}
        basis, names = (
            "first part of the label",
            {x: read_label_part("label_prefix", x) for x in labels},
        )
        # Tags such as NNS and VBZ have no separator, though a few such as -LRB- seem to.
        if 4 * len(set(names.values())) > 3 * len(labels):
            basis, names = "first two characters of the label", {x: x[:2] for x in labels}
        n_members = Counter(names.values())
        classes = [names[x] if n_members[names[x]] > 1 else x for _, _, x, _ in gold]
    correct = Counter(name for name, tag in zip(classes, gold, strict=True) if tag in preds.correct)
    sizes = Counter(classes).most_common()
    return {"basis": basis, "classes": {name: _accuracy(correct[name], n) for name, n in sizes}}
