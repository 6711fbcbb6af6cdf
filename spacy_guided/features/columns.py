"""Feature columns read from the Doc: token attributes, chunks, extensions and user functions."""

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
IndexedValues = tuple[np.ndarray | None, np.ndarray | None]
ALL_ABSENT: IndexedValues = None, None

N_EXAMPLE_WORDS = 3
_WORD_ANNOTATIONS = {"tag", "pos", "morph", "lemma"}
_ANNOTATION_ATTRIBUTES = {*_WORD_ANNOTATIONS, "dep", "ent_iob", "ent_type"}
_STRING_ATTRIBUTES = {"norm", "ent_id", "ent_kb_id", *_ANNOTATION_ATTRIBUTES}
_ATTRIBUTES_WITHOUT_DOC = {*_WORD_ANNOTATIONS, "ent_iob", "ent_type", "orth", "spacy"}
ATTRIBUTES = {
    *_STRING_ATTRIBUTES,
    *(name.lower() for name in IDS if name.startswith(("IS_", "LIKE_")) and "OOV" not in name),
    "spacy",
    "orth",
}


class Column:
    """A feature with one value for each token, which templates read at an offset: `tag[-1]`.

    The `batch` that the methods take has only its spelling columns filled in.

    is_label_derived (bool): Whether the values are computed from labels. A learner would rely too
        much on such a column, so training often hides it.
    is_word_level (bool): Whether, outside training, the value depends on the word alone, so that
        its scores can be cached by word.
    early_exit_value (int | None): The value that a token needs here to skip the search and be
        labelled by its words alone. None allows any value.
    copied_attributes (Sequence[str] | None): The attributes to copy so that the column can be read
        from another tokenisation of the same text. None if copying is not enough.
    needs_docs (bool): Whether it reads something that only a Doc has, and no other `TokenStore`.
    requires (str | None): What an earlier component must set, such as "token.tag".
    layer (Layer | None): The annotation that the column needs.
    """

    is_label_derived = False
    is_word_level = False
    needs_docs = False
    early_exit_value: int | None = ABSENT
    copied_attributes: Sequence[str] | None = ()
    requires: str | None = None
    layer: Layer | None = None

    def read_strings(self, tokens: TokenTable, batch: Batch) -> Sequence[str | None]:
        """Return each token's value as a readable string, or None where it is absent."""
        raise NotImplementedError

    def read(self, tokens: TokenTable, batch: Batch, training: bool) -> np.ndarray:
        """Return each token's value as a 32-bit hash, or ABSENT."""
        return hash_values(self.read_strings(tokens, batch))

    def read_indexed(self, tokens: TokenTable, batch: Batch, training: bool) -> IndexedValues:
        """Return what `read` does: perhaps as values and each token's index, or as ALL_ABSENT."""
        return self.read(tokens, batch, training), None

    def example_words(self, value: str) -> list[str]:
        """Return a few words that illustrate an opaque value, such as a cluster's id."""
        return []


class CategoryValues:
    """The possible values of a categorical feature column: their names, and their hashes."""

    def __init__(self, names: Sequence[str | None]) -> None:
        self.names = names
        self.values = hash_values(names)


Categories = tuple[np.ndarray, CategoryValues]  # each token's index into the possible values


class CategoricalColumn(Column):
    """A feature column whose values come from a short, fixed list."""

    def categorize(self, tokens: TokenTable, batch: Batch, training: bool) -> Categories:
        """Return each token's index into the column's possible values, and those values."""
        raise NotImplementedError

    def read_strings(self, tokens: TokenTable, batch: Batch) -> Sequence[str | None]:
        indices, categories = self.categorize(tokens, batch, False)
        return [categories.names[index] for index in indices]

    def read_indexed(self, tokens: TokenTable, batch: Batch, training: bool) -> IndexedValues:
        indices, categories = self.categorize(tokens, batch, training)
        return categories.values, indices


def hash_values(names: Sequence[str | None]) -> np.ndarray:
    """Hash feature values to an array of uint32. None becomes ABSENT."""
    return np.array([ABSENT if name is None else hash_text(name) for name in names], np.uint32)


def missing_column_error(column: str, missing: str, doc: Doc) -> GuidedError:
    """Build the error for a Doc that lacks the annotation which a feature column reads."""
    return GuidedError(
        f"The templates read the column '{column}', but the Doc {doc[:8].text[:60]!r} has no "
        f"{missing}. Put a component that sets it earlier in the pipeline. For training, also list "
        f"that component in [training] annotating_components, or in nlp.update(annotates=...)."
    )


