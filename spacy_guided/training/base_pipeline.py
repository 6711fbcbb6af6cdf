"""Fitting our components into a pipeline that exists already."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from spacy.language import Language
from spacy.pipeline import TrainablePipe

from ..components.base import GuidedPipe
from ..components.chunker import GuidedChunker
from ..components.tagger import GuidedTagger
from ..corpora.sentences import CHUNKS_KEY
from .plan import Component


def build_on(base: Language, source: str, wanted: Sequence[Component]) -> list[Component]:
    """The base's components, frozen unless they are ours and learn one of the wanted layers."""
    pipeline = {
        name: Component(name, base.get_pipe_meta(name).factory, {}, source=source, is_frozen=True)
        for name in base.component_names
    }
    components = list(pipeline.values())
    for new in _less_continued(wanted, base, pipeline):
        if new.name in pipeline:
            new = replace(new, name=_free_name(new.factory, pipeline))
        if new.factory in ("guided_tagger", "guided_lemmatizer"):
            # Last, so that the base's own rules still read the tags that they were written for.
            new = replace(new, settings={**new.settings, "overwrite": True})
        components.insert(_place_of(new, components, base), new)
    components = [pipeline.get(component.name, component) for component in components]
    return _with_annotators(components, base)


def _less_continued(
    wanted: Sequence[Component], base: Language, pipeline: dict[str, Component]
) -> list[Component]:
    """Thaw the base's components that learn what is wanted, and return what is still needed."""
    needed = []
    factories = {component.factory for component in pipeline.values()}
    for new in (x for x in wanted if x.learns_in_passes or x.factory not in factories):
        attributes = list(new.settings.get("attributes", ()))
        continued = [name for name, pipe in base.pipeline if _learns(pipe, new.factory, attributes)]
        for name in continued if attributes else continued[:1]:
            pipeline[name] = replace(pipeline[name], is_frozen=False)
        covered = {x for name in continued for x in getattr(base.get_pipe(name), "attributes", ())}
        if left := [attribute for attribute in attributes if attribute not in covered]:
            needed.append(replace(new, settings={"attributes": left}))
        elif not continued:
            needed.append(new)
    return needed


def _learns(pipe: Any, factory: str, attributes: Sequence[str]) -> bool:
    if factory == "guided_tagger":
        return isinstance(pipe, GuidedTagger) and set(pipe.attributes) <= set(attributes)
    if factory == "guided_chunker":
        return isinstance(pipe, GuidedChunker) and pipe.spans_key == CHUNKS_KEY
    return isinstance(pipe, GuidedPipe) and factory == f"guided_{pipe.kind}"


def _free_name(name: str, pipeline: dict[str, Component]) -> str:
    numbered = (f"{name}_{number}" for number in range(2, len(pipeline) + 2))
    return next(x for x in (name, *numbered) if x not in pipeline)


def _place_of(new: Component, components: Sequence[Component], base: Language) -> int:
    """Whichever recogniser comes first has the first pick of the words. Rules still go before."""
    if new.factory == "guided_senter":
        return 0
    if new.factory == "guided_ner":
        for index, other in enumerate(components):
            is_model = other.source and isinstance(base.get_pipe(other.name), TrainablePipe)
            if is_model and "doc.ents" in base.get_pipe_meta(other.name).assigns:
                return index
    return len(components)


def _with_annotators(components: list[Component], base: Language) -> list[Component]:
    """A learner that reads annotation needs every component before it to run in training."""
    n_annotating = 0
    for index, component in enumerate(components):
        if component.source and not component.is_frozen:
            n_annotating = index if base.get_pipe_meta(component.name).requires else n_annotating
        elif "chunks" in component.model.get("templates", ()):
            n_annotating = index
    return [
        replace(component, annotates=index < n_annotating and component.name not in base.disabled)
        for index, component in enumerate(components)
    ]
