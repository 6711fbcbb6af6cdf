"""Reading the words and labels of training Docs."""

import re
from collections.abc import Iterable

import numpy as np
from spacy.tokens import Doc

from .dictionary import GoldWords
from .units import TextUnits, split_into_units

Label = tuple[str, str, str]  # tag, universal POS and morphology, each empty if unannotated


def read_gold_words(docs: Iterable[Doc]) -> tuple[TextUnits, GoldWords, list[Label]]:
    """Read the Docs as one text, and return its units, its words and the distinct labels.

    A token with whitespace inside counts as several words.
    """
    texts, offsets, starts, word_labels = [], [], [], []
    length = 0
    for doc in docs:
        for token in doc:
            if token.is_sent_start or token.i == 0:
                starts.append(length + token.idx)
            for word in re.finditer(r"\S+", token.text):
                offsets.append(length + token.idx + word.start())
                word_labels.append((token.tag_, token.pos_, str(token.morph)))
        texts.append(doc.text)
        length += len(texts[-1])
    units = split_into_units("".join(texts), offsets, starts)
    # Words end where the next one starts, and a sequence starts only where a word does.
    edges = np.append(units.offsets.searchsorted(offsets), len(units.values))
    units.is_start[np.setdiff1d(units.bounds, edges)] = False
    # Where the corpus has labels, a word without any counts as unannotated.
    labels = sorted({label for label in word_labels if any(label)} or set(word_labels))
    ids = {label: index for index, label in enumerate(labels)}
    label_ids = np.array([ids.get(label, -1) for label in word_labels], dtype=np.int32)
    return units, GoldWords(edges[:-1], edges[1:], label_ids), labels
