"""Reading the words and labels of training Docs."""

import re
from collections.abc import Iterable

import numpy as np
from spacy.tokens import Doc

from .dictionary import Words
from .units import TextUnits, read_units

# A tag, a universal POS and a morphology. Each is empty where the corpus has none.
Label = tuple[str, str, str]


def read_gold(docs: Iterable[Doc]) -> tuple[TextUnits, Words, list[Label]]:
    """The Docs' units, words and labels. A token with whitespace inside counts as several words."""
    texts, offsets, starts, found = [], [], [], []
    length = 0
    for doc in docs:
        for token in doc:
            if token.is_sent_start or token.i == 0:
                starts.append(length + token.idx)
            for word in re.finditer(r"\S+", token.text):
                offsets.append(length + token.idx + word.start())
                found.append((token.tag_, token.pos_, str(token.morph)))
        texts.append(doc.text)
        length += len(texts[-1])
    units = read_units("".join(texts), offsets, starts)
    # Words end where the next one starts, and a sequence starts only where a word does.
    edges = np.append(units.offsets.searchsorted(offsets), len(units.values))
    units.is_start[np.setdiff1d(units.bounds, edges)] = False
    # Where the corpus has labels, a word without any teaches nothing.
    labels = sorted({label for label in found if any(label)} or set(found))
    ids = {label: index for index, label in enumerate(labels)}
    numbers = np.array([ids.get(label, -1) for label in found], dtype=np.int32)
    return units, Words(edges[:-1], edges[1:], numbers), labels
