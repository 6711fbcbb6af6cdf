"""The settings of `train`. This module does not import spaCy."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

from ..annotation.layers import LAYERS, Layer
from ..annotation.per_type import PerType, RegexRule, parse_rules
from ..errors import GuidedError, check_choice, quote
from ..settings import SEED_CHECK, Check, Settings, number, setting

_LAYER_ALIASES = {name: layer.name for layer in LAYERS.values() for name in layer.aliases}


def _regex_check(pattern: str, example: str) -> Check:
    """Return a validator that accepts only strings that match the regular expression."""

    def check(name: str, value: Any) -> None:
        if not isinstance(value, str) or not re.fullmatch(pattern, value):
            raise GuidedError(f"Set '{name}' to something like '{example}', not {value!r}.")

    return check


_PACKAGE_NAME_CHECK = _regex_check(r"[a-zA-Z0-9_]*[a-zA-Z0-9]", "news")


def _parse_paths(name: str, value: Any) -> list[Path]:
    if value is None:
        return []
    paths = value if isinstance(value, list | tuple) else [value]
    if not all(isinstance(path, str | PathLike) for path in paths):
        raise GuidedError(f"Set '{name}' to a path or a list of paths, not {quote(value)}.")
    return list(map(Path, paths))


@dataclass(frozen=True)
class TrainOptions(Settings):
    """The flags of the `train` command, which are also the keywords of `spacy_guided.train`."""

    layers: str | Sequence[str] | None = setting(
        None, f"Learn only these, as in tag,entities. From: {', '.join(LAYERS)}."
    )
    base: str | None = setting(None, "A pipeline to continue training, or to add components to.")
    vectors: str | None = setting(
        None,
        "Word vectors to learn with: auto, an encoder, a spaCy pipeline, or a GloVe, word2vec or "
        "fastText file.",
    )
    terms: list[str] | str | None = setting(
        None,
        "A list of names, one a line, for the model to learn from. With no DATA, the file's name "
        "is their type. Repeatable.",
    )
    rule: list[str] | str | None = setting(
        None, "TYPE=REGEX: whatever matches is an entity of that type. Repeatable."
    )
    precision: list[str] | float | None = setting(
        None, "The precision to reach, as in 0.95 or PER=0.95. Repeatable."
    )
    recall: list[str] | float | None = setting(
        None, "The recall to reach, as in 0.9 or PER=0.9. Repeatable."
    )
    unlabelled: list[str] | str | None = setting(
        None, "Raw text for a teacher to label, as `label` reads it. Repeatable."
    )
    teacher: str | None = setting(
        None,
        "A spaCy pipeline, a token classifier, or an encoder to fine-tune on DATA: a package, a "
        "name on the Hugging Face hub, or a folder.",
    )
    minutes: float = setting(13, "The time for --unlabelled. By default 13.", number(0.01, 10**5))
    fast: bool = setting(False, "Use the plain features, which label a little faster.")
    seed: int = setting(0, "Another seed gives another model.", SEED_CHECK)
    overwrite: bool = setting(False, "Replace the results of an earlier run in the output folder.")
    config_only: bool = setting(False, "Write config.cfg for spacy train, and train nothing.")
    wheel: bool = setting(False, "Package the pipeline as a wheel too.")
    name: str = setting("pipeline", "The package's name, after the language.", _PACKAGE_NAME_CHECK)
    version: str = setting("0.1.0", "The package's version.", _regex_check(r"\d+(\.\d+)*", "1.10"))

    def __post_init__(self) -> None:
        super().__post_init__()
        _ = self.requested_layers, self.rules, self.targets  # validate now

    @cached_property
    def term_files(self) -> list[Path]:
        return _parse_paths("terms", self.terms)

    @cached_property
    def unlabelled_paths(self) -> list[Path]:
        return _parse_paths("unlabelled", self.unlabelled)

    @cached_property
    def rules(self) -> list[RegexRule]:
        return parse_rules(self.rule)

    @cached_property
    def targets(self) -> tuple[PerType, PerType]:
        """The `--precision` targets and the `--recall` targets, each by span type."""
        return PerType.parse("precision", self.precision), PerType.parse("recall", self.recall)

    @cached_property
    def requested_layers(self) -> list[Layer] | None:
        """The kinds of annotation that `--layers` names, or None if it is not given."""
        if self.layers is None:
            return None
        text = self.layers if isinstance(self.layers, str) else ",".join(self.layers)
        names = [_LAYER_ALIASES.get(x, x) for x in re.split(r"[,\s]+", text.lower().strip())]
        for name in names:
            check_choice("layers", name, LAYERS)
        return [layer for name, layer in LAYERS.items() if name in names]
