"""Columns that are read from the Doc: token attributes, chunks, extensions, functions."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from spacy.attrs import IDS
from spacy.tokens import Doc, Token

from ..annotation.layers import CHUNKS, ENTITIES, AttributeLayer, Layer
from ..errors import GuidedError
from ..kernel.words import ABSENT, EDGE, hash_text
from .batch import Batch
from .token_table import TokenTable

ColumnFunction = Callable[[Doc], Sequence[Any]]

N_EXAMPLES = 3
_OF_WORDS = {"tag", "pos", "morph", "lemma"}
ANNOTATIONS = {*_OF_WORDS, "dep", "ent_iob", "ent_type"}
_TEXTS = {"norm", "ent_id", "ent_kb_id", *ANNOTATIONS}
ATTRIBUTES = {
    *_TEXTS,
    *(name.lower() for name in IDS if name.startswith(("IS_", "LIKE_")) and "OOV" not in name),
    "spacy",
    "orth",
}


class Column:
    """One value for each token. `batch` has the spelling columns alone."""

    # A hint is made from labels. A learner would lean on it too much, so training often hides it.
    is_label_derived = False
    # Outside training it depends on the word alone, so its scores can be cached by word.
    by_word = False
    # Only a token with this value may be labelled by its words alone. None if any value will do.
    blank: int | None = ABSENT
    # To read it from other tokens of the same text, these must be copied to them. None if no
    # copy would do.
    copied_attributes: Sequence[str] | None = ()
    # What an earlier component must set, such as "token.tag".
    requires: str | None = None
    layer: Layer | None = None  # the annotation that it cannot do without

    def spell(self, text: TokenTable, batch: Batch) -> Sequence[str | None]:
        """The values as text, None where they are absent."""
        raise NotImplementedError

    def read(self, text: TokenTable, batch: Batch, training: bool) -> np.ndarray:
        return hash_values(self.spell(text, batch))

    def examples(self, value: str) -> list[str]:
        """A few words that have a value which means nothing by itself."""
        return []


class CategoricalColumn(Column):
    """A column whose values come from a short list."""

    def choose(
        self, text: TokenTable, batch: Batch, training: bool
    ) -> tuple[np.ndarray, "CategoryValues"]:
        raise NotImplementedError

    def spell(self, text: TokenTable, batch: Batch) -> Sequence[str | None]:
        indices, choices = self.choose(text, batch, False)
        return [choices.names[index] for index in indices]

    def read(self, text: TokenTable, batch: Batch, training: bool) -> np.ndarray:
        indices, choices = self.choose(text, batch, training)
        return choices.values.take(indices)


class CategoryValues:
    def __init__(self, names: Sequence[str | None]) -> None:
        self.names = names
        self.values = hash_values(names)


def hash_values(names: Sequence[str | None]) -> np.ndarray:
    return np.array([ABSENT if name is None else hash_text(name) for name in names], np.uint32)


def missing_column(column: str, need: str, doc: Doc) -> GuidedError:
    return GuidedError(
        f"The templates read the column '{column}', but the Doc {doc[:8].text[:60]!r} has no "
        f"{need}. Put a component that sets it earlier in the pipeline. For training, also list "
        f"that component in [training] annotating_components, or in nlp.update(annotates=...)."
    )


class AttributeColumn(Column):
    def __init__(self, name: str) -> None:
        self.name = name
        if name in ANNOTATIONS:
            self.requires = f"token.{name}"
            self.layer = ENTITIES if name.startswith("ent_") else AttributeLayer(name)
        if name in _TEXTS - {"norm"}:
            self.copied_attributes = [name.upper()] if name in _OF_WORDS else None

    def _keys(self, text: TokenTable) -> np.ndarray:
        return text.attribute(IDS[self.name.upper()])

    def spell(self, text: TokenTable, batch: Batch) -> Sequence[str | None]:
        values = self._keys(text).tolist()
        if self.name == "ent_iob":
            return [Token.iob_strings()[value] for value in values]
        if self.name in {*_TEXTS, "orth"}:
            return [text[value] for value in values]
        return [str(bool(value)) for value in values]

    def read(self, text: TokenTable, batch: Batch, training: bool) -> np.ndarray:
        if self.layer:
            for doc, length in zip(text.docs, np.diff(text.doc_bounds), strict=True):
                if length and not self.layer.is_in(doc):
                    raise missing_column(self.name, f"token.{self.name}", doc)
        return _narrowed(self._keys(text))


def _narrowed(keys: np.ndarray) -> np.ndarray:
    return (keys % (2**32 - EDGE - 1) + EDGE + 1).astype(np.uint32)


class OptionalColumn(AttributeColumn):
    """An annotation that is absent where it is not set, and that a model can do without."""

    is_label_derived = True

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.requires = self.layer = None

    def spell(self, text: TokenTable, batch: Batch) -> Sequence[str | None]:
        return [text[key] if key else None for key in self._keys(text).tolist()]

    def read(self, text: TokenTable, batch: Batch, training: bool) -> np.ndarray:
        keys = self._keys(text)
        return np.where(keys, _narrowed(keys), np.uint32(ABSENT))


class OuterLabel(Column):
    """The label at the depth above. It is absent until a search for inner spans fills it in."""

    def spell(self, text: TokenTable, batch: Batch) -> Sequence[str | None]:
        return [None] * len(text)

    def read(self, text: TokenTable, batch: Batch, training: bool) -> np.ndarray:
        return np.full(len(text), ABSENT, dtype=np.uint32)


class DocColumn(Column):
    """A column that is worked out one Doc at a time. Values count as their `str`."""

    copied_attributes = None

    def __init__(self, name: str) -> None:
        self.name = name

    def values(self, doc: Doc) -> Sequence[Any]:
        raise NotImplementedError

    def spell(self, text: TokenTable, batch: Batch) -> Sequence[str | None]:
        names: list[str | None] = []
        for doc in text.docs:
            values = list(self.values(doc)) if len(doc) else []
            if len(values) != len(doc):
                raise GuidedError(
                    f"The column '{self.name}' gave {len(values)} values for a Doc of "
                    f"{len(doc)} tokens. It must give one for each token, or None."
                )
            names.extend(None if value is None else str(value) for value in values)
        return [names[index] for index in text.kept]


class ChunkColumn(DocColumn):
    """`chunk` is the IOB2 label of any phrase, and `np` that of noun phrases alone."""

    requires, layer = "doc.spans", CHUNKS

    def values(self, doc: Doc) -> Sequence[Any]:
        if not CHUNKS.is_in(doc):
            raise missing_column(self.name, CHUNKS.where, doc)
        labels = ["O"] * len(doc)
        for span in CHUNKS.spans_of(doc):
            if len(span) and (self.name == "chunk" or span.label_ == "NP"):
                labels[span.start : span.end] = [f"I-{span.label_}"] * len(span)
                labels[span.start] = f"B-{span.label_}"
        return labels


class ExtensionColumn(DocColumn):
    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.requires = f"token.{name}"

    def values(self, doc: Doc) -> Sequence[Any]:
        extension = self.name.removeprefix("_.")
        values = [token._.get(extension) for token in doc] if Token.has_extension(extension) else []
        if all(value is None for value in values):
            raise missing_column(self.name, f"value in token.{self.name}", doc)
        return values


class FunctionColumn(DocColumn):
    def __init__(self, name: str, function: ColumnFunction) -> None:
        super().__init__(name)
        self.function = function

    def values(self, doc: Doc) -> Sequence[Any]:
        return self.function(doc)
