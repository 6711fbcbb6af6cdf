"""Fitting our components into a pipeline that exists already."""

from collections.abc import Sequence
from dataclasses import replace

from spacy.language import Language
from spacy.pipeline import TrainablePipe

from ...annotation.layers import PipelinePosition
from ...pipeline.base import layers_of
from .plan import ComponentPlan


def build_on(base: Language, source: str, wanted: Sequence[ComponentPlan]) -> list[ComponentPlan]:
    """The base's components, frozen unless they are ours and learn one of the wanted layers."""
    components = [
        ComponentPlan(name, base.get_pipe_meta(name).factory, {}, source=source, is_frozen=True)
        for name in base.component_names
    ]
    for new in wanted:
        missing = list(new.layers)
        for index, old in enumerate(components):
            layers = layers_of(base.get_pipe(old.name)) if old.name in base.pipe_names else []
            names = {layer.name for layer in layers}
            needed = {layer.name for layer in missing}
            # A recogniser of nested spans can learn from either of its layers.
            if names and (names <= needed or (layers[0].of_spans and names & needed)):
                components[index] = replace(old, layers=layers, is_frozen=False)
                missing = [layer for layer in missing if layer.name not in names]
        if missing:
            _insert(new.for_layers(missing), components, base)
        elif not new.layers and all(old.factory != new.factory for old in components):
            components.append(new)
    return _with_annotators(components, base)


def _insert(new: ComponentPlan, components: list[ComponentPlan], base: Language) -> None:
    taken = [component.name for component in components]
    numbered = (f"{new.factory}_{number}" for number in range(2, len(taken) + 2))
    new = replace(new, name=next(x for x in (new.name, new.factory, *numbered) if x not in taken))
    layer, index = new.layers[0], len(components)

    def is_rival(other: ComponentPlan) -> bool:
        is_model = other.source and isinstance(base.get_pipe(other.name), TrainablePipe)
        return bool(is_model) and layer.where in base.get_pipe_meta(other.name).assigns

    match layer.spec.place:
        case PipelinePosition.FIRST:
            index = 0
        case PipelinePosition.BEFORE_RIVALS:
            index = next((i for i, other in enumerate(components) if is_rival(other)), index)
        case PipelinePosition.OVERWRITING:
            new = replace(new, settings={**new.settings, "overwrite": True})
    components.insert(index, new)


def _with_annotators(components: list[ComponentPlan], base: Language) -> list[ComponentPlan]:
    """Mark as annotating in training every component before the last one that reads annotation."""
    n_annotating = 0
    for index, component in enumerate(components):
        is_continued = component.source and not component.is_frozen
        if component.reads or (is_continued and base.get_pipe_meta(component.name).requires):
            n_annotating = index
    return [
        replace(component, annotates=index < n_annotating and component.name not in base.disabled)
        for index, component in enumerate(components)
    ]
