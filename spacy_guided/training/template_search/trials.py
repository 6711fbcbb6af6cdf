"""Short training runs of one component, scored on dev data and kept in a journal."""

import copy
from collections.abc import Sequence
from hashlib import sha256
from pathlib import Path
from random import Random
from typing import Any

import srsly
from spacy.language import Language
from spacy.training import Example
from spacy.util import load_model_from_config, minibatch, registry, resolve_dot_names
from thinc.api import Config

from ...components.base import GuidedPipe
from ...errors import GuidedError, check_choice
from ...features.templates import Template
from ...storage.files import write_whole


def _train(pipe: Any, examples: Sequence[Example], passes: int, seed: int) -> None:
    order, random = list(examples), Random(seed)
    for _ in range(passes):
        random.shuffle(order)
        for batch in minibatch(order, 64):
            pipe.update(batch)


class Trials:
    def __init__(self, config: Config, component: str | None, passes: int, journal: Path) -> None:
        self.nlp: Language = load_model_from_config(config, auto_fill=True)
        self.passes, self.journal = passes, journal
        guided = [name for name, pipe in self.nlp.pipeline if isinstance(pipe, GuidedPipe)]
        if not guided:
            raise GuidedError("The config has no guided component to choose templates for.")
        self.name = component or guided[-1]
        check_choice("--component", self.name, guided)

        filled = self.nlp.config.interpolate()
        self._settings = copy.deepcopy(dict(filled["components"][self.name]))
        self._resources = registry.resolve(filled["initialize"])["components"].get(self.name, {})
        self.model_settings = self._settings["model"]
        self.base: list[str] = list(self.model_settings["templates"])
        corpora = [filled["training"][key] for key in ("train_corpus", "dev_corpus")]
        self.train, self.dev = (list(read(self.nlp)) for read in resolve_dot_names(filled, corpora))
        if not self.train or not self.dev:
            raise GuidedError("The training data and the dev data must each have some Docs.")
        self._scores = self._open_journal()
        self._is_ready = False

    def _open_journal(self) -> dict[str, float]:
        digest = sha256(srsly.json_dumps([self._settings, self.passes]).encode())
        digest.update(repr(self._resources).encode())
        for example in [*self.train, *self.dev]:
            gold = example.reference
            digest.update(gold.to_array(["ORTH", "TAG", "POS", "ENT_IOB", "ENT_TYPE"]).tobytes())
        self._fingerprint = digest.hexdigest()
        if not self.journal.exists():
            return {}
        try:
            saved: Any = srsly.read_json(self.journal)
            if saved["fingerprint"] == self._fingerprint:
                return dict(saved["scores"])
        except (ValueError, KeyError, TypeError):
            pass
        raise GuidedError(
            f"{self.journal} is not the journal of a search with this data and these settings. "
            f"Delete it to start afresh, or choose another output."
        )

    def _new_pipe(self, added: Sequence[str], seed: int) -> Any:
        settings = copy.deepcopy(self._settings)
        settings["model"]["templates"] = [*self.base, *added]
        if "seed" in settings["model"]:
            settings["model"]["seed"] += seed
        return self.nlp.create_pipe(settings.pop("factory"), self.name, config=settings)

    def templates(self, added: Sequence[str]) -> list[Template]:
        return self._new_pipe(added, 0).model.attrs["learner"].features.templates

    def _annotate_upstream(self) -> None:
        """Train, once, the annotating components whose output the templates may read."""
        annotating = self.nlp.config["training"]["annotating_components"]
        frozen = self.nlp.config["training"]["frozen_components"]
        upstream = self.nlp.pipe_names[: self.nlp.pipe_names.index(self.name)]
        for name in (name for name in upstream if name in annotating):
            pipe: Any = self.nlp.get_pipe(name)
            if name not in frozen and hasattr(pipe, "update"):
                with self.nlp.select_pipes(enable=name):
                    self.nlp.initialize(lambda: self.train)
                _train(pipe, self.train, self.passes, 0)
            for example in [*self.train, *self.dev]:
                pipe(example.predicted)
        self._is_ready = True

    def __call__(self, added: Sequence[str], seed: int) -> float:
        """The dev score in percent."""
        key = f"seed {seed}: {', '.join(added)}"
        if key not in self._scores:
            if not self._is_ready:
                self._annotate_upstream()
            pipe = self._new_pipe(added, seed)
            pipe.initialize(lambda: self.train, nlp=self.nlp, **self._resources)
            _train(pipe, self.train, self.passes, seed)
            docs = pipe.pipe(example.predicted.copy() for example in self.dev)
            scores = pipe.score(
                [Example(d, e.reference) for d, e in zip(docs, self.dev, strict=True)]
            )
            main = [x for k, x in scores.items() if k.endswith(("_acc", "_f")) and x is not None]
            if not main:
                raise GuidedError(f"The dev data has no labels for '{self.name}'.")
            self._scores[key] = 100 * main[0]
            state = {"fingerprint": self._fingerprint, "scores": self._scores}
            write_whole(self.journal, srsly.json_dumps(state, indent=1).encode())
        return self._scores[key]

    def __len__(self) -> int:
        return len(self._scores)
