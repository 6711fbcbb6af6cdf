"""The one way to fit a pipeline: its config, gold data in memory, and spaCy's training loop.

It makes the model that `spacy train` would make from the same config and data.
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
from ...tokenization.detokenization import bare_copy
from ...util.workers import Worker
from ..planning.plan import Plan


class Trainer:
    """A pipeline in training."""

    def __init__(self, nlp: Language, examples: list[Example], training: dict[str, Any]) -> None:
        self.nlp, self.n_passes = nlp, 0
        self._examples, self._settings = examples, training
        self._tools = _resolved({x: training[x] for x in ("batcher", "optimizer", "dropout")})
        # spaCy shuffles with the global generator, which several fittings cannot share.
        self._random = Random(training["seed"])

    def make_pass(self) -> None:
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

    def after(self, n_passes: int) -> Language:
        for _ in range(n_passes):
            self.make_pass()
        return self.nlp


def fit(
    config: Config,
    gold: Sequence[Any],
    start: Language,
    vectors: VectorTable | None = None,
    term_tables: Mapping[str, TermTables] | None = None,
) -> Trainer:
    """Initialise the config's pipeline on the data, ready for its first pass.

    `gold` has either Docs, which are treated as our corpus reader would, or a reader's Examples.
    `vectors` and `term_tables` stand in for the files that the config names.
    """
    nlp, filled = assemble(config, start), config.interpolate()
    examples = list(gold) if isinstance(gold[0], Example) else _examples(gold, nlp, filled)
    init_settings = _resolved(filled["initialize"]["components"])
    for name, pipe in nlp.components:
        if "source" not in filled["components"][name] and hasattr(pipe, "initialize"):
            own = init_settings.get(name, {})
            if vectors is not None and "vectors" in own:
                own["vectors"] = vectors
            if term_tables and "gazetteers" in own:
                own["gazetteers"] = {key: term_tables[key] for key in own["gazetteers"]}
            pipe.initialize(lambda: examples, nlp=nlp, **own)
    return Trainer(nlp, examples, filled["training"])


def assemble(config: Config, start: Language) -> Language:
    """The config's pipeline, with the vocabulary and the tokenizer of `start`.

    A component with a `source` comes from there too: itself if it is frozen, and else a copy.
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
            load_learnt(nlp, {name: _pipe(start, name).to_bytes()})
    for name in filled["nlp"]["disabled"]:
        nlp.disable_pipe(name)
    nlp.config = nlp.config.merge(config)
    return nlp


def as_saved(plan: Plan, trained: Language, start: Language) -> Language:
    """The plan's pipeline with what was learnt, as it would be loaded from a folder."""
    return load_learnt(assemble(plan.config(), start), save_learnt(trained, plan.frozen_components))


def trained_pipeline(worker: Worker[Any], plan: Plan, start: Language) -> Language:
    """The pipeline of a worker's trainer. From another process, only what was learnt is sent."""
    if worker.local_state:
        return worker.local_state.nlp
    learnt = worker.call(_save_trainer, plan.frozen_components)
    return load_learnt(assemble(plan.config(), start), learnt)


def _save_trainer(trainer: Trainer, frozen: Sequence[str]) -> dict[str, bytes]:
    return save_learnt(trainer.nlp, frozen)


def save_learnt(nlp: Language, frozen: Sequence[str]) -> dict[str, bytes]:
    return {name: _pipe(nlp, name).to_bytes() for name in nlp.component_names if name not in frozen}


def load_learnt(nlp: Language, learnt: Mapping[str, bytes]) -> Language:
    for name, state in learnt.items():
        _pipe(nlp, name).from_bytes(state)
    return nlp


def _pipe(nlp: Language, name: str) -> Any:
    return nlp.get_pipe(name)


def _examples(docs: Sequence[Doc], nlp: Language, config: Config) -> list[Example]:
    examples = [Example(bare_copy(doc), doc) for doc in docs]
    if block := config["corpora"]["train"].get("augmenter"):
        augment: Any = _resolved(block)
        return [varied for example in examples for varied in augment(nlp, example)]
    return examples


def _resolved(block: dict[str, Any]) -> dict[str, Any]:
    return registry.resolve({"block": block})["block"]
