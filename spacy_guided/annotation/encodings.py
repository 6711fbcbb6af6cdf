"""The five schemes that encode spans as one label per token, and their legal transitions.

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
from .label_sets import LabelEncoding, LabelSet, rules_from_transitions


class SpanEncoding(LabelEncoding):
    """Base class of the schemes that encode spans as one label per token, such as BILOU.

    Label 0 is O. Each span type takes the next labels, one for each of the letters in `prefixes`.
    """

    prefixes: str

    def label_set(self, names: Sequence[str]) -> LabelSet:
        labels = ("O", *(f"{prefix}-{name}" for name in names for prefix in self.prefixes))
        prefixes = np.array([label[0] for label in labels])
        types = (np.arange(len(labels)) - 1) // len(self.prefixes)
        same_type = (types[:, None] == types) & (types >= 0)
        follows = self.may_follow(prefixes[:, None], prefixes, same_type)
        two_apart = self.may_follow_at_distance_2(prefixes[:, None], prefixes, same_type)
        return LabelSet(labels, rules_from_transitions(follows, two_apart), spans.OUTSIDE, types)

    def may_follow_at_distance_2(
        self, left: np.ndarray, right: np.ndarray, same_type: np.ndarray
    ) -> np.ndarray:
        """Return a matrix of whether prefix `right` may come two tokens after prefix `left`."""
        return np.ones_like(same_type)

    def may_follow(self, left: np.ndarray, right: np.ndarray, same_type: np.ndarray) -> np.ndarray:
        """Return a matrix of whether a label with prefix `right` may directly follow `left`."""
        raise NotImplementedError

    def classes(self, ids: np.ndarray) -> np.ndarray:
        return np.where(ids > 0, spans.type_of(ids) + 1, ids)

    def combine(self, predictions: Sequence[np.ndarray]) -> np.ndarray:
        return spans.majority_vote(predictions)

    def continues_span(self, ids: np.ndarray) -> np.ndarray:
        return spans.continues_span(ids)

    def bounds_between_spans(self, bounds: np.ndarray, ids: np.ndarray) -> np.ndarray:
        return spans.bounds_between_spans(bounds, ids)


class BilouEncoding(SpanEncoding):
    """The BILOU span encoding: begin, inside, last, outside and unit."""

    name = "bilou"
    prefixes = "BILU"

    def may_follow(self, left: np.ndarray, right: np.ndarray, same_type: np.ndarray) -> np.ndarray:
        is_open, continues = (left == "B") | (left == "I"), (right == "I") | (right == "L")
        return np.where(is_open, continues & same_type, ~continues)

    def may_follow_at_distance_2(
        self, left: np.ndarray, right: np.ndarray, same_type: np.ndarray
    ) -> np.ndarray:
        # One token cannot both close a span and open another.
        return same_type | ~(np.isin(left, ["B", "I"]) & np.isin(right, ["I", "L"]))


class OneSidedEncoding(SpanEncoding):
    """The IOB and IOE span encodings, which mark only the first or only the last token of a span.

    With `always` (IOB2, IOE2) every span is marked. Otherwise (IOB1, IOE1) a span is marked only
    where it touches another span of its type.
    """

    def __init__(self, name: str, prefix: str, always: bool) -> None:
        self.name, self.prefixes, self.always = name, "I" + prefix, always
        # IOE is IOB read backwards.
        self._direction = slice(None, None, 1 if prefix == "B" else -1)

    def may_follow(self, left: np.ndarray, right: np.ndarray, same_type: np.ndarray) -> np.ndarray:
        dependent = "I" if self.always else self.prefixes[1]
        return ((right if self.prefixes[1] == "B" else left) != dependent) | same_type

    def _neighbour_values(self, values: np.ndarray, bounds: np.ndarray, edge: int) -> np.ndarray:
        """Return the value of each token's previous (IOB) or next (IOE) token.

        The value is `edge` where that token would be outside the sentence.
        """
        shifted = np.roll(values, self._direction.step)
        is_nonempty = np.diff(bounds) > 0
        shifted[(bounds[:-1] if self._direction.step > 0 else bounds[1:] - 1)[is_nonempty]] = edge
        return shifted

    def encode(self, ids: np.ndarray, bounds: np.ndarray) -> np.ndarray:
        types = spans.type_of(ids)
        marked = spans.starts_span(ids) if self.prefixes[1] == "B" else spans.ends_span(ids)
        if not self.always:
            marked &= spans.type_of(self._neighbour_values(ids, bounds, spans.OUTSIDE)) == types
        return np.where(ids > 0, 1 + 2 * types + marked, ids).astype(np.int32)

    def decode(self, labels: np.ndarray, bounds: np.ndarray, fixed: np.ndarray) -> np.ndarray:
        # A label beside a fixed span may claim to extend it, so those spans are cut out first.
        labels = np.where(fixed >= 0, spans.OUTSIDE, labels)
        types = (labels - 1) >> 1
        near_end = (labels % 2 == 0) | (self._neighbour_values(types, bounds, -1) != types)
        far_end = np.roll(near_end, -self._direction.step)
        first, last = (near_end, far_end)[self._direction]
        return np.where(fixed >= 0, fixed, spans.ids_from_edges(types, first, last))


ENCODINGS: dict[str, SpanEncoding] = {
    "bilou": BilouEncoding(),
    "iob1": OneSidedEncoding("iob1", "B", always=False),
    "iob2": OneSidedEncoding("iob2", "B", always=True),
    "ioe1": OneSidedEncoding("ioe1", "E", always=False),
    "ioe2": OneSidedEncoding("ioe2", "E", always=True),
}
