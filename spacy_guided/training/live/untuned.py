"""Training for `serve --learn`, which has no time for cross-validation."""

from collections.abc import Sequence
from dataclasses import replace

from spacy.language import Language

from ... import defaults
from ...storage.annotations import Record
from ...storage.pipelines import load_pipeline
from ..fitting.trainer import create_trainer, reload_pipeline
from ..options import TrainOptions
from ..planning.planner import make_plan
from ..reading.corpus import Corpus
from ..reading.loading import read_corpus
from ..request import TrainRequest

_READ_OPTIONS = {"text_field": "text", "spans_field": "spans", "offsets": "characters"}


def corpus_from_records(
    records: Sequence[Record], lang: str | None, base: str | None = None
) -> Corpus:
    """Read the annotation records of `serve --learn` as a training corpus."""
    keywords = {"base": base, "lang": lang, "as_is": True, **_READ_OPTIONS}
    return read_corpus(TrainRequest.from_keywords(records, None, None, None, True, keywords))


def fit_untuned(corpus: Corpus, base: str | None = None) -> Language:
    """Train a pipeline quickly, with a preset recall bias and no cross-validation."""
    plan = make_plan(corpus, TrainOptions(base=base), None)
    plan = plan.with_ner_model(recall_bias=defaults.LIVE_RECALL_BIAS)
    affordable = defaults.LIVE_TOKEN_BUDGET // len(corpus.training.tokens)
    passes = max(min(affordable, defaults.UNTUNED_PASSES), defaults.LIVE_MIN_PASSES)
    plan = replace(plan, passes=passes)
    trained = create_trainer(plan.config(), corpus.training.docs, corpus.start).train(passes)
    return reload_pipeline(plan, trained, load_pipeline(base) if base else corpus.start)
