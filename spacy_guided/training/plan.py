"""What sets one training config apart from another, and the config's text."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined

DEFAULT_PATIENCE = 4
OUR_TOKENIZER = {"@tokenizers": "spacy_guided.Tokenizer.v1"}
CORPUS_TOKENIZER = {"@tokenizers": "spacy_guided.CorpusTokenizer.v1"}


class Noted(NamedTuple):
    """A setting's value, with a comment to stand above it."""

    value: Any
    note: str


@dataclass(frozen=True)
class Component:
    name: str
    factory: str
    model: Mapping[str, Any]
    settings: Mapping[str, Any] = field(default_factory=dict)
    architecture: str = "spacy_guided.GuidedPerceptron.v1"
    annotates: bool = False  # in training too, for a later component to read
    source: str | None = None  # the pipeline that it comes from, with its settings and weights
    is_frozen: bool = False

    @property
    def learns_in_passes(self) -> bool:
        return not self.is_frozen and self.factory != "guided_multiwords"

    @property
    def is_light(self) -> bool:
        """It takes little of the training time, and would gain nothing from word vectors."""
        return self.factory in ("guided_senter", "guided_lemmatizer", "guided_multiwords")

    @property
    def takes_vectors(self) -> bool:
        """A sourced component keeps its own features."""
        return not (self.source or self.is_light) and self.architecture == Component.architecture

    def config(self, plan: "Plan") -> dict[str, Any]:
        """As `nlp.add_pipe` takes it."""
        model = {"@architectures": self.architecture, **_plain(self.model), "seed": plan.seed}
        return {**_plain(self.settings), **({"model": model} if self.model else {})}


def _plain(settings: Mapping[str, Any]) -> dict[str, Any]:
    return {name: x.value if isinstance(x, Noted) else x for name, x in settings.items()}


@dataclass(frozen=True)
class Plan:
    about: str
    components: Sequence[Component]
    lang: str = "en"
    tokenizer: Mapping[str, Any] = field(default_factory=OUR_TOKENIZER.copy)
    passes: int = 15  # at most. 0 is for a learner that takes the whole corpus at once
    patience: int = DEFAULT_PATIENCE  # in passes. With 0, it makes them all
    steps_per_pass: int = 10
    scores_gold_tokens: bool = False
    score_weights: Mapping[str, float] = field(default_factory=dict)
    seed: int = 0
    train: str | None = None
    dev: str | None = None
    train_reading: Mapping[str, Any] = field(default_factory=dict)
    dev_reading: Mapping[str, Any] = field(default_factory=dict)
    augmenter: Mapping[str, Any] | None = None
    base: str | None = None  # the pipeline whose tokenizer and vocabulary it takes
    disabled: Sequence[str] = ()
    vectors: str | None = None

    @property
    def frozen_components(self) -> list[str]:
        return [component.name for component in self.components if component.is_frozen]

    @property
    def annotating_components(self) -> list[str]:
        return [component.name for component in self.components if component.annotates]

    def config_text(self, file_name: str) -> str:
        environment = Environment(
            loader=PackageLoader(__package__, "."),
            undefined=StrictUndefined,
            trim_blocks=True,
            keep_trailing_newline=True,
        )
        environment.filters["json"] = json.dumps
        environment.tests["noted"] = lambda value: isinstance(value, Noted)
        template = environment.get_template("config.cfg.jinja")
        return template.render(plan=self, file_name=file_name)
