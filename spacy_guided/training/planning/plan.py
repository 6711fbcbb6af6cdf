"""A training plan: the values from which a spaCy config is rendered."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined
from spacy.util import load_config_from_str
from thinc.api import Config

from ... import defaults
from ...annotation.layers import ENTITIES, SPANS, Layer
from ...features.resources.term_lists import TermTables
from ...features.resources.vectors.table import VectorTable
from ...settings import AUTO
from ..reading.term_lists import TermList

CACHING_TOKENIZER = {"@tokenizers": "spacy_guided.Tokenizer.v1", "split_invisible": True}
CORPUS_TOKENIZER = {"@tokenizers": "spacy_guided.CorpusTokenizer.v1", "split_invisible": True}
CHARACTER_TOKENIZER = {"@tokenizers": "spacy_guided.CharacterTokenizer.v1"}


class Commented(NamedTuple):
    """A config value, with a comment to write on the line above it."""

    value: Any
    comment: str


@dataclass(frozen=True)
class ComponentPlan:
    """One component's part of a training config.

    model (Mapping[str, Any]): The settings of its model block.
    settings (Mapping[str, Any]): The other settings of its factory.
    init_settings (Mapping[str, Any]): The arguments of its `initialize` method.
    annotates (bool): Whether it sets annotations in training, for a later component to read.
    source (str | None): The pipeline that it is copied from, with its settings and weights.
    layers (Sequence[Layer]): The kinds of annotation that it learns in the training loop.
    reads (Layer | None): The kind of annotation that its features read.
    """

    name: str
    factory: str
    model: Mapping[str, Any]
    settings: Mapping[str, Any] = field(default_factory=dict)
    init_settings: Mapping[str, Any] = field(default_factory=dict)
    architecture: str = "spacy_guided.GuidedPerceptron.v1"
    annotates: bool = False
    source: str | None = None
    is_frozen: bool = False
    layers: Sequence[Layer] = ()
    reads: Layer | None = None

    @classmethod
    def from_layers(cls, *layers: Layer) -> "ComponentPlan":
        """Plan the default component for these kinds of annotation, with the preset `auto`."""
        spec = layers[-1].spec
        return cls(spec.name, spec.factory, {"templates": [AUTO]}).with_layers(layers)

    def with_layers(self, layers: Sequence[Layer]) -> "ComponentPlan":
        """Return a copy of the component that learns these kinds of annotation."""
        name, settings = self.name, dict(self.settings)
        if setting := layers[0].spec.layers_setting:
            settings[setting] = [layer.name for layer in layers]
        elif SPANS in layers:
            # With entities it is called "ner", since programs written for flat data ask for that.
            name, settings["annotate_ents"] = layers[0].spec.name, ENTITIES in layers
        return replace(self, name=name, layers=layers, settings=settings)

    def with_model(self, **settings: Any) -> "ComponentPlan":
        """Return a copy of the component with these keys set in its model block."""
        return replace(self, model={**self.model, **settings})

    def with_settings(self, **settings: Any) -> "ComponentPlan":
        """Return a copy of the component with these factory settings."""
        return replace(self, settings={**self.settings, **settings})

    @property
    def is_light(self) -> bool:
        """Whether the component learns only sentence starts or lemmas, which converge quickly."""
        return all(layer.spec.is_light for layer in self.layers)

    @property
    def is_new_ner(self) -> bool:
        """Whether this is a recogniser of entities or nested spans that is trained from scratch.

        A sourced component does not count, since it keeps its features and settings.
        """
        return not self.source and any(layer.spec.finds_names for layer in self.layers)

    @property
    def takes_vectors(self) -> bool:
        """Whether the component can use word vectors. A sourced component keeps its features."""
        is_guided = self.architecture == ComponentPlan.architecture
        return is_guided and not self.source and not self.is_light


# This component learns during initialisation, and not in the training loop.
MULTIWORD_COMPONENT = ComponentPlan("multiwords", "guided_multiwords", {})


def unique_name(name: str, components: Sequence[ComponentPlan]) -> str:
    """Return the first of `name`, `name_2`, `name_3` and so on that no component has."""
    taken = {component.name for component in components}
    numbered = (f"{name}_{number}" for number in range(2, len(components) + 2))
    return next(candidate for candidate in (name, *numbered) if candidate not in taken)


@dataclass(frozen=True)
class Plan:
    """The values that vary between training configs, which `config.cfg.jinja` renders.

    about (str): The comment at the top of the config.
    passes (int): The maximum number of passes, or 0 if the learner takes the whole corpus at once.
    patience (int): The patience of early stopping in passes, or 0 for no early stopping.
    scores_gold_tokens (bool): Whether to evaluate on gold tokens instead of raw text.
    train_reading, dev_reading (Mapping[str, Any]): The settings of the two corpus readers.
    kept_types (Mapping[str, list[str]]): By component, the base's span types that the data lacks.
    base (str | None): The base pipeline, whose tokenizer and vocabulary are copied.
    vector_table (VectorTable | None): The table that `vectors` names, once it is loaded.
    """

    about: str
    components: Sequence[ComponentPlan]
    lang: str = "en"
    tokenizer: Mapping[str, Any] = field(default_factory=CACHING_TOKENIZER.copy)
    passes: int = defaults.UNTUNED_PASSES
    patience: int = defaults.CONFIG_PATIENCE
    steps_per_pass: int = defaults.STEPS_PER_PASS
    scores_gold_tokens: bool = False
    score_weights: Mapping[str, float] = field(default_factory=dict)
    seed: int = 0
    train: str | list[str] | None = None
    dev: str | list[str] | None = None
    train_reading: Mapping[str, Any] = field(default_factory=dict)
    dev_reading: Mapping[str, Any] = field(default_factory=dict)
    kept_types: Mapping[str, list[str]] = field(default_factory=dict)
    base: str | None = None
    disabled: Sequence[str] = ()
    vectors: str | None = None
    vector_table: VectorTable | None = None
    term_lists: Sequence[TermList] = ()

    @property
    def term_tables(self) -> dict[str, TermTables]:
        """The gazetteers that are already loaded, by name. The config has only their paths."""
        return {term_list.name: term_list.tables for term_list in self.term_lists}

    @property
    def learning_components(self) -> list[ComponentPlan]:
        """The components that the training loop updates."""
        return [component for component in self.components if component.layers]

    @property
    def frozen_components(self) -> list[str]:
        return [component.name for component in self.components if component.is_frozen]

    @property
    def annotating_components(self) -> list[str]:
        return [component.name for component in self.components if component.annotates]

    def with_ner_model(self, **settings: Any) -> "Plan":
        """Return a copy of the plan with these model settings in each new entity recogniser."""
        components = [x.with_model(**settings) if x.is_new_ner else x for x in self.components]
        return replace(self, components=components)

    def config(self) -> Config:
        """Render the plan as a spaCy config, which is not yet interpolated."""
        return load_config_from_str(self.config_text("config.cfg"))

    def config_text(self, file_name: str) -> str:
        """Render the text of the config file. `file_name` appears in its usage comment."""
        environment = Environment(
            loader=PackageLoader(__package__, "."),
            undefined=StrictUndefined,
            trim_blocks=True,
            keep_trailing_newline=True,
        )
        environment.filters["json"] = json.dumps
        environment.tests["commented"] = lambda value: isinstance(value, Commented)
        return environment.get_template("config.cfg.jinja").render(plan=self, file_name=file_name)
