"""Dividing the data into what a trial model learns from, and what it is scored on."""

from collections import Counter
from collections.abc import Hashable, Sequence
from itertools import compress
from math import ceil
from typing import NamedTuple

import numpy as np
from spacy.attrs import ORTH
from spacy.tokens import Doc

from ...annotation.layers import SENTENCES, AttributeLayer, Layer
from ...corpora.grouping import DEFAULT_SENTENCES_PER_DOC
from ...corpora.sentences import build_doc, split_doc
from ...errors import GuidedError
from ..options import TrainOptions
from ..reading.corpus import Corpus

N_PARTS = 5
# From this size on, a tenth of the data is held out and not a fifth.
LARGE_CORPUS_TOKENS = 150_000
# More parts are held out in turn until they have this many tokens.
ENOUGH_HELD_OUT_TOKENS = 15_000
# Neighbouring Docs may be pieces of one article, so they stay together. Files are often sorted
# by source, so each part takes runs from all over the file.
RUNS_PER_PART = 4
# Docs that the reader grouped arbitrarily are split up if over this share of a layer's labels lie
# in too few Docs to reach every part.
MOST_TRAPPED = 0.1


class Fold(NamedTuple):
    training: list[Doc]
    held_out: list[Doc]
    # The teacher's Docs that are held out too. They help to choose the passes and the recall bias,
    # but count in no reported score.
    model_labelled: Sequence[Doc] = ()


class Folds(NamedTuple):
    folds: list[Fold]
    description: str


def choose_folds(corpus: Corpus, options: TrainOptions) -> Folds:
    """The dev data as the one fold, or else folds of the training data."""
    training, dev = corpus.training, corpus.dev
    if dev:
        return Folds([Fold(training.docs, dev.docs)], dev.description)
    made = make_folds(training.docs, corpus.layers, training.diagnostics.has_made_up_documents)
    if options.unlabelled and not made.folds:
        raise GuidedError("--unlabelled needs enough labelled data to hold some out, or --dev.")
    if any(options.targets) and not made.folds:
        raise GuidedError("--precision and --recall need data to hold out. Give --dev.")
    if options.unlabelled and len(made.folds) > 1:  # a teacher for each fold would take too long
        return Folds(made.folds[:1], f"holding out {len(made.folds[0].held_out):,} documents")
    return made


def make_folds(docs: Sequence[Doc], layers: Sequence[Layer], are_made_up: bool = False) -> Folds:
    """The folds to tune on, of which there are none if the data cannot be divided."""
    n_given = len(docs)
    if n_given < N_PARTS:
        docs, are_made_up = _cut_up(docs, DEFAULT_SENTENCES_PER_DOC), True
    labels = [_labels_of(doc, layers) for doc in docs]
    if are_made_up and _traps_labels(labels):
        docs = _cut_up(docs, 2 if SENTENCES in layers else 1)  # a senter needs two to learn
        labels = [_labels_of(doc, layers) for doc in docs]
    is_whole = len(docs) == n_given
    unit = "whole documents" if is_whole else "runs of sentences, since there are too few documents"
    n_tokens = sum(map(len, docs))
    parts = _deal(docs, labels, 2 * N_PARTS if n_tokens >= LARGE_CORPUS_TOKENS else N_PARTS)
    numbers = sorted(set(parts))
    n_folds = ceil(ENOUGH_HELD_OUT_TOKENS * len(numbers) / n_tokens) if len(numbers) > 1 else 0
    folds = []
    for number in numbers[:n_folds]:
        is_kept = [part != number for part in parts]
        learnt = {label for own in compress(labels, is_kept) for label in own}
        if not all(layer.name in learnt for layer in layers if layer.has_classes):
            return Folds([], "")  # a trial cannot learn a layer whose only labels are held out
        held_out = [doc for doc, part in zip(docs, parts, strict=True) if part == number]
        folds.append(Fold(list(compress(docs, is_kept)), held_out))
    if len(folds) == len(numbers):
        return Folds(folds, f"{len(folds)}-fold cross-validation over {unit}")
    return Folds(folds, f"holding out {len(folds)} of {len(numbers)} parts, made of {unit}")


