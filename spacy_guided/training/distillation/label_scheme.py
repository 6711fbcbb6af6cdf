"""Reading a token classifier's label names, and writing its predictions to a Doc."""

import re
from collections import Counter
from collections.abc import Sequence

from spacy.parts_of_speech import IDS as UNIVERSAL_TAGS
from spacy.tokens import Doc, Span

from ...annotation.layers import ENTITIES, POS, TAG, Layer
from ...annotation.type_map import Range
from ...corpora.schemes import find_outside_labels, split_label
from ...errors import GuidedError, printable
from ...features.token_table import TokenTable
from ...tokenization.line_breaks import BreakKind

UNTYPED = "ENTITY"  # the type if the labels are only B, I and O


class LabelScheme:
    """The meaning of a classifier's labels: entities in any tagging scheme, or else tags.

    names (Sequence[str]): The label of each output.
    teacher (str): The classifier's name, for messages.

    `layer` is the kind of annotation that it predicts, and `labels` has the types or the tags.
    """

    def __init__(self, names: Sequence[str], teacher: str) -> None:
        if all(re.fullmatch(r"(LABEL_)?\d+", name) for name in names):
            problem = (
                f"The config of the teacher {teacher} does not name its {len(names)} labels. Give "
                f"them in order, as in --label-names O,B-PER,I-PER."
            )
            raise GuidedError(printable(problem))
        self._names, outside = names, find_outside_labels(Counter(names))
        inside = [name for name in names if name not in outside]
        splits = {name: split for name in inside if (split := split_label(name))}
        self.layer: Layer = ENTITIES
        if 2 * len(splits) > len(inside):
            self._splits = {name: (x[0], x[1] or UNTYPED) for name, x in splits.items()}
        elif len(inside) < len(names):  # with no prefixes, neighbours of one type are one entity
            self._splits = {name: ("I", name) for name in inside}
        else:
            n_universal = sum(name in UNIVERSAL_TAGS for name in names)
            self.layer, self._splits = POS if n_universal > 0.8 * len(names) else TAG, {}
        self.labels = {type_ for _, type_ in self._splits.values()} or set(names)

    def annotate(self, doc: Doc, words: Sequence[range], label_ids: Sequence[int]) -> None:
        """Write the label of each word to the Doc. A word is one or more tokens."""
        labels = [self._names[label_id] for label_id in label_ids]
        if self.layer == ENTITIES:
            ranges = self._decode(words, labels, _line_starts(doc))
            doc.set_ents([Span(doc, *x) for x in ranges], default="outside")
            return
        for word, label in zip(words, labels, strict=True):
            for token in doc[word.start : word.stop]:
                if self.layer == TAG:
                    token.tag_ = label
                elif label in UNIVERSAL_TAGS:
                    token.pos_ = label

    def _decode(
        self, words: Sequence[range], labels: Sequence[str], line_starts: set[int]
    ) -> list[Range]:
        """B, S and U start an entity. E, L, S and U end one, and so does a change of type.

        A deliberate line break ends one too. A classifier cannot see it, and would join the names
        in a list or a signature.
        """
        ents: list[Range] = []
        open_type = None
        for word, label in zip(words, labels, strict=True):
            prefix, type_ = self._splits.get(label, ("O", ""))
            if type_ == open_type and prefix.upper() not in "BSU" and word.start not in line_starts:
                ents[-1] = ents[-1][0], word.stop, type_
            elif type_:
                ents.append((word.start, word.stop, type_))
            open_type = type_ if type_ and prefix.upper() not in "ELSU" else None
        return ents


def _line_starts(doc: Doc) -> set[int]:
    """Return the indices of the tokens that follow a deliberate line break, or a tab."""
    tokens = TokenTable([doc])
    if tokens.breaks is None:
        return set()
    return set(tokens.token_indices[tokens.breaks >= BreakKind.LINE].tolist())
