"""Dividing the data into folds for cross-validation."""

from collections import Counter
from collections.abc import Hashable, Sequence
from itertools import chain, compress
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

N_FOLDS = 5
# From this size on, a tenth of the data is held out and not a fifth.
LARGE_CORPUS_TOKENS = 150_000
# More parts are held out in turn until they have this many tokens.
MIN_HELD_OUT_TOKENS = 15_000
# Neighbouring Docs may be pieces of one article, so they stay together in blocks. Files are often
# sorted by source, so each part takes this many blocks from all over the file.
BLOCKS_PER_FOLD = 4
# Docs that the reader grouped arbitrarily are split up if over this share of the labels of one kind
# of annotation lie in too few Docs to reach every part.
MAX_CONCENTRATED_LABEL_SHARE = 0.1
LabelCounts = Counter[Hashable]


class Fold(NamedTuple):
    """One division of the data into training Docs and held-out Docs.

    pseudo_labelled (Sequence[Doc]): Held-out Docs that a teacher model labelled. They help to
        choose the passes and the recall bias, but count in no reported score.
    """

    training: list[Doc]
    held_out: list[Doc]
    pseudo_labelled: Sequence[Doc] = ()


class Folds(NamedTuple):
    """The folds to tune on, with a phrase for messages such as "5-fold cross-validation"."""

    folds: list[Fold]
    description: str
    is_pseudo_labelled: bool = False

    @property
    def has_gold(self) -> bool:
        """Whether any gold labels are held out."""
        return bool(self.folds) and not self.is_pseudo_labelled


def choose_folds(corpus: Corpus, options: TrainOptions) -> Folds:
    """Use the dev data as the only fold, or else divide the training data into folds."""
    training, dev = corpus.training, corpus.dev
    if dev:
        return Folds([Fold(training.docs, dev.docs)], dev.description, not dev.is_gold)
    made = make_folds(training.docs, corpus.layers, training.diagnostics.has_arbitrary_docs)
    if options.unlabelled and not made.folds:
        raise GuidedError("--unlabelled needs enough labelled data to hold some out, or --dev.")
    if any(options.targets) and not made.folds:
        raise GuidedError("--precision and --recall need data to hold out. Give --dev.")
    if options.unlabelled and len(made.folds) > 1:  # a teacher for each fold would take too long
        return Folds(made.folds[:1], f"holding out {len(made.folds[0].held_out):,} documents")
    return made


def make_folds(docs: Sequence[Doc], layers: Sequence[Layer], can_split: bool = False) -> Folds:
    """Divide the Docs into stratified folds for cross-validation.

    docs (Sequence[Doc]): The gold Docs.
    layers (Sequence[Layer]): The kinds of annotation whose labels are spread over the folds.
    can_split (bool): Whether the Docs are arbitrary groups of sentences, which may be split up.
    RETURNS (Folds): The folds, of which there are none if the data cannot be divided.
    """
    n_docs = len(docs)
    if n_docs < N_FOLDS:
        docs, can_split = _split_docs(docs, DEFAULT_SENTENCES_PER_DOC), True
    labels = [_count_labels(doc, layers) for doc in docs]
    if can_split and _has_concentrated_labels(labels):
        docs = _split_docs(docs, 2 if SENTENCES in layers else 1)  # a senter needs two to learn
        labels = [_count_labels(doc, layers) for doc in docs]
    is_whole = len(docs) == n_docs
    unit = "whole documents" if is_whole else "runs of sentences, since there are too few documents"
    n_tokens = sum(map(len, docs))
    parts = _assign_folds(docs, labels, 2 * N_FOLDS if n_tokens >= LARGE_CORPUS_TOKENS else N_FOLDS)
    numbers = sorted(set(parts))
    n_folds = ceil(MIN_HELD_OUT_TOKENS * len(numbers) / n_tokens) if len(numbers) > 1 else 0
    folds = []
    for number in numbers[:n_folds]:
        is_training = [part != number for part in parts]
        seen = {label for counts in compress(labels, is_training) for label in counts}
        if not all(layer.name in seen for layer in layers if layer.has_classes):
            return Folds([], "")  # a fold cannot learn a layer whose only labels are held out
        held_out = [doc for doc, part in zip(docs, parts, strict=True) if part == number]
        folds.append(Fold(list(compress(docs, is_training)), held_out))
    if len(folds) == len(numbers):
        return Folds(folds, f"{len(folds)}-fold cross-validation over {unit}")
    return Folds(folds, f"holding out {len(folds)} of {len(numbers)} parts, made of {unit}")


