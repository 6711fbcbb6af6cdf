"""The gold spans that a pipeline could not find, however well it had learnt."""

from typing import Any

from ..annotation.layers import ENTITIES
from ..annotation.nesting import inner
from .predictions import LayerPredictions

CAUSES = {
    "overlapped": "lie inside or across another, and doc.ents holds no overlaps",
    "off_tokens": "start or end inside one of the pipeline's tokens",
    "unknown_type": "have a type that the pipeline was not trained on",
}


def out_of_reach(answers: LayerPredictions) -> dict[str, int]:
    """How many missed gold spans could not have been found, by cause. Each is counted once."""
    missed = set(answers.gold) - answers.right
    types = answers.source.labels if answers.source else {item.label for item in missed}
    by_cause = {
        "unknown_type": {item for item in missed if item.label not in types},
        "off_tokens": answers.off_tokens,
        "overlapped": set(inner(answers.gold) if answers.layer == ENTITIES else ()),
    }
    counts = {}
    for cause, items in by_cause.items():
        counts[cause], missed = len(missed & items), missed - items
    return counts


def in_words(section: dict[str, Any]) -> list[str]:
    n_gold = section["scores"]["all"]["gold"]
    return [
        f"Counted as missed: {count:,} of the {n_gold:,} gold spans {CAUSES[cause]}."
        for cause, count in (section["out_of_reach"] or {}).items()
        if count
    ]
