"""Cross-validation, in which each model's labels are compared with the held-out gold labels."""

import zlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, compress
from typing import Any, NamedTuple

import numpy as np
from spacy.tokens import Doc, Span
from spacy.training import Example
from tqdm import tqdm

from .. import defaults
from ..annotation import spans
from ..annotation.layers import ENTITIES, TAG
from ..errors import GuidedError
from ..features.templates import LABEL_OFFSETS
from ..kernel.guided.scoring import UNKNOWN_CODE
from ..model.confidence.evidence import SCORE_SCALE
from ..pipeline.auto_preset import choose_model
from ..tokenization.detokenization import unannotated_copy
from ..training.fitting.trainer import create_trainer
from ..training.options import TrainOptions
from ..training.planning.planner import make_plan, profile_data
from ..training.reading.corpus import Corpus
from ..util.workers import map_in_workers
from .name_counts import NameCounts
from .sentences import Range, SentenceDoc

N_FOLDS = 5


class Disagreement(NamedTuple):
    """A place in a held-out sentence where the gold labels differ from a suggestion.

    sentence (int): The index among the audited sentences. The ranges index that sentence's tokens.
    gains (np.ndarray): For each token, the score of the suggested label minus that of the gold one.
    from_model (bool): False if the suggestion is the name's majority label elsewhere in the data.
    """

    sentence: int
    gold: list[Range]
    suggested: list[Range]
    gains: np.ndarray
    from_model: bool


def find_disagreements(
    sentences: Sequence[SentenceDoc], names: NameCounts, corpus: Corpus, is_tags: bool, seed: int
) -> list[Disagreement]:
    """Cross-validate, and return the places where predictions disagree with the gold labels.

    Duplicates of a sentence share a fold, so that one copy cannot confirm another's labels.
    """
    layer = TAG if is_tags else ENTITIES
    docs = [sentence.doc for sentence in sentences]
    flat = replace(corpus, layers=[layer], training=replace(corpus.training, docs=docs))
    options = TrainOptions(seed=seed)
    config = make_plan(flat, options, None).config()
    # Named templates, since the audit's regression was fitted without the biases of `auto`.
    model = choose_model(profile_data([layer], flat, options)) | defaults.AUDIT_MODEL
    config["components"][layer.spec.name]["model"].update(model)
    keys = [zlib.crc32(doc.to_array("ORTH").tobytes(), seed) for doc in docs]
    folds = np.unique(keys, return_inverse=True)[1] % N_FOLDS

    def audit_fold(fold: int) -> Iterator[Disagreement]:
        training = list(compress(docs, folds != fold))
        if not any(is_tags or doc.ents for doc in training):
            raise GuidedError("The labels are in too few sentences for an audit. It needs dozens.")
        nlp = create_trainer(config, training, corpus.start).train(defaults.AUDIT_PASSES)
        return _compare_with_gold(nlp.pipeline[0][1], docs, np.flatnonzero(folds == fold), names)

    numbers = sorted(set(folds.tolist()))
    results = map_in_workers(audit_fold, numbers)
    by_fold = tqdm(results, desc="Cross-validating", total=len(numbers), leave=False, disable=None)
    return list(chain.from_iterable(by_fold))


def _compare_with_gold(
    pipe: Any, all_docs: Sequence[Doc], held_out: np.ndarray, names: NameCounts
) -> Iterator[Disagreement]:
    docs = [all_docs[index] for index in held_out]
    table, batch, gold = pipe.read_with_gold([Example(unannotated_copy(doc), doc) for doc in docs])
    model, is_tags = pipe.sequence_model, pipe.layers[0].is_token_level
    predicted = model.label(batch, with_confidence=False)[0]
    proposals = [predicted] if is_tags else [predicted, _majority_label_ids(pipe, docs, names)]
    # Score without the neighbours' labels: errors are ranked just as well without them.
    contexts = np.full((len(batch), len(LABEL_OFFSETS)), UNKNOWN_CODE)
    scores = model.learner.score_labels(batch, contexts) / SCORE_SCALE
    tokens = np.arange(len(batch))

    def decode_ranges(ids: np.ndarray, start: int, stop: int) -> list[Range]:
        decoded = [[0, 1, ids[start]]] if is_tags else spans.read_spans(ids[start:stop]).tolist()
        indices = table.locate(tokens[start:stop])[1].tolist()
        return [(indices[a], indices[b - 1] + 1, pipe.labels[label]) for a, b, label in decoded]

    for proposed in proposals:
        gains = scores[tokens, proposed] - scores[tokens, gold]
        from_model = proposed is predicted
        for start, stop in _differing_ranges(gold, proposed, is_tags):
            if from_model or (proposed[start:stop] != predicted[start:stop]).any():
                index = int(held_out[table.locate(np.array([start]))[0][0]])
                current, suggested = (decode_ranges(ids, start, stop) for ids in (gold, proposed))
                yield Disagreement(index, current, suggested, gains[start:stop], from_model)


def _majority_label_ids(pipe: Any, docs: Sequence[Doc], names: NameCounts) -> np.ndarray:
    """Return the Docs' label ids if each name had the label that it mostly has elsewhere."""
    examples = []
    for gold in docs:
        doc = unannotated_copy(gold)
        doc.set_ents([Span(doc, *span) for span in names.majority_spans(gold)])
        examples.append(Example(doc, doc))
    return pipe.read_with_gold(examples)[2]


def _differing_ranges(
    gold: np.ndarray, proposed: np.ndarray, is_tags: bool
) -> Iterator[tuple[int, int]]:
    """Find the shortest annotated token ranges where two labellings differ and no span is cut."""
    starts = np.arange(len(gold))
    if not is_tags:
        starts = starts[~(spans.continues_span(gold) | spans.continues_span(proposed))]
    differs = np.logical_or.reduceat(gold != proposed, starts)
    chosen = differs & np.logical_and.reduceat(gold >= 0, starts)
    stops = np.append(starts[1:], len(gold))
    return zip(starts[chosen].tolist(), stops[chosen].tolist(), strict=True)
