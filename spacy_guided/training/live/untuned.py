"""Training on a live folder's records with no cross-validation, for which there is no time."""

from collections.abc import Sequence
from dataclasses import replace

from spacy.language import Language

from ... import defaults
from ...storage.annotations import Record
from ...storage.pipelines import load_pipeline
from ..fitting.trainer import as_saved, fit
from ..options import TrainOptions
from ..planning.planner import make_plan
from ..reading.corpus import Corpus
from ..reading.loading import read_corpus
from ..request import TrainRequest

_READING = {"text_field": "text", "spans_field": "spans", "offsets": "characters"}


def corpus_of(records: Sequence[Record], lang: str | None, base: str | None = None) -> Corpus:
    keywords = {"base": base, "lang": lang, "as_is": True, **_READING}
    return read_corpus(TrainRequest.from_keywords(records, None, None, None, True, keywords))


def fit_untuned(corpus: Corpus, base: str | None = None) -> Language:
    plan = make_plan(corpus, TrainOptions(base=base), None)
    components = [
        replace(x, model={**x.model, "recall_bias": defaults.LIVE_RECALL_BIAS})
        if x.finds_names
        else x
        for x in plan.components
    ]
    passes = max(
        min(defaults.LIVE_TOKEN_BUDGET // len(corpus.training.text), defaults.UNTUNED_PASSES),
        defaults.LIVE_MIN_PASSES,
    )
    plan = replace(plan, components=components, passes=passes)
    learnt = fit(plan.config(), corpus.training.docs, corpus.start).after(passes)
    return as_saved(plan, learnt, load_pipeline(base) if base else corpus.start)
