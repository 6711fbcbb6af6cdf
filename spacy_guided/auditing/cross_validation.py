"""Cross-validation, in which each model's labels are compared with the held-out gold labels."""

import zlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, compress
from typing import Any, NamedTuple

import numpy as np
from spacy.tokens import Span
from spacy.training import Example
from tqdm import tqdm

from .. import defaults
from ..annotation import spans
from ..annotation.layers import ENTITIES, TAG
from ..errors import GuidedError
from ..features.templates import LABEL_OFFSETS
from ..kernel.guided.scoring import UNKNOWN_CODE
from ..model.confidence.evidence import SCALE
from ..tokenization.detokenization import bare_copy
from ..training.fitting.trainer import fit
from ..training.options import TrainOptions
from ..training.planning.planner import make_plan
from ..training.reading.corpus import Corpus
from ..util.workers import map_in_workers
from .name_counts import NameCounts
from .sentences import Range, SentenceDoc

N_FOLDS = 5


class Disagreement(NamedTuple):
    """A proposal to relabel some tokens of a sentence. The ranges index that sentence's tokens."""

    sentence: int  # its index among the audited sentences
    gold: list[Range]
    suggested: list[Range]
    gains: np.ndarray  # how far the model prefers the suggestion at each token
    is_models: bool  # False if it comes from how the name is marked elsewhere


def find_disagreements(
    pieces: Sequence[SentenceDoc], names: NameCounts, corpus: Corpus, of_tokens: bool, seed: int
) -> list[Disagreement]:
    """The objections of all folds. Copies of a sentence share a fold, lest one confirm another."""
    layer, docs = TAG if of_tokens else ENTITIES, [piece.doc for piece in pieces]
    flat = replace(corpus, layers=[layer], training=replace(corpus.training, docs=docs))
    config = make_plan(flat, TrainOptions(seed=seed), None).config()
    config["components"][layer.spec.name]["model"].update(defaults.AUDIT_MODEL)
    keys = [zlib.crc32(doc.to_array("ORTH").tobytes(), seed) for doc in docs]
    folds = np.unique(keys, return_inverse=True)[1] % N_FOLDS

    def validate(fold: int) -> Iterator[Disagreement]:
        training = list(compress(docs, folds != fold))
        if not any(of_tokens or doc.ents for doc in training):
            raise GuidedError("The labels are in too few sentences for an audit. It needs dozens.")
        nlp = fit(config, training, corpus.start).after(defaults.AUDIT_PASSES)
        return _objections(nlp.pipeline[0][1], pieces, np.flatnonzero(folds == fold), names)

    numbers = sorted(set(folds.tolist()))
    results = map_in_workers(validate, numbers)
    by_fold = tqdm(results, desc="Cross-validating", total=len(numbers), leave=False, disable=None)
    return list(chain.from_iterable(by_fold))


def _objections(
    pipe: Any, sentences: Sequence[SentenceDoc], held_out: np.ndarray, names: NameCounts
) -> Iterator[Disagreement]:
    pieces = [sentences[index] for index in held_out]
    text, batch, gold = pipe.read_with_gold([Example(bare_copy(x.doc), x.doc) for x in pieces])
    sequence_model, of_tokens = pipe.sequence_model, pipe.layers[0].of_tokens
    predicted = sequence_model.label(batch, with_confidence=False)[0]
    proposals = [predicted] if of_tokens else [predicted, _as_elsewhere(pipe, pieces, names)]

    # Score without the neighbours' labels: errors are ranked just as well without them.
    contexts, tokens = (
        np.full((len(batch), len(LABEL_OFFSETS)), UNKNOWN_CODE),
        np.arange(len(batch)),
    )
    scores = sequence_model.learner.score_labels(batch, contexts) / SCALE

    def ranges(ids: np.ndarray, start: int, stop: int) -> list[Range]:
        found = [[0, 1, ids[start]]] if of_tokens else spans.read_spans(ids[start:stop]).tolist()
        places = text.locate(tokens[start:stop])[1].tolist()
        return [(places[a], places[b - 1] + 1, pipe.labels[label]) for a, b, label in found]

    for proposed in proposals:
        gains = scores[tokens, proposed] - scores[tokens, gold]
        for start, stop in _differences(gold, proposed, of_tokens):
            is_models = proposed is predicted
            if is_models or (proposed[start:stop] != predicted[start:stop]).any():
                index = int(held_out[text.locate(np.array([start]))[0][0]])
                sides = (ranges(ids, start, stop) for ids in (gold, proposed))
                yield Disagreement(index, next(sides), next(sides), gains[start:stop], is_models)


def _as_elsewhere(pipe: Any, pieces: Sequence[SentenceDoc], names: NameCounts) -> np.ndarray:
    examples = []
    for piece in pieces:
        doc = bare_copy(piece.doc)
        doc.set_ents([Span(doc, *own) for own in names.as_elsewhere(piece.doc)])
        examples.append(Example(doc, doc))
    return pipe.read_with_gold(examples)[2]


def _differences(
    gold: np.ndarray, proposed: np.ndarray, of_tokens: bool
) -> Iterator[tuple[int, int]]:
    """The shortest fully annotated ranges where the labellings differ and neither's span is cut."""
    goes_on = np.zeros(len(gold), dtype=bool) if of_tokens else spans.goes_on(gold)
    starts = np.flatnonzero(~(goes_on if of_tokens else goes_on | spans.goes_on(proposed)))
    differs = np.logical_or.reduceat(gold != proposed, starts)
    is_known = np.logical_and.reduceat(gold >= 0, starts)
    stops = np.append(starts[1:], len(gold))
    chosen = differs & is_known
    return zip(starts[chosen].tolist(), stops[chosen].tolist(), strict=True)
