"""Precision, recall and F1, overall and for parts of the data. For tags, all are accuracy."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from spacy.attrs import POS

from ..annotation import layers
from ..annotation.nesting import inner
from ..features.templates import view_label
from ..features.token_table import TokenTable
from .predictions import LabelledRange, LayerPredictions, items_of

Scores = dict[str, Any]

FEWEST_DOCUMENTS = 10
MOST_GROUPS = 300
THRESHOLDS = (0, 0.5, 0.7, 0.9, 0.95)

# As Universal Dependencies groups its tags.
_WORD_CLASSES = {
    **dict.fromkeys(["ADJ", "ADV", "INTJ", "NOUN", "PROPN", "VERB"], "open"),
    **dict.fromkeys(["ADP", "AUX", "CCONJ", "DET", "NUM", "PART", "PRON", "SCONJ"], "closed"),
}


def _scores(right: int, predicted: int, gold: int) -> Scores:
    return {
        "gold": gold,
        "predicted": predicted,
        "right": right,
        "precision": right / predicted if predicted else None,
        "recall": right / gold if gold else None,
        "f1": 2 * right / (predicted + gold) if predicted + gold else None,
    }


def _accuracy(right: int, gold: int) -> Scores:
    return {"gold": gold, "right": right, "accuracy": right / gold if gold else None}


def _summarise(answers: LayerPredictions, right: int, predicted: int, gold: int) -> Scores:
    return _accuracy(right, gold) if answers.layer.of_tokens else _scores(right, predicted, gold)


def _count(
    answers: LayerPredictions, key: Callable[[LabelledRange], str]
) -> dict[str, tuple[int, int, int]]:
    """The right, predicted and gold items under each key, those with most gold ones first."""
    right, predicted, gold = (
        Counter(map(key, items)) for items in (answers.right, answers.judged, answers.gold)
    )
    names = sorted(gold | predicted, key=lambda name: (-gold[name], name))
    return {name: (right[name], predicted[name], gold[name]) for name in names}


def by_label(answers: LayerPredictions) -> dict[str, Scores]:
    counts = _count(answers, lambda item: item.label)
    return {label: _scores(*three) for label, three in counts.items() if label}


def by_rule(answers: LayerPredictions) -> dict[str, Scores]:
    """Each rule's own scores, against all the gold spans of its type."""
    n_gold = Counter(item.label for item in answers.gold)
    judged = set(answers.judged)
    return {
        rule: {"matches": len(own)}
        | _scores(len(answers.right & {*own}), len(judged & {*own}), n_gold[rule.partition("=")[0]])
        for rule, own in answers.by_rule.items()
    }


def by_threshold(answers: LayerPredictions) -> dict[str, list[Scores]]:
    """For each label, its scores if the less sure spans were dropped."""
    if not answers.confidence:
        return {}
    verdicts = defaultdict(list)
    for item in answers.judged:
        verdicts[item.label].append((answers.confidence.get(item, 1), item in answers.right))

    def at(threshold: float, label: str, n_gold: int) -> Scores:
        kept = [is_right for confidence, is_right in verdicts[label] if confidence >= threshold]
        return {"threshold": threshold, **_scores(sum(kept), len(kept), n_gold)}

    counts = Counter(item.label for item in answers.gold).most_common()
    return {label: [at(x, label, n_gold) for x in THRESHOLDS] for label, n_gold in counts}


def by_sentence(answers: LayerPredictions, text: TokenTable) -> np.ndarray:
    """A row for each sentence: its counts of right, predicted and gold items."""

    def count(items: Iterable[LabelledRange]) -> np.ndarray:
        owners = text.bounds.searchsorted([item.start for item in items], side="right") - 1
        return np.bincount(owners, minlength=len(text.bounds) - 1)

    return np.stack([count(x) for x in (answers.right, answers.judged, answers.gold)], axis=1)


def by_document(answers: LayerPredictions, text: TokenTable) -> tuple[list[str], np.ndarray]:
    """The labels, and the right, predicted and gold counts by document and label.

    Sentences stand in where the documents are too few to resample.
    """
    bounds = text.doc_bounds if len(text.docs) >= FEWEST_DOCUMENTS else text.bounds

    def name(item: LabelledRange) -> str:
        return item.label if answers.layer.has_classes else answers.layer.name

    labels = sorted(set(map(name, (*answers.gold, *answers.judged))))
    ids = {label: index for index, label in enumerate(labels)}
    # Many documents are dealt into fewer groups, which gives the same spread.
    n_groups = min(len(bounds) - 1, MOST_GROUPS)
    table = np.zeros((n_groups, len(labels), 3))
    for column, items in enumerate((answers.right, answers.judged, answers.gold)):
        owners = bounds.searchsorted([item.start for item in items], side="right") - 1
        np.add.at(table[..., column], (owners % n_groups, [ids[name(x)] for x in items]), 1)
    return labels, table


def overview(
    answers: LayerPredictions, text: TokenTable, n_labels: list[int] | None
) -> dict[str, Scores]:
    """Scores on everything, on the kinds of word if those are known, and on whole sentences."""
    table = by_sentence(answers, text)
    groups = {"all": _summarise(answers, *table.sum(axis=0).tolist())}
    if answers.layer.of_spans and (inside := set(inner(answers.gold))):
        # A right span counts where the gold one lies, whatever was predicted around it.
        inside |= set(inner(answers.predicted)) - set(answers.gold)
        counts = _count(answers, lambda item: "inner" if item in inside else "outer")
        groups |= {name: _scores(*counts[name]) for name in ("outer", "inner")}
    if n_labels is not None:

        def kind(item: LabelledRange) -> str:
            own = n_labels[item.start : item.stop]
            return "unknown" if 0 in own else "ambiguous" if max(own) > 1 else "plain"

        counts = _count(answers, kind)
        plain, unknown, ambiguous = (
            counts.get(name, (0, 0, 0)) for name in ("plain", "unknown", "ambiguous")
        )
        groups["known"] = _summarise(answers, *np.add(plain, ambiguous).tolist())
        groups["unknown"] = _summarise(answers, *unknown)
        groups["ambiguous"] = _summarise(answers, *ambiguous)
    whole = table[np.logical_and.reduceat(answers.annotated, text.bounds[:-1])]
    groups["sentences"] = _accuracy(int((whole == whole[:, :1]).all(axis=1).sum()), len(whole))
    return groups


def by_coarse_class(answers: LayerPredictions, text: TokenTable) -> dict[str, Any]:
    """The accuracy of the full label, on the tokens of each class."""
    gold = answers.gold
    if answers.layer.name == "pos":
        basis = "word class"
        classes = [_WORD_CLASSES.get(item.label, "other") for item in gold]
    elif text.attribute(POS)[answers.annotated].all():
        basis = "universal POS"
        universal = items_of(layers.POS, text)
        classes = [universal[item.start].label for item in gold]
    else:
        labels = {item.label for item in gold}
        basis, names = "first part of the label", {x: view_label("label_prefix", x) for x in labels}
        # Tags such as NNS and VBZ have no separator, though a few such as -LRB- seem to.
        if 4 * len(set(names.values())) > 3 * len(labels):
            basis, names = "first two characters of the label", {x: x[:2] for x in labels}
        n_members = Counter(names.values())
        classes = [names[x] if n_members[names[x]] > 1 else x for _, _, x, _ in gold]
    right = Counter(name for name, item in zip(classes, gold, strict=True) if item in answers.right)
    sizes = Counter(classes).most_common()
    return {"basis": basis, "classes": {name: _accuracy(right[name], n) for name, n in sizes}}