class AttributeColumn(Column):
    """A feature column that reads a spaCy token attribute, such as `tag` or `like_num`."""

    def __init__(self, name: str) -> None:
        self.name, self.needs_docs = name, name not in _ATTRIBUTES_WITHOUT_DOC
        if name in _ANNOTATION_ATTRIBUTES:
            self.requires = f"token.{name}"
            self.layer = ENTITIES if name.startswith("ent_") else AttributeLayer(name)
        if name in _STRING_ATTRIBUTES - {"norm"}:
            self.copied_attributes = [name.upper()] if name in _WORD_ANNOTATIONS else None

    def _attribute_values(self, tokens: TokenTable) -> np.ndarray:
        return tokens.attribute(IDS[self.name.upper()])

    def read_strings(self, tokens: TokenTable, batch: Batch) -> Sequence[str | None]:
        values = self._attribute_values(tokens).tolist()
        if self.name == "ent_iob":
            return [Token.iob_strings()[value] for value in values]
        if self.name in {*_STRING_ATTRIBUTES, "orth"}:
            return [tokens[value] for value in values]
        return [str(bool(value)) for value in values]

    def read(self, tokens: TokenTable, batch: Batch, training: bool) -> np.ndarray:
        values = self._attribute_values(tokens)
        if self.layer and tokens.docs and not values.all():
            for doc, length in zip(tokens.docs, np.diff(tokens.doc_bounds), strict=True):
                if length and not self.layer.is_in(doc):
                    raise missing_column_error(self.name, f"token.{self.name}", doc)
        return _reduce_to_32_bits(values)


def _reduce_to_32_bits(keys: np.ndarray) -> np.ndarray:
    """Reduce spaCy's 64-bit attribute values to 32 bits, avoiding the reserved ABSENT and EDGE."""
    return (keys % (2**32 - EDGE - 1) + EDGE + 1).astype(np.uint32)


class OptionalColumn(AttributeColumn):
    """A token attribute column that is absent where the attribute is unset, and never raises."""

    is_label_derived = True

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.requires = self.layer = None

    def read_strings(self, tokens: TokenTable, batch: Batch) -> Sequence[str | None]:
        return [tokens[key] if key else None for key in self._attribute_values(tokens).tolist()]

    def read(self, tokens: TokenTable, batch: Batch, training: bool) -> np.ndarray:
        keys = self._attribute_values(tokens)
        return np.where(keys, _reduce_to_32_bits(keys), np.uint32(ABSENT))


class OuterLabelColumn(Column):
    """For nested spans, each token's label in the enclosing span.

    The column is absent until the search for inner spans fills it in.
    """

    def read_strings(self, tokens: TokenTable, batch: Batch) -> Sequence[str | None]:
        return [None] * len(tokens)

    def read_indexed(self, tokens: TokenTable, batch: Batch, training: bool) -> IndexedValues:
        return ALL_ABSENT


class DocColumn(Column):
    """A feature column that is computed one Doc at a time. Values are converted with `str`."""

    copied_attributes = None
    needs_docs = True

    def __init__(self, name: str) -> None:
        self.name = name

    def doc_values(self, doc: Doc) -> Sequence[Any]:
        """Return one value for each token of the Doc, or None where the value is absent."""
        raise NotImplementedError

    def read_strings(self, tokens: TokenTable, batch: Batch) -> Sequence[str | None]:
        names: list[str | None] = []
        for doc in tokens.docs:
            values = list(self.doc_values(doc)) if len(doc) else []
            if len(values) != len(doc):
                raise GuidedError(
                    f"The column '{self.name}' gave {len(values)} values for a Doc of "
                    f"{len(doc)} tokens. It must give one for each token, or None."
                )
            names.extend(None if value is None else str(value) for value in values)
        return [names[index] for index in tokens.token_indices]


class ChunkColumn(DocColumn):
    """Phrase chunks as IOB2 labels: of every phrase for `chunk`, and of noun phrases for `np`."""

    requires, layer = "doc.spans", CHUNKS

    def doc_values(self, doc: Doc) -> Sequence[Any]:
        if not CHUNKS.is_in(doc):
            raise missing_column_error(self.name, CHUNKS.location, doc)
        labels = ["O"] * len(doc)
        for span in CHUNKS.spans_of(doc):
            if len(span) and (self.name == "chunk" or span.label_ == "NP"):
                labels[span.start : span.end] = [f"I-{span.label_}"] * len(span)
                labels[span.start] = f"B-{span.label_}"
        return labels


class ExtensionColumn(DocColumn):
    """A feature column that reads a custom token extension, `token._.NAME`."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.requires = f"token.{name}"

    def doc_values(self, doc: Doc) -> Sequence[Any]:
        extension = self.name.removeprefix("_.")
        values = [token._.get(extension) for token in doc] if Token.has_extension(extension) else []
        if all(value is None for value in values):
            raise missing_column_error(self.name, f"value in token.{self.name}", doc)
        return values


class FunctionColumn(DocColumn):
    """A feature column computed by a user's registered function from a Doc to token values."""

    def __init__(self, name: str, function: ColumnFunction) -> None:
        super().__init__(name)
        self.function = function

    def doc_values(self, doc: Doc) -> Sequence[Any]:
        return self.function(doc)
