"""Short training runs of one component, which score feature templates on dev data."""

import copy
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

from spacy.language import Language
from spacy.training import Example
from spacy.util import load_model_from_config, resolve_dot_names
from thinc.api import Config

from ...errors import GuidedError, check_choice
from ...features.feature_set import FeatureSet
from ...features.templates import Template
from ...pipeline.base import GuidedPipe
from ..fitting.trainer import create_trainer
from .journal import ScoreJournal


class TemplateTrials:
    """Scores sets of feature templates by training one component briefly and testing on dev data.

    Scores are saved in the `journal` file, so no trial is run twice. `base` holds the templates
    that the config already has.
    """

    def __init__(self, config: Config, component: str | None, passes: int, journal: Path) -> None:
        self.start: Language = load_model_from_config(config, auto_fill=True)
        guided = [name for name, pipe in self.start.pipeline if isinstance(pipe, GuidedPipe)]
        if not guided:
            raise GuidedError("The config has no guided component to choose templates for.")
        self.name, self.passes = component or guided[-1], passes
        check_choice("--component", self.name, guided)

        self._config = filled = self.start.config.interpolate()
        for name, block in config["components"].items():
            is_kept = "source" in block or name in filled["training"]["frozen_components"]
            if is_kept and name != self.name:
                filled["components"][name] = {"source": block.get("source")}
        self.model_settings = filled["components"][self.name]["model"]
        self.base: list[str] = list(self.model_settings["templates"])
        corpora = [filled["training"][key] for key in ("train_corpus", "dev_corpus")]
        readers = resolve_dot_names(filled, corpora)
        self.train, self.dev = (list(read(self.start)) for read in readers)
        if not self.train or not self.dev:
            raise GuidedError("The training data and the dev data must each have some Docs.")
        self.journal = ScoreJournal(journal, filled, [self.name, passes], [self.train, self.dev])
        self._is_annotated = False

    def _trial_config(self, names: list[str], added: Sequence[str] = (), seed: int = 0) -> Config:
        """Return a config with only the named components, and with these templates added."""
        config = copy.deepcopy(self._config)
        training, model = config["training"], config["components"][self.name]["model"]
        config["nlp"].update(pipeline=list(names), disabled=[])
        for key in "annotating_components", "frozen_components":
            training[key] = [name for name in training[key] if name != self.name]
        training["seed"] = (training["seed"] or 0) + seed
        model["templates"] = [*self.base, *added]
        if "seed" in model:
            model["seed"] += seed
        return config

    def _train_pipeline(self, config: Config) -> Language:
        return create_trainer(config, self.train, self.start).train(self.passes)

    def templates(self, added: Sequence[str]) -> list[Template]:
        """Return the component's parsed feature templates, including the added ones."""
        return self._base_features.with_more_templates(*added).templates

    @cached_property
    def _base_features(self) -> FeatureSet:
        # Initialised, since the preset `auto` depends on the data.
        nlp = create_trainer(self._trial_config([self.name]), self.train, self.start).nlp
        pipe: Any = nlp.get_pipe(self.name)
        return pipe.sequence_model.features

    def _annotate_upstream(self) -> None:
        """Train, once, the annotating components whose output the templates may read."""
        names = self.start.pipe_names
        annotating = self._config["training"]["annotating_components"]
        if upstream := [name for name in names[: names.index(self.name)] if name in annotating]:
            with self.start.select_pipes(disable=names):
                self.start.initialize(lambda: self.train)  # for its vectors and its tokenizer
            nlp = self._train_pipeline(self._trial_config(upstream))
            for example in [*self.train, *self.dev]:
                nlp(example.predicted)
        self._is_annotated = True

    def __call__(self, added: Sequence[str], seed: int) -> float:
        """Return the dev score, in percent, of a model with these feature templates added."""
        key = f"seed {seed}: {', '.join(added)}"
        if key not in self.journal.scores:
            if not self._is_annotated:
                self._annotate_upstream()
            nlp = self._train_pipeline(self._trial_config([self.name], added, seed))
            pipe: Any = nlp.get_pipe(self.name)
            docs = pipe.pipe(example.predicted.copy() for example in self.dev)
            scores = pipe.score(list(map(Example, docs, (x.reference for x in self.dev))))
            main = [x for k, x in scores.items() if k.endswith(("_acc", "_f")) and x is not None]
            if not main:
                raise GuidedError(f"The dev data has no labels for '{self.name}'.")
            self.journal.add(key, 100 * main[0])
        return self.journal.scores[key]

    def __len__(self) -> int:
        return len(self.journal.scores)
