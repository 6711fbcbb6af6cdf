"""Dividing the data into what a trial model learns from, and what it is scored on."""

from collections.abc import Sequence
from math import ceil
from typing import NamedTuple

from spacy.attrs import ORTH
from spacy.tokens import Doc

from ..corpora.grouping import DEFAULT_SENTENCES_PER_DOC
from ..corpora.sentences import build_doc, split_doc

N_PARTS = 5
# From this size on, a tenth of the data is held out and not a fifth.
LARGE_CORPUS_TOKENS = 150_000
# More parts are held out in turn until they have this many tokens.
ENOUGH_HELD_OUT_TOKENS = 15_000
# Neighbouring Docs may be pieces of one article, so they stay together. Files are often sorted
# by source or by label, so each part takes runs from all over the file.
RUNS_PER_PART = 4


class Fold(NamedTuple):
    training: list[Doc]
    held_out: list[Doc]


class Folds(NamedTuple):
    folds: list[Fold]
    description: str


def make_folds(docs: Sequence[Doc]) -> Folds:
    """There are none if the data cannot be divided."""
    unit = "whole documents"
    if len(docs) < N_PARTS:
        docs, unit = _cut_up(docs), "runs of sentences, since there are too few documents"
    n_tokens = sum(map(len, docs))
    n_parts = 2 * N_PARTS if n_tokens >= LARGE_CORPUS_TOKENS else N_PARTS
    parts = _deal(docs, n_parts)
    numbers = sorted(set(parts))
    n_folds = ceil(ENOUGH_HELD_OUT_TOKENS * len(numbers) / n_tokens) if len(numbers) > 1 else 0
    folds = [
        Fold(
            [doc for doc, part in zip(docs, parts, strict=True) if part != number],
            [doc for doc, part in zip(docs, parts, strict=True) if part == number],
        )
        for number in numbers[:n_folds]
    ]
    if len(folds) == len(numbers):
        return Folds(folds, f"{len(folds)}-fold cross-validation over {unit}")
    return Folds(folds, f"holding out {len(folds)} of {len(numbers)} parts, made of {unit}")


def _deal(docs: Sequence[Doc], n_parts: int) -> list[int]:
    """Each Doc's part. The copies of a text all go to one."""
    texts = [doc.to_array(ORTH).tobytes() for doc in docs]
    distinct = list(dict.fromkeys(texts))
    n_runs = min(RUNS_PER_PART * n_parts, len(distinct))
    parts = {text: rank * n_runs // len(distinct) % n_parts for rank, text in enumerate(distinct)}
    return [parts[text] for text in texts]


def _cut_up(docs: Sequence[Doc]) -> list[Doc]:
    by_doc = [(doc, list(split_doc(doc))) for doc in docs]
    n_sentences = sum(len(sentences) for _, sentences in by_doc)
    size = min(max(n_sentences // N_PARTS, 1), DEFAULT_SENTENCES_PER_DOC)
    return [
        build_doc(doc.vocab, sentences[start : start + size])
        for doc, sentences in by_doc
        for start in range(0, len(sentences), size)
    ]
