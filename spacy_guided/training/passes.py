"""spaCy's own training loop, taken one pass at a time."""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

from spacy.language import Language
from spacy.training import Example
from spacy.training.initialize import init_nlp
from spacy.training.loop import create_train_batches, train_while_improving
from spacy.util import fix_random_seed, load_config_from_str, resolve_dot_names
from thinc.api import Adam
from tqdm import tqdm

from ..registry.batchers import batch_by_pass_v2
from .plan import STEPS_PER_PASS, Plan


def run_passes(nlp: Language, examples: Sequence[Example], plan: Plan) -> Iterator[None]:
    """Yield after each pass, without end. The model is the one that `spacy train` would make."""
    fix_random_seed(plan.seed)
    batcher: Any = batch_by_pass_v2(STEPS_PER_PASS)
    steps = train_while_improving(
        nlp,
        Adam(),
        create_train_batches(nlp, lambda _: examples, batcher, max_epochs=0),
        lambda: (0.0, {}),
        dropout=0.0,
        eval_frequency=STEPS_PER_PASS,
        accumulate_gradient=1,
        patience=0,
        max_steps=0,
        exclude=plan.frozen_components,
        annotating_components=plan.annotating_components,
        before_update=None,
    )
    for _, progress, _ in steps:
        if progress["step"] and progress["step"] % STEPS_PER_PASS == 0:
            yield


def train_from_plan(plan: Plan) -> Language:
    """As `spacy train` does with the plan's config, less its evaluations and checkpoints."""
    with tqdm(
        desc="Learning from all the data", total=plan.passes, leave=False, disable=None
    ) as bar:
        nlp = init_nlp(load_config_from_str(plan.config_text("config.cfg")))
        (corpus,) = resolve_dot_names(nlp.config.interpolate(), ["corpora.train"])
        for _ in islice(run_passes(nlp, list(corpus(nlp)), plan), plan.passes):
            bar.update()
    return nlp
