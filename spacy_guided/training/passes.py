"""spaCy's own training loop, taken one pass at a time."""

from collections.abc import Iterator, Sequence
from itertools import count
from random import Random
from typing import Any

from spacy.language import Language
from spacy.training import Example
from spacy.training.loop import train_while_improving
from thinc.api import Adam

from ..registry.batchers import batch_by_pass_v2
from .plan import Plan


def _batches(examples: Sequence[Example], plan: Plan) -> Iterator[tuple[int, Any]]:
    """In spaCy's order. It shuffles with the global generator, which threads cannot share."""
    random, shuffled = Random(plan.seed), list(examples)
    batcher = batch_by_pass_v2(plan.steps_per_pass)
    for epoch in count():
        random.shuffle(shuffled)
        yield from ((epoch, batch) for batch in batcher(shuffled))


def run_passes(nlp: Language, examples: Sequence[Example], plan: Plan) -> Iterator[None]:
    """Yield after each pass, without end. The model is the one that `spacy train` would make."""
    steps = train_while_improving(
        nlp,
        Adam(),
        _batches(examples, plan),
        lambda: (0.0, {}),
        dropout=0.0,
        eval_frequency=plan.steps_per_pass,
        accumulate_gradient=1,
        patience=0,
        max_steps=0,
        exclude=plan.frozen_components,
        annotating_components=plan.annotating_components,
        before_update=None,
    )
    for _, progress, _ in steps:
        if progress["step"] and progress["step"] % plan.steps_per_pass == 0:
            yield
