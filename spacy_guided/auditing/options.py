"""The settings of `audit`. This module does not import spaCy."""

from dataclasses import dataclass

from ..settings import SEED_CHECK, Settings, one_of, optional, setting, whole_number

FORMAT_BY_SUFFIX = {
    "xlsx": "xlsx",
    "csv": "csv",
    "html": "html",
    "json": "label-studio",
    "jsonl": "doccano",
}
AUDIT_FORMATS = (*FORMAT_BY_SUFFIX.values(), "brat")
AUDIT_LAYERS = ("entities", "spans", "chunks", "tag", "pos", "morph")


@dataclass(frozen=True)
class AuditOptions(Settings):
    """The flags of the `audit` command."""

    layer: str | None = setting(
        None, f"The labels to audit: {', '.join(AUDIT_LAYERS)}.", optional(one_of(AUDIT_LAYERS))
    )
    rows: int = setting(500, "The most rows to list. By default 500.", whole_number(1, 10**6))
    seed: int = setting(0, "Another seed gives other folds.", SEED_CHECK)
