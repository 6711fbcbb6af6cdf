"""The five ways to write spans as one label a token, and which labels may follow which.

tokens   in  New  York  Ada  said      (New York and Ada are spans of one type)
iob1     O   I    I     B    O         B only where two spans of a type touch
iob2     O   B    I     B    O
ioe1     O   I    E     I    O         E only where two spans of a type touch
ioe2     O   I    E     E    O
bilou    O   B    L     U    O         "open and close"
"""

from collections.abc import Sequence

import numpy as np

from . import spans
from .label_sets import Encoding, LabelSet, rules_from_transitions


class SpanEncoding(Encoding):
    """Label 0 is O, and each type takes the next labels, one for each of `marks`."""

    marks: str

    def label_set(self, names: Sequence[str]) -> LabelSet:
        labels = ("O", *(f"{mark}-{name}" for name in names for mark in self.marks))
        marks = np.array([label[0] for label in labels])
        types = (np.arange(len(labels)) - 1) // len(self.marks)
        same_type = (types[:, None] == types) & (types >= 0)
        follows = self.may_follow(marks[:, None], marks, same_type)
        bridged = self.may_follow_after_one(marks[:, None], marks, same_type)
        return LabelSet(labels, rules_from_transitions(follows, bridged), spans.OUTSIDE, types)

    def may_follow_after_one(
        self, left: np.ndarray, right: np.ndarray, same_type: np.ndarray
    ) -> np.ndarray:
        return np.ones_like(same_type)

    def may_follow(self, left: np.ndarray, right: np.ndarray, same_type: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def classes(self, ids: np.ndarray) -> np.ndarray:
        return np.where(ids > 0, spans.type_of(ids) + 1, ids)

    def combine(self, ballots: Sequence[np.ndarray]) -> np.ndarray:
        return spans.vote(ballots)

    def goes_on(self, ids: np.ndarray) -> np.ndarray:
        return spans.goes_on(ids)

    def uncut(self, bounds: np.ndarray, ids: np.ndarray) -> np.ndarray:
        return spans.bounds_between_spans(bounds, ids)


class Bilou(SpanEncoding):
    name = "bilou"
    marks = "BILU"

    def may_follow(self, left: np.ndarray, right: np.ndarray, same_type: np.ndarray) -> np.ndarray:
        is_open, goes_on = (left == "B") | (left == "I"), (right == "I") | (right == "L")
        return np.where(is_open, goes_on & same_type, ~goes_on)

    def may_follow_after_one(
        self, left: np.ndarray, right: np.ndarray, same_type: np.ndarray
    ) -> np.ndarray:
        # One token cannot both close a span and open another.
        return same_type | ~(np.isin(left, ["B", "I"]) & np.isin(right, ["I", "L"]))


class OneSided(SpanEncoding):
    """Marks one end of a span: always, or only where another span of its type touches it."""

    def __init__(self, name: str, mark: str, always: bool) -> None:
        self.name, self.marks, self.always = name, "I" + mark, always
        # IOE is IOB read backwards.
        self._direction = slice(None, None, 1 if mark == "B" else -1)

    def may_follow(self, left: np.ndarray, right: np.ndarray, same_type: np.ndarray) -> np.ndarray:
        dependent = "I" if self.always else self.marks[1]
        return ((right if self.marks[1] == "B" else left) != dependent) | same_type

    def _neighbours(self, values: np.ndarray, bounds: np.ndarray, edge: int) -> np.ndarray:
        """Each token's neighbour's value on the marked side, or `edge` at a sentence's edge."""
        shifted = np.roll(values, self._direction.step)
        filled = np.diff(bounds) > 0
        shifted[(bounds[:-1] if self._direction.step > 0 else bounds[1:] - 1)[filled]] = edge
        return shifted

    def encode(self, ids: np.ndarray, bounds: np.ndarray) -> np.ndarray:
        types = spans.type_of(ids)
        marked = spans.opens(ids) if self.marks[1] == "B" else spans.closes(ids)
        if not self.always:
            marked &= spans.type_of(self._neighbours(ids, bounds, spans.OUTSIDE)) == types
        return np.where(ids > 0, 1 + 2 * types + marked, ids).astype(np.int32)

    def decode(self, labels: np.ndarray, bounds: np.ndarray, fixed: np.ndarray) -> np.ndarray:
        # A label beside a fixed span may claim to extend it, so those spans are cut out first.
        labels = np.where(fixed >= 0, spans.OUTSIDE, labels)
        types = (labels - 1) >> 1
        near_end = (labels % 2 == 0) | (self._neighbours(types, bounds, -1) != types)
        far_end = np.roll(near_end, -self._direction.step)
        first, last = (near_end, far_end)[self._direction]
        return np.where(fixed >= 0, fixed, spans.ids_from_edges(types, first, last))


ENCODINGS: dict[str, SpanEncoding] = {
    encoding.name: encoding
    for encoding in (
        Bilou(),
        OneSided("iob1", "B", always=False),
        OneSided("iob2", "B", always=True),
        OneSided("ioe1", "E", always=False),
        OneSided("ioe2", "E", always=True),
    )
}
