"""Telling spaCy what a component assigns, requires and is scored by, given its settings.

spaCy keeps one such record for a whole factory, and offers no hook for a single component. So
its getter is wrapped, once one of our components is imported. Other components pass through.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import wraps

from spacy.language import FactoryMeta, Language


@dataclass(frozen=True)
class PipeMeta:
    assigns: Sequence[str]
    requires: Sequence[str]
    score_weights: Mapping[str, float | None]


_get_factory_record = Language.get_pipe_meta


@wraps(_get_factory_record)
def _get_pipe_meta(nlp: Language, name: str) -> FactoryMeta:
    meta = _get_factory_record(nlp, name)
    declared = getattr(dict(nlp.components).get(name), "declarations", None)
    if not isinstance(declared, PipeMeta):
        return meta
    return replace(
        meta,
        assigns=list(declared.assigns),
        requires=list(declared.requires),
        scores=list(declared.score_weights),
        default_score_weights=dict(declared.score_weights),
    )


Language.get_pipe_meta = _get_pipe_meta  # type: ignore[method-assign, assignment]
