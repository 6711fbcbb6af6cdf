"""One scorer for every system, on gold tokens."""

from collections.abc import Sequence

import numpy as np
from spacy.tokens import Doc


def tags_right(gold: Sequence[Doc], found: Sequence[Doc]) -> np.ndarray:
    pairs = zip(gold, found, strict=True)
    return np.concatenate([one.to_array("TAG") == other.to_array("TAG") for one, other in pairs])


def spans_in(kind: str, docs: Sequence[Doc]) -> set[tuple[int, int, int, str]]:
    return {
        (index, span.start, span.end, span.label_)
        for index, doc in enumerate(docs)
        for span in (doc.ents if kind == "ner" else doc.spans["chunks"])
    }


def f_score(gold: set, found: set) -> float:
    return 200 * len(gold & found) / max(len(gold) + len(found), 1)


def score(kind: str, gold: Sequence[Doc], found: Sequence[Doc]) -> float:
    """Accuracy for tags, and F1 of exact matches for spans, in percent."""
    if kind == "tagger":
        return 100 * float(tags_right(gold, found).mean())
    return f_score(spans_in(kind, gold), spans_in(kind, found))
