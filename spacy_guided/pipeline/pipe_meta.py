"""Telling spaCy what a component assigns, requires and is scored by, given its settings.

spaCy keeps one such record for a whole factory, and offers no hook for a single component. So
`Language.get_pipe_meta` is wrapped when this module is imported. Other components are unaffected.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import wraps

from spacy.language import FactoryMeta, Language


@dataclass(frozen=True)
class PipeMeta:
    """What one component assigns, requires and is scored by. It overrides its `FactoryMeta`."""

    assigns: Sequence[str]
    requires: Sequence[str]
    score_weights: Mapping[str, float | None]


_original_get_pipe_meta = Language.get_pipe_meta


@wraps(_original_get_pipe_meta)
def _get_pipe_meta(nlp: Language, name: str) -> FactoryMeta:
    factory_meta = _original_get_pipe_meta(nlp, name)
    meta = getattr(dict(nlp.components).get(name), "pipe_meta", None)
    if not isinstance(meta, PipeMeta):
        return factory_meta
    return replace(
        factory_meta,
        assigns=list(meta.assigns),
        requires=list(meta.requires),
        scores=list(meta.score_weights),
        default_score_weights=dict(meta.score_weights),
    )


Language.get_pipe_meta = _get_pipe_meta  # type: ignore[method-assign, assignment]
