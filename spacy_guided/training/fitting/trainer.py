"""Training a config's pipeline on gold data in memory, with spaCy's training loop.

All training goes through this module. It makes the model that `spacy train` would make from the
same config and data.
"""

import sys
from collections import deque
from collections.abc import Mapping, Sequence
from random import Random
from typing import Any

from spacy.language import Language
from spacy.tokens import Doc
from spacy.training import Example
from spacy.training.loop import train_while_improving
from spacy.util import registry
from thinc.api import Config

from ...features.resources.term_lists import TermTables
from ...features.resources.vectors.table import VectorTable
from ...tokenization.detokenization import unannotated_copy
from ...util.workers import Worker
from ..planning.plan import Plan


class Trainer:
    """Trains an initialised pipeline one pass at a time, with spaCy's training loop."""

    def __init__(self, nlp: Language, examples: list[Example], training: dict[str, Any]) -> None:
        """Prepare to train `nlp`. `training` is the config's interpolated [training] block."""
        self.nlp, self.n_passes = nlp, 0
        self._examples, self._settings = examples, training
        self._tools = _resolve_block({x: training[x] for x in ("batcher", "optimizer", "dropout")})
        # spaCy shuffles with the global generator, which several trainers cannot share.
        self._random = Random(training["seed"])

    def train_pass(self) -> None:
        """Shuffle the examples, and train on all of them once."""
        self._random.shuffle(self._examples)
        steps = train_while_improving(
            self.nlp,
            self._tools["optimizer"],
            ((self.n_passes, batch) for batch in self._tools["batcher"](self._examples)),
            lambda: (0.0, {}),
            dropout=self._tools["dropout"],
            eval_frequency=sys.maxsize,
            accumulate_gradient=self._settings["accumulate_gradient"],
            patience=0,
            max_steps=0,
            exclude=self._settings["frozen_components"],
            annotating_components=self._settings["annotating_components"],
            before_update=None,
        )
        deque(steps, maxlen=0)
        self.n_passes += 1

    def train(self, n_passes: int) -> Language:
        """Train for this many passes over the data, and return the pipeline."""
        for _ in range(n_passes):
            self.train_pass()
        return self.nlp


def create_trainer(
    config: Config,
    gold: Sequence[Any],
    start: Language,
    vectors: VectorTable | None = None,
    term_tables: Mapping[str, TermTables] | None = None,
) -> Trainer:
    """Build and initialise the config's pipeline, and return a trainer for it.

    config (Config): The training config.
    gold (Sequence[Doc | Example]): A corpus reader's Examples, or Docs to make Examples from.
    start (Language): The blank or base pipeline, whose vocabulary and tokenizer are shared.
    vectors (VectorTable | None): Word vectors to use in place of the file that the config names.
    term_tables (Mapping[str, TermTables] | None): Gazetteers to use in place of their files.
    RETURNS (Trainer): The trainer, ready for its first pass.
    """
    nlp, filled = build_pipeline(config, start), config.interpolate()
    examples = list(gold) if isinstance(gold[0], Example) else _make_examples(gold, nlp, filled)
    init_settings = _resolve_block(filled["initialize"]["components"])
    for name, pipe in nlp.components:
        if "source" not in filled["components"][name] and hasattr(pipe, "initialize"):
            settings = init_settings.get(name, {})
            if vectors is not None and "vectors" in settings:
                settings["vectors"] = vectors
            if term_tables and "gazetteers" in settings:
                settings["gazetteers"] = {key: term_tables[key] for key in settings["gazetteers"]}
            pipe.initialize(lambda: examples, nlp=nlp, **settings)
    return Trainer(nlp, examples, filled["training"])


def build_pipeline(config: Config, start: Language) -> Language:
    """Build the config's pipeline, sharing the vocabulary and tokenizer of the pipeline `start`.

    Sourced components come from `start` too: a frozen one is shared, and any other is copied.
    """
    nlp = type(start)(start.vocab, create_tokenizer=lambda _: start.tokenizer)
    filled = config.interpolate()
    for name in filled["nlp"]["pipeline"]:
        settings, raw = dict(filled["components"][name]), config["components"][name]
        if "source" not in settings:
            nlp.add_pipe(settings.pop("factory"), name, config=settings, raw_config=raw)
        elif name in filled["training"]["frozen_components"]:
            nlp.add_pipe(name, source=start)
        else:
            settings = dict(start.config.interpolate()["components"][name])
            nlp.add_pipe(settings.pop("factory"), name, config=settings)
            _load_components(nlp, {name: _get_pipe(start, name).to_bytes()})
    for name in filled["nlp"]["disabled"]:
        nlp.disable_pipe(name)
    nlp.config = nlp.config.merge(config)
    return nlp


def reload_pipeline(plan: Plan, trained: Language, start: Language) -> Language:
    """Build the plan's pipeline again with the trained weights, as if loaded from a folder."""
    nlp = build_pipeline(plan.config(), start)
    return _load_components(nlp, _dump_components(trained, plan.frozen_components))


def fetch_pipeline(worker: Worker[Any], plan: Plan, start: Language) -> Language:
    """Return the pipeline that a worker trained. A child sends only its trained components."""
    if worker.local_state:
        return worker.local_state.nlp
    states = worker.call(_dump_trainer_components, plan.frozen_components)
    return _load_components(build_pipeline(plan.config(), start), states)


def _dump_trainer_components(trainer: Trainer, frozen: Sequence[str]) -> dict[str, bytes]:
    return _dump_components(trainer.nlp, frozen)


def _dump_components(nlp: Language, frozen: Sequence[str]) -> dict[str, bytes]:
    return {x: _get_pipe(nlp, x).to_bytes() for x in nlp.component_names if x not in frozen}


def _load_components(nlp: Language, states: Mapping[str, bytes]) -> Language:
    for name, state in states.items():
        _get_pipe(nlp, name).from_bytes(state)
    return nlp


def _get_pipe(nlp: Language, name: str) -> Any:
    return nlp.get_pipe(name)


def _make_examples(docs: Sequence[Doc], nlp: Language, config: Config) -> list[Example]:
    examples = [Example(unannotated_copy(doc), doc) for doc in docs]
    if block := config["corpora"]["train"].get("augmenter"):
        augment = _resolve_block(block)
        return [augmented for example in examples for augmented in augment(nlp, example)]
    return examples


def _resolve_block(block: dict[str, Any]) -> Any:
    """Resolve the registered functions in one block of a config."""
    return registry.resolve({"block": block})["block"]
