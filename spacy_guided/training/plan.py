"""What sets one training config apart from another, and the config's text."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined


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


@dataclass(frozen=True)
class Plan:
    about: str
    components: Sequence[Component]
    lang: str = "en"
    tokenizer: Mapping[str, Any] = field(
        default_factory=lambda: {"@tokenizers": "spacy.Tokenizer.v1"}
    )
    passes: int = 15  # at most. 0 is for a learner that takes the whole corpus at once
    patience: int = 4  # in passes
    scores_gold_tokens: bool = False
    score_weights: Mapping[str, float] = field(default_factory=dict)

    def config_text(self, file_name: str) -> str:
        environment = Environment(
            loader=PackageLoader(__package__, "."),
            undefined=StrictUndefined,
            trim_blocks=True,
            keep_trailing_newline=True,
        )
        environment.filters["json"] = json.dumps
        environment.tests["noted"] = lambda value: isinstance(value, Noted)
        return environment.get_template("config.cfg.jinja").render(plan=self, file_name=file_name)
