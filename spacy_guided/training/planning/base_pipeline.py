"""Adding guided components to an existing base pipeline."""

from dataclasses import replace

from spacy.language import Language
from spacy.pipeline import TrainablePipe

from ...annotation.layers import PipelinePosition
from ...pipeline.base import layers_of
from .plan import ComponentPlan, unique_name


def extend_base(base: Language, source: str, wanted: list[ComponentPlan]) -> list[ComponentPlan]:
    """Plan a pipeline that has the base pipeline's components and the wanted ones.

    A guided component of the base continues training if it predicts the wanted annotation. The
    base's other components are frozen, and wanted components that it lacks are inserted.

    base (Language): The loaded base pipeline.
    source (str): The base pipeline's path or package name, for the config.
    wanted (list[ComponentPlan]): The components that would be trained with no base.
    RETURNS (list[ComponentPlan]): All the components, in pipeline order.
    """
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
            if names and (names <= needed or (layers[0].is_span_level and names & needed)):
                components[index] = replace(old, layers=layers, is_frozen=False)
                missing = [layer for layer in missing if layer.name not in names]
        if missing:
            _insert_component(new.with_layers(missing), components, base)
        elif not new.layers and all(old.factory != new.factory for old in components):
            components.append(new)
    return _mark_annotating(components, base)


def _insert_component(new: ComponentPlan, components: list[ComponentPlan], base: Language) -> None:
    """Insert a new component at its proper position, under a name that is not taken."""
    if any(component.name == new.name for component in components):
        new = replace(new, name=unique_name(new.factory, components))
    layer, index = new.layers[0], len(components)

    def assigns_same_attribute(other: ComponentPlan) -> bool:
        is_model = other.source and isinstance(base.get_pipe(other.name), TrainablePipe)
        return bool(is_model) and layer.location in base.get_pipe_meta(other.name).assigns

    match layer.spec.position:
        case PipelinePosition.FIRST:
            index = 0
        case PipelinePosition.BEFORE_COMPETITORS:
            index = next((i for i, x in enumerate(components) if assigns_same_attribute(x)), index)
        case PipelinePosition.LAST_OVERWRITING:
            new = new.with_settings(overwrite=True)
    components.insert(index, new)


def _mark_annotating(components: list[ComponentPlan], base: Language) -> list[ComponentPlan]:
    """List as `annotating_components` all that precede the last component that reads annotation."""
    n_annotating = 0
    for index, component in enumerate(components):
        is_continued = component.source and not component.is_frozen
        if component.reads or (is_continued and base.get_pipe_meta(component.name).requires):
            n_annotating = index
    return [
        replace(component, annotates=index < n_annotating and component.name not in base.disabled)
        for index, component in enumerate(components)
    ]
