"""Moving gold annotation from the reference Docs to the tokens that the model sees."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from spacy.attrs import IS_SPACE, ORTH, SENT_START
from spacy.tokens import Doc
from spacy.training import Example

from ..features.text import Text, find_string

OUTSIDE, UNKNOWN = -1, -2


class Groups(NamedTuple):
    """Spans, token by token: the number of its span, OUTSIDE or UNKNOWN; and that span's label."""

    numbers: np.ndarray
    labels: np.ndarray


class Aligned:
    """Training examples, with `text` for their predicted Docs."""

    def __init__(self, examples: Sequence[Example]) -> None:
        self.references: list[Doc] = [example.reference for example in examples]
        self.text = Text([example.predicted for example in examples])
        # Aligning is slow, and most examples have the gold tokens.
        self._overlaps = [
            None if np.array_equal(orths, example.reference.to_array(ORTH)) else _overlaps(example)
            for example, (_, orths) in zip(
                examples, self.text.by_doc(self.text.attribute_with_spaces(ORTH)), strict=True
            )
        ]

    def string(self, key: int) -> str:
        return find_string(self.references, key)

    def attributes(self, attributes: Sequence[int]) -> np.ndarray:
        """A row for each token, of zeros unless it matches exactly one gold token."""
        tables = []
        for reference, overlaps in zip(self.references, self._overlaps, strict=True):
            table = reference.to_array([*attributes]).reshape(len(reference), len(attributes))
            if overlaps is not None:
                shares = np.bincount([gold for golds in overlaps for gold in golds])
                rows = [g[0] if len(g) == 1 and shares[g[0]] == 1 else -1 for g in overlaps]
                table = np.pad(table, ((0, 1), (0, 0)))[rows]
            tables.append(table)
        return self.text.without_spaces(np.concatenate(tables))

    def sentence_bounds(self) -> np.ndarray:
        """The starts in the predicted Docs together with those in the gold ones."""
        starts = (self.attributes([SENT_START])[:, 0] == 1).nonzero()[0]
        return np.union1d(self.text.bounds, starts).astype(np.int32)

    def groups(self, gold: Sequence[Groups]) -> Groups:
        """A span whose ends are not token boundaries becomes unknown, with all that it touches."""
        numbers, labels, n_numbered = [], [], 0
        for groups, overlaps in zip(gold, self._overlaps, strict=True):
            moved = groups if overlaps is None else _move(groups, overlaps)
            numbers.append(np.where(moved.numbers >= 0, moved.numbers + n_numbered, moved.numbers))
            labels.append(moved.labels)
            n_numbered += groups.numbers.max(initial=0) + 1
        return Groups(*(self.text.without_spaces(np.concatenate(x)) for x in (numbers, labels)))


def _overlaps(example: Example) -> list[list[int]]:
    """For each predicted token, the gold tokens that share a character with it."""
    is_space = example.reference.to_array(IS_SPACE).tolist()
    links = example.alignment.x2y
    golds = iter(links.data.tolist())
    every = [[next(golds) for _ in range(length)] for length in links.lengths.tolist()]
    return [[gold for gold in found if not is_space[gold]] for found in every]


def _move(gold: Groups, overlaps: list[list[int]]) -> Groups:
    gold_numbers = gold.numbers.tolist()
    touched = [{gold_numbers[token] for token in tokens} for tokens in overlaps]
    broken = {number for found in touched if len(found) > 1 for number in found if number >= 0}
    numbers = [
        min(found) if len(found) == 1 and not found & broken else UNKNOWN for found in touched
    ]
    labels = np.append(gold.labels, np.uint64(0))[
        [tokens[0] if tokens else -1 for tokens in overlaps]
    ]
    return Groups(np.array(numbers, dtype=np.int64), labels)
