"""What sets one training config apart from another, and the config's text."""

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
from ..reading.term_lists import TermList

OUR_TOKENIZER = {"@tokenizers": "spacy_guided.Tokenizer.v1"}
CORPUS_TOKENIZER = {"@tokenizers": "spacy_guided.CorpusTokenizer.v1"}
CHARACTER_TOKENIZER = {"@tokenizers": "spacy_guided.CharacterTokenizer.v1"}


class Commented(NamedTuple):
    """A setting's value, with a comment to stand above it."""

    value: Any
    note: str


@dataclass(frozen=True)
class ComponentPlan:
    name: str
    factory: str
    model: Mapping[str, Any]
    settings: Mapping[str, Any] = field(default_factory=dict)
    init_settings: Mapping[str, Any] = field(default_factory=dict)  # for its `initialize`
    architecture: str = "spacy_guided.GuidedPerceptron.v1"
    annotates: bool = False  # in training too, for a later component to read
    source: str | None = None  # the pipeline that it comes from, with its settings and weights
    is_frozen: bool = False
    layers: Sequence[Layer] = ()  # that it learns, pass by pass
    reads: Layer | None = None

    @classmethod
    def of(cls, *layers: Layer) -> "ComponentPlan":
        """The plain one. Of layers that share a component, the last needs the most of it."""
        spec = layers[-1].spec
        return cls(spec.name, spec.factory, defaults.MODELS[layers[-1].name]).for_layers(layers)

    def for_layers(self, layers: Sequence[Layer]) -> "ComponentPlan":
        name, settings = self.name, dict(self.settings)
        if setting := layers[0].spec.layers_setting:
            settings[setting] = [layer.name for layer in layers]
        elif SPANS in layers:
            # With entities it is called "ner", since programs written for flat data ask for that.
            name, settings["annotate_ents"] = layers[0].spec.name, ENTITIES in layers
        return replace(self, name=name, layers=layers, settings=settings)

    @property
    def is_light(self) -> bool:
        return all(layer.spec.is_light for layer in self.layers)

    @property
    def finds_names(self) -> bool:
        """A sourced one keeps its own features and settings, so it does not count."""
        return not self.source and any(layer.spec.finds_names for layer in self.layers)

    @property
    def takes_vectors(self) -> bool:
        """A sourced component keeps its own features."""
        return (
            not (self.source or self.is_light) and self.architecture == ComponentPlan.architecture
        )


MULTIWORDS = ComponentPlan("multiwords", "guided_multiwords", {})  # it learns as it is initialised


@dataclass(frozen=True)
class Plan:
    about: str
    components: Sequence[ComponentPlan]
    lang: str = "en"
    tokenizer: Mapping[str, Any] = field(default_factory=OUR_TOKENIZER.copy)
    passes: int = (
        defaults.UNTUNED_PASSES
    )  # at most. 0 is for a learner that takes the whole corpus at once
    patience: int = defaults.CONFIG_PATIENCE  # in passes. With 0, it makes them all
    steps_per_pass: int = defaults.STEPS_PER_PASS
    scores_gold_tokens: bool = False
    score_weights: Mapping[str, float] = field(default_factory=dict)
    seed: int = 0
    train: str | list[str] | None = None
    dev: str | list[str] | None = None
    train_reading: Mapping[str, Any] = field(default_factory=dict)
    dev_reading: Mapping[str, Any] = field(default_factory=dict)
    kept_types: Mapping[str, list[str]] = field(default_factory=dict)  # by component
    base: str | None = None  # the pipeline whose tokenizer and vocabulary it takes
    disabled: Sequence[str] = ()
    vectors: str | None = None
    term_lists: Sequence[TermList] = ()

    @property
    def term_tables(self) -> dict[str, TermTables]:
        """The gazetteers' files as they were read already. The config has only their paths."""
        return {term_list.name: term_list.tables for term_list in self.term_lists}

    @property
    def learning_components(self) -> list[ComponentPlan]:
        return [component for component in self.components if component.layers]

    @property
    def frozen_components(self) -> list[str]:
        return [component.name for component in self.components if component.is_frozen]

    @property
    def annotating_components(self) -> list[str]:
        return [component.name for component in self.components if component.annotates]

    def config(self) -> Config:
        return load_config_from_str(self.config_text("config.cfg"))

    def config_text(self, file_name: str) -> str:
        environment = Environment(
            loader=PackageLoader(__package__, "."),
            undefined=StrictUndefined,
            trim_blocks=True,
            keep_trailing_newline=True,
        )
        environment.filters["json"] = json.dumps
        environment.tests["noted"] = lambda value: isinstance(value, Commented)
        template = environment.get_template("config.cfg.jinja")
        return template.render(plan=self, file_name=file_name)
