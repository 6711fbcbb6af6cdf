"""Gold spans that a pipeline could never predict, however well it was trained."""

from typing import Any

from ..annotation.layers import ENTITIES
from ..annotation.nesting import inner_spans
from .predictions import LayerPredictions

CAUSE_DESCRIPTIONS = {
    "overlapped": "lie inside or across another, and doc.ents holds no overlaps",
    "off_tokens": "start or end inside one of the pipeline's tokens",
    "unknown_type": "have a type that the pipeline was not trained on",
}


def count_unreachable_spans(preds: LayerPredictions) -> dict[str, int]:
    """Count the missed gold spans that the pipeline could never predict, each under one cause."""
    missed = set(preds.gold) - preds.correct
    types = preds.component.labels if preds.component else {range_.label for range_ in missed}
    by_cause = {
        "unknown_type": {range_ for range_ in missed if range_.label not in types},
        "off_tokens": preds.misaligned,
        "overlapped": set(inner_spans(preds.gold) if preds.layer == ENTITIES else ()),
    }
    counts = {}
    for cause, ranges in by_cause.items():
        counts[cause], missed = len(missed & ranges), missed - ranges
    return counts


def describe_unreachable_spans(section: dict[str, Any]) -> list[str]:
    """A sentence for each cause that made some of a report section's gold spans unpredictable."""
    n_gold = section["scores"]["all"]["gold"]
    return [
        f"Counted as missed: {count:,} of the {n_gold:,} gold spans {CAUSE_DESCRIPTIONS[cause]}."
        for cause, count in (section["out_of_reach"] or {}).items()
        if count
    ]