def _count_labels(doc: Doc, layers: Sequence[Layer]) -> LabelCounts:
    """Count a Doc's labels as (annotation name, label), and each annotation name itself once."""
    counts: LabelCounts = Counter()
    for layer in layers:
        if isinstance(layer, AttributeLayer):
            keys = [key for key in doc.to_array(layer.attribute).tolist() if key]
        else:
            keys = [span.label for span in layer.spans_of(doc)]
        if keys:
            counts[layer.name] = 1
            counts.update((layer.name, key) for key in keys if layer.has_classes)
    return counts


def _has_concentrated_labels(by_doc: Sequence[LabelCounts]) -> bool:
    """Whether many labels are frequent enough for every fold, but lie in too few Docs for that."""
    n_docs = Counter(label for doc_counts in by_doc for label in doc_counts)
    counts, totals, concentrated = LabelCounts(), LabelCounts(), LabelCounts()
    for doc_counts in by_doc:
        counts.update(doc_counts)
    for label, count in counts.items():
        if isinstance(label, tuple):
            totals[label[0]] += count
            if n_docs[label] < N_FOLDS <= count:
                concentrated[label[0]] += count
    return any(concentrated[x] > MAX_CONCENTRATED_LABEL_SHARE * n for x, n in totals.items())


def _assign_folds(docs: Sequence[Doc], labels: Sequence[LabelCounts], n_parts: int) -> list[int]:
    """Return each Doc's fold number. All copies of a text go to the same fold."""
    texts = [doc.to_array(ORTH).tobytes() for doc in docs]
    labels_by_text: dict[bytes, set[Hashable]] = {}
    for text, counts in zip(texts, labels, strict=True):
        labels_by_text.setdefault(text, set()).update(counts)
    n_texts = len(labels_by_text)
    n_blocks = min(BLOCKS_PER_FOLD * n_parts, n_texts)
    parts = [rank * n_blocks // n_texts % n_parts for rank in range(n_texts)]
    ids = {label: i for i, label in enumerate(dict.fromkeys(chain.from_iterable(labels)))}
    label_ids = [sorted(ids[x] for x in text_labels) for text_labels in labels_by_text.values()]
    _FoldStratifier(parts, label_ids, len(ids), n_parts).stratify()
    part_by_text = dict(zip(labels_by_text, parts, strict=True))
    return [part_by_text[text] for text in texts]


class _FoldStratifier:
    """Moves texts between folds until each label is in as many folds as it can be."""

    def __init__(
        self, parts: list[int], labels: list[list[int]], n_labels: int, n_parts: int
    ) -> None:
        """Count the labels in each fold, ready to move texts between the folds.

        parts (list[int]): Each text's fold. It is changed in place.
        labels (list[list[int]]): The ids of the labels in each text.
        """
        self._parts, self._labels = parts, labels
        self._sizes = np.bincount(parts, minlength=n_parts)
        self._counts = np.zeros((n_labels, n_parts), dtype=int)
        self._texts_by_label: list[list[int]] = [[] for _ in range(n_labels)]
        for text, text_labels in enumerate(labels):
            self._counts[text_labels, parts[text]] += 1
            for label in text_labels:
                self._texts_by_label[label].append(text)

    def stratify(self) -> None:
        """Balance each label that is unevenly spread over the folds, rarest label first."""
        for label in self._counts.sum(axis=1).argsort(kind="stable").tolist():
            counts = self._counts[label]
            is_missing = counts.min() == 0 and counts.max() > 1
            if is_missing or counts.max() > 2 * counts.mean() + 1:
                self._balance_label(label)

    def _balance_label(self, label: int) -> None:
        counts = self._counts[label]
        share = ceil(counts.mean())
        # First move what exceeds a part's share, so that neighbours move to one part together.
        for high, low in (share, share - 1), (share, share), (share - 1, share - 1):
            for text in self._texts_by_label[label]:
                source = self._parts[text]
                targets = np.flatnonzero((counts < low) & (counts + 1 < counts[source]))
                if counts[source] > high and len(targets):
                    self._move_text(text, targets[self._sizes[targets].argmin()])

    def _move_text(self, text: int, target: int) -> None:
        """Move a text to the target fold, unless another label would then be in fewer folds."""
        labels, source = self._labels[text], self._parts[text]
        if not ((self._counts[labels, source] == 1) & (self._counts[labels, target] > 0)).any():
            self._parts[text] = int(target)
            for part, change in (source, -1), (target, 1):
                self._counts[labels, part] += change
                self._sizes[part] += change


def _split_docs(docs: Sequence[Doc], max_sentences: int) -> list[Doc]:
    """Split Docs into shorter Docs of whole sentences, so that there are enough for the folds."""
    by_doc = [(doc, list(split_doc(doc))) for doc in docs]
    n_sentences = sum(len(sentences) for _, sentences in by_doc)
    size = min(max(n_sentences // N_FOLDS, 1), max_sentences)
    return [
        build_doc(doc.vocab, sentences[start : start + size])
        for doc, sentences in by_doc
        for start in range(0, len(sentences), size)
    ]
