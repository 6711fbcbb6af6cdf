"""Collects the training Docs of a learner that is fitted to all of them at once."""

from collections import defaultdict
from hashlib import blake2b
from itertools import pairwise

import numpy as np

from .tokens import RevisionInput


class DocStore:
    """Stores training Docs keyed by their words, so that each counts once over many epochs.

    A Doc's latest labels replace its earlier ones. Docs of one batch that have the same words but
    different labels are all kept.
    """

    def __init__(self) -> None:
        self._versions: dict[bytes, dict[bytes, RevisionInput]] = {}

    def __bool__(self) -> bool:
        return bool(self._versions)

    def add(self, tokens: RevisionInput, doc_bounds: np.ndarray) -> int:
        """Store a batch's Docs, and count the labelled tokens in those that are new or changed."""
        added: dict[bytes, dict[bytes, RevisionInput]] = defaultdict(dict)
        for start, stop in pairwise(doc_bounds.tolist()):
            doc = tokens.select(np.arange(start, stop))
            if (doc.labels >= 0).any():
                words_key = _digest(doc.chains[:, 0])
                for old in self._versions.get(words_key, {}).values():
                    doc = doc._replace(labels=np.where(doc.labels < 0, old.labels, doc.labels))
                added[words_key][_digest(*doc)] = doc
        n_new = sum(
            np.count_nonzero(doc.labels >= 0)
            for words_key, versions in added.items()
            if versions.keys() != self._versions.get(words_key, {}).keys()
            for doc in versions.values()
        )
        self._versions |= added
        return int(n_new)

    def tokens(self) -> RevisionInput:
        """The tokens of all stored Docs, in an order that is independent of insertion order."""
        by_key = dict(item for versions in self._versions.values() for item in versions.items())
        docs = (by_key[key] for key in sorted(by_key))
        return RevisionInput(*map(np.concatenate, zip(*docs, strict=True)))


def _digest(*arrays: np.ndarray) -> bytes:
    return blake2b(b"".join(array.tobytes() for array in arrays), digest_size=16).digest()
