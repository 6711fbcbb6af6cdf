"""spaCy's own training loop, taken one pass at a time."""

from collections.abc import Iterator, Sequence
from typing import Any

from spacy.language import Language
from spacy.training import Example
from spacy.training.loop import create_train_batches, train_while_improving
from spacy.util import fix_random_seed
from thinc.api import Adam

from ..registry.batchers import batch_by_pass_v2
from .plan import Plan


def run_passes(nlp: Language, examples: Sequence[Example], plan: Plan) -> Iterator[None]:
    """Yield after each pass, without end. The model is the one that `spacy train` would make."""
    fix_random_seed(plan.seed)
    batcher: Any = batch_by_pass_v2(plan.steps_per_pass)
    steps = train_while_improving(
        nlp,
        Adam(),
        create_train_batches(nlp, lambda _: examples, batcher, max_epochs=0),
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
