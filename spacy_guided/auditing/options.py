"""The settings of `audit`. Importing this does not import spaCy."""

from dataclasses import dataclass

from ..settings import SEED, Settings, one_of, optional, setting, whole_number

BY_SUFFIX = {
    "xlsx": "xlsx",
    "csv": "csv",
    "html": "html",
    "json": "label-studio",
    "jsonl": "doccano",
}
FORMATS = (*BY_SUFFIX.values(), "brat")
AUDITED = ("entities", "spans", "chunks", "tag", "pos", "morph")


@dataclass(frozen=True)
class AuditOptions(Settings):
    layer: str | None = setting(
        None, f"The labels to audit: {', '.join(AUDITED)}.", optional(one_of(AUDITED))
    )
    rows: int = setting(500, "The most rows to list. By default 500.", whole_number(1, 10**6))
    seed: int = setting(0, "Another seed gives other folds.", SEED)
