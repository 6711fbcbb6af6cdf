"""The training Docs of a batch learner, which is shown them again on every pass."""

from collections import defaultdict
from hashlib import blake2b
from itertools import pairwise

import numpy as np

from .tokens import RevisionInput


class DocStore:
    """Stores Docs keyed by their words. A Doc's latest labels replace its earlier ones.

    Docs of one batch that have the same words but other labels are all kept.
    """

    def __init__(self) -> None:
        self._versions: dict[bytes, dict[bytes, RevisionInput]] = {}

    def __bool__(self) -> bool:
        return bool(self._versions)

    def add(self, tokens: RevisionInput, doc_bounds: np.ndarray) -> int:
        """Returns the number of labelled tokens in the Docs that are new or have changed."""
        arrivals: dict[bytes, dict[bytes, RevisionInput]] = defaultdict(dict)
        for start, stop in pairwise(doc_bounds.tolist()):
            doc = tokens.part(np.arange(start, stop))
            if (doc.labels >= 0).any():
                name = _digest(doc.chains[:, 0])
                for old in self._versions.get(name, {}).values():
                    doc = doc._replace(labels=np.where(doc.labels < 0, old.labels, doc.labels))
                arrivals[name][_digest(*doc)] = doc
        n_new = sum(
            np.count_nonzero(doc.labels >= 0)
            for name, versions in arrivals.items()
            if versions.keys() != self._versions.get(name, {}).keys()
            for doc in versions.values()
        )
        self._versions |= arrivals
        return int(n_new)

    def tokens(self) -> RevisionInput:
        """All the stored tokens, in an order that does not depend on the order of arrival."""
        docs = {key: doc for found in self._versions.values() for key, doc in found.items()}
        return RevisionInput(
            *map(np.concatenate, zip(*map(docs.__getitem__, sorted(docs)), strict=True))
        )


def _digest(*arrays: np.ndarray) -> bytes:
    return blake2b(b"".join(array.tobytes() for array in arrays), digest_size=16).digest()
