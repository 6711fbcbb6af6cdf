"""A tiny vector table with subword pieces, which needs no encoder.

A word's last piece gives its vector: "ton" makes a town, and "son" a person.
"""

from string import ascii_lowercase, ascii_uppercase

import numpy as np

from spacy_guided.features.resources.vectors.arithmetic import quantize
from spacy_guided.features.resources.vectors.subwords import PieceSplitter, SubwordComposer
from spacy_guided.features.resources.vectors.table import VectorTable
from spacy_guided.tokenization.normalization import normalize_word

WIDTH = 4
# Several endings for each type, so that a model cannot get by on the suffixes that it has seen.
ENDINGS = {
    "LOC": ["ton", "ville", "burg", "wick", "市", "町", "村"],
    "PER": ["son", "escu", "ova", "ini", "郎", "子", "美"],
}


def make_composer():
    letters = [*ascii_lowercase, *(f" {x}" for x in ascii_lowercase + ascii_uppercase)]
    pieces = [*ENDINGS["LOC"], *ENDINGS["PER"], *letters, " 東", " 西", " 南", " 北", "山", "川"]
    axes = [0] * len(ENDINGS["LOC"]) + [1] * len(ENDINGS["PER"])
    vectors = np.eye(WIDTH)[[3, *axes, *[2] * (len(pieces) - len(axes))]]
    vectors = 4 * vectors + np.random.RandomState(0).normal(0, 0.3, vectors.shape)
    n_inputs = 3 * WIDTH + 2
    # The hidden layer copies the last piece, and the output adds a little of the first.
    hidden = np.eye(n_inputs)[2 * WIDTH : 3 * WIDTH]
    output = np.hstack([0.2 * np.eye(WIDTH, n_inputs), np.eye(WIDTH)])
    splitter = PieceSplitter.from_pieces(pieces, is_cased=True)
    return SubwordComposer.from_weights(splitter, vectors, hidden, output)


def make_table(listed):
    """`listed` maps each word to the axis of its vector."""
    noise = np.random.RandomState(1).normal(0, 0.05, (len(listed), WIDTH))
    points = quantize(np.eye(WIDTH)[list(listed.values())] + noise)
    return VectorTable.from_points(list(map(normalize_word, listed)), points, make_composer())
