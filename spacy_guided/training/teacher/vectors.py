"""Word vectors from a teacher's embeddings of word pieces, for far more words than the heap has."""

import gzip
from collections.abc import Iterable
from typing import Any

import numpy as np

N_DIMENSIONS = 96
N_FROM_PIECES = 250_000


def vectors_file(teacher: Any, own_words: Iterable[str]) -> bytes:
    """In GloVe's format, compressed. A word's vector is the mean of its pieces'."""
    embeddings = teacher.embeddings()
    ids = np.arange(min(len(teacher.tokenizer), N_FROM_PIECES))[:, None].tolist()
    pieces = (word.strip() for word in teacher.tokenizer.batch_decode(ids))
    every = dict.fromkeys([*own_words, *filter(str.isalpha, pieces)])
    words = [word for word in every if len(word.split()) == 1 and word.isprintable()]
    centred = embeddings - embeddings[:N_FROM_PIECES].mean(axis=0)
    sample = centred[:N_FROM_PIECES]
    axes = np.linalg.eigh(sample.T @ sample)[1][:, -N_DIMENSIONS:]
    reduced = centred @ axes
    reduced *= 30 / reduced.std()  # so that whole numbers are fine enough
    lines = (
        f"{word} {' '.join(map(str, reduced[own].mean(axis=0).round().astype(int).tolist()))}\n"
        for word, own in zip(words, teacher.pieces_of(words), strict=True)
    )
    return gzip.compress("".join(lines).encode(), compresslevel=1, mtime=0)
