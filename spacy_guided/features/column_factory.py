"""What each column name in a template means."""

import re
from collections.abc import Callable, Mapping
from typing import TypeVar

from ..errors import GuidedError, suggest
from ..kernel.words import FORMS
from .columns import (
    ATTRIBUTES,
    AttributeColumn,
    ChunkColumn,
    Column,
    ColumnFunction,
    ExtensionColumn,
    FunctionColumn,
    OptionalColumn,
    OuterLabel,
)
from .document_context import OtherCase, OtherContext, OtherLabel
from .punctuation import Attached, Gap, LineBreak, MarkKind, RealSpace
from .resources.base import Resource
from .resources.clusters import ClusterColumn, Clusters
from .resources.gazetteers import Gazetteer
from .resources.lexicon import LEXICON_COLUMNS, Lexicon, LexiconColumn
from .resources.lookups import LOOKUP_COLUMNS, LookupColumn
from .resources.vectors.columns import VECTOR_COLUMNS, VectorColumn, VectorFeatures

Slice = tuple[str, int]
SomeResource = TypeVar("SomeResource", bound=Resource)

_PLAIN_COLUMNS: dict[str, Callable[[], Column]] = {
    "attached": Attached,
    "line_break": LineBreak,
    "gap": Gap,
    "mark_kind": MarkKind,
    "optional_tag": lambda: OptionalColumn("tag"),
    "optional_pos": lambda: OptionalColumn("pos"),
    "optional_morph": lambda: OptionalColumn("morph"),
    "other_left": lambda: OtherContext(-1),
    "other_right": lambda: OtherContext(1),
    "other_case": OtherCase,
    "other_label": OtherLabel,
    "outer_label": OuterLabel,
}
_EXAMPLES = [
    *FORMS,
    *("prefix3", "suffix3", "cased_prefix3", "cased_suffix3", "label", "label_prefix"),
    *("cluster6", "gazetteer.NAME", "_.NAME", "chunk", "np"),
    *LEXICON_COLUMNS,
    *_PLAIN_COLUMNS,
    *LOOKUP_COLUMNS,
    *VECTOR_COLUMNS,
    *sorted(ATTRIBUTES),
]


def spelling_slice(name: str) -> Slice | None:
    """The form of the word and the part of it that a spelling column reads."""
    if name in FORMS:
        return name, 0
    if affix := re.fullmatch(r"(cased_)?(prefix|suffix)([1-9][0-9]?)", name):
        return "word" if affix[1] else "lower", int(affix[3]) * (1 if affix[2] == "prefix" else -1)
    return None


class ColumnFactory:
    """Makes columns by name, and keeps the resources that they share."""

    def __init__(self, functions: Mapping[str, ColumnFunction], spelling: str) -> None:
        self.spelling = spelling
        self.functions = functions
        self.resources: dict[str, Resource] = {}

    def check(self, name: str) -> None:
        if not spelling_slice(name):
            self.column(name)

    def column(self, name: str) -> Column:
        if name in self.functions:
            return FunctionColumn(name, self.functions[name])
        if name == "spacy" and self.spelling != "verbatim":
            return RealSpace()
        if name in ATTRIBUTES:
            return AttributeColumn(name)
        if name in _PLAIN_COLUMNS:
            return _PLAIN_COLUMNS[name]()
        if name in LOOKUP_COLUMNS:
            return self._shared(name, LookupColumn(name))
        if name in LEXICON_COLUMNS:
            return LexiconColumn(self._shared("lexicon", Lexicon()), name)
        if name in VECTOR_COLUMNS:
            return VectorColumn(self._shared("vectors", VectorFeatures()), name)
        if name in ("chunk", "np"):
            return ChunkColumn(name)
        if re.fullmatch(r"_\..+", name):
            return ExtensionColumn(name)
        if re.fullmatch(r"gazetteer\..+", name):
            return self._shared(name, Gazetteer(name.removeprefix("gazetteer.")))
        if bits := re.fullmatch(r"cluster([1-9][0-9]?)", name):
            return ClusterColumn(self._shared("clusters", Clusters()), int(bits[1]))
        raise GuidedError(
            f"There is no column '{name}'. {suggest(name, [*self.functions, *_EXAMPLES])}"
        )

    def _shared(self, name: str, resource: SomeResource) -> SomeResource:
        return self.resources.setdefault(name, resource)  # type: ignore[return-value]
