"""Keeping labels in a vocabulary, whose memory zones free the strings that they have added."""

from collections.abc import Callable, Iterable
from typing import Any

from spacy.morphology import Morphology
from spacy.tokens import Doc
from spacy.vocab import Vocab


def intern(vocab: Vocab, text: str) -> int:
    return vocab.strings.add(text, allow_transient=False)  # type: ignore[call-arg]


def intern_morph(vocab: Vocab, features: str) -> int:
    """spaCy adds the strings of an analysis only once, even if a memory zone frees them."""
    intern(vocab, features)
    for field, values in Morphology.feats_to_dict(features).items():
        intern(vocab, field)
        for value in values.split(Morphology.VALUE_SEP):
            intern(vocab, field + Morphology.FIELD_SEP + value)
    return vocab.morphology.add(features)


def is_in_memory_zone(vocab: Vocab) -> bool:
    return vocab.in_memory_zone  # type: ignore[attr-defined]


class LabelKeeper:
    """Made when the labels have been added to `vocab`."""

    def __init__(self, vocab: Vocab) -> None:
        self._vocab, self._may_vanish = vocab, is_in_memory_zone(vocab)

    def renew(self, docs: Iterable[Doc], add_labels: Callable[[Vocab], Any]) -> None:
        """Have the labels in the vocabulary of every Doc."""
        # A string that came with a Doc in a memory zone goes at the zone's end, whatever we ask.
        if self._may_vanish:
            add_labels(self._vocab)
            self._may_vanish = is_in_memory_zone(self._vocab)
        # A sourced component keeps the vocabulary of the pipeline that it came from.
        for vocab in {id(doc.vocab): doc.vocab for doc in docs}.values():
            if vocab is not self._vocab:
                add_labels(vocab)