def _labels_of(doc: Doc, layers: Sequence[Layer]) -> Counter[Hashable]:
    """Counts of the Doc's (layer, label) pairs, plus the name of each layer that it has."""
    found: Counter[Hashable] = Counter()
    for layer in layers:
        if isinstance(layer, AttributeLayer):
            keys = [key for key in doc.to_array(layer.attribute).tolist() if key]
        else:
            keys = [span.label for span in layer.spans_of(doc)]
        if keys:
            found[layer.name] = 1
            found.update((layer.name, key) for key in keys if layer.has_classes)
    return found


def _traps_labels(labels: Sequence[Counter[Hashable]]) -> bool:
    """Whether many of a layer's labels are common enough for every part, but lie in few Docs."""
    n_docs = Counter(label for own in labels for label in own)
    counts: Counter[Hashable] = Counter()
    for own in labels:
        counts.update(own)
    totals: Counter[Hashable] = Counter()
    trapped: Counter[Hashable] = Counter()
    for label, count in counts.items():
        if isinstance(label, tuple):
            totals[label[0]] += count
            trapped[label[0]] += count * (n_docs[label] < N_PARTS <= count)
    return any(trapped[layer] > MOST_TRAPPED * total for layer, total in totals.items())


def _deal(docs: Sequence[Doc], labels: Sequence[Counter[Hashable]], n_parts: int) -> list[int]:
    """The part that each Doc goes to. All copies of a text go to the same part."""
    texts = [doc.to_array(ORTH).tobytes() for doc in docs]
    labels_of_texts: dict[bytes, set[Hashable]] = {}
    for text, own in zip(texts, labels, strict=True):
        labels_of_texts.setdefault(text, set()).update(own)
    n_texts = len(labels_of_texts)
    n_runs = min(RUNS_PER_PART * n_parts, n_texts)
    parts = [rank * n_runs // n_texts % n_parts for rank in range(n_texts)]
    numbers = {label: n for n, label in enumerate(dict.fromkeys(x for own in labels for x in own))}
    numbered = [sorted(map(numbers.__getitem__, own)) for own in labels_of_texts.values()]
    _Spreading(parts, numbered, len(numbers), n_parts).spread_all()
    return list(map(dict(zip(labels_of_texts, parts, strict=True)).__getitem__, texts))


class _Spreading:
    """Moves texts between the parts, until each label is in as many parts as it can be."""

    def __init__(
        self, parts: list[int], labels: list[list[int]], n_labels: int, n_parts: int
    ) -> None:
        self._parts, self._labels = parts, labels
        self._sizes = np.bincount(parts, minlength=n_parts)
        self._counts = np.zeros((n_labels, n_parts), dtype=int)
        self._holders: list[list[int]] = [[] for _ in range(n_labels)]
        for text, own in enumerate(labels):
            self._counts[own, parts[text]] += 1
            for label in own:
                self._holders[label].append(text)

    def spread_all(self) -> None:
        for label in self._counts.sum(axis=1).argsort(kind="stable").tolist():
            counts = self._counts[label]
            is_missing = counts.min() == 0 and counts.max() > 1
            if is_missing or counts.max() > 2 * counts.mean() + 1:
                self._spread(label)

    def _spread(self, label: int) -> None:
        counts, holders = self._counts[label], self._holders[label]
        share = ceil(counts.mean())
        # First move what exceeds a part's share, so that neighbours move to one part together.
        for most, least in (share, share - 1), (share, share), (share - 1, share - 1):
            for text in holders:
                source = self._parts[text]
                needy = np.flatnonzero((counts < least) & (counts + 1 < counts[source]))
                if counts[source] > most and len(needy):
                    self._move(text, needy[self._sizes[needy].argmin()])

    def _move(self, text: int, target: int) -> None:
        """Move a text to the target part, unless another label would then be in fewer parts."""
        own, source = self._labels[text], self._parts[text]
        if not ((self._counts[own, source] == 1) & (self._counts[own, target] > 0)).any():
            self._parts[text] = int(target)
            for table, rows in (self._counts, own), (self._sizes[None], [0]):
                table[rows, source] -= 1
                table[rows, target] += 1


def _cut_up(docs: Sequence[Doc], most_sentences: int) -> list[Doc]:
    by_doc = [(doc, list(split_doc(doc))) for doc in docs]
    n_sentences = sum(len(sentences) for _, sentences in by_doc)
    size = min(max(n_sentences // N_PARTS, 1), most_sentences)
    return [
        build_doc(doc.vocab, sentences[start : start + size])
        for doc, sentences in by_doc
        for start in range(0, len(sentences), size)
    ]
