"""Creates the feature column that each column name in a template stands for."""

import re
from collections.abc import Callable, Mapping
from typing import TypeVar

from ..errors import GuidedError, did_you_mean
from ..kernel.words import FORMS
from . import columns, punctuation
from .columns import ATTRIBUTES, Column, ColumnFunction
from .document_context import OtherOccurrenceCase, OtherOccurrenceContext, OtherOccurrenceLabel
from .resources.base import Resource
from .resources.clusters import ClusterColumn, WordClusters
from .resources.gazetteers import Gazetteer
from .resources.lexicon import LEXICON_COLUMNS, LabelLexicon, LexiconColumn
from .resources.lookups import LOOKUP_COLUMNS, LookupColumn
from .resources.vectors.columns import VECTOR_COLUMNS, VectorColumn, VectorFeatures

ResourceT = TypeVar("ResourceT", bound=Resource)

_COLUMN_CONSTRUCTORS: dict[str, Callable[[], Column]] = {
    "attached": punctuation.AttachedSidesColumn,
    "line_break": punctuation.LineBreakColumn,
    "gap": punctuation.LeadingSpaceColumn,
    "mark_kind": punctuation.PunctKindColumn,
    "optional_tag": lambda: columns.OptionalColumn("tag"),
    "optional_pos": lambda: columns.OptionalColumn("pos"),
    "optional_morph": lambda: columns.OptionalColumn("morph"),
    "other_left": lambda: OtherOccurrenceContext(-1),
    "other_right": lambda: OtherOccurrenceContext(1),
    "other_case": OtherOccurrenceCase,
    "other_label": OtherOccurrenceLabel,
    "outer_label": columns.OuterLabelColumn,
}
_SUGGESTED_COLUMN_NAMES = [
    *FORMS,
    *("prefix3", "suffix3", "cased_prefix3", "cased_suffix3", "label", "label_prefix"),
    *("cluster6", "gazetteer.NAME", "_.NAME", "chunk", "np"),
    *LEXICON_COLUMNS,
    *_COLUMN_CONSTRUCTORS,
    *LOOKUP_COLUMNS,
    *VECTOR_COLUMNS,
    *sorted(ATTRIBUTES),
]


def spelling_slice(name: str) -> tuple[str, int] | None:
    """Parse the name of a spelling column, such as "lower" or "suffix3".

    RETURNS (tuple[str, int] | None): The word form to read, and how many characters: positive for a
        prefix, negative for a suffix, 0 for the whole word. None for any other kind of column.
    """
    if name in FORMS:
        return name, 0
    if affix := re.fullmatch(r"(cased_)?(prefix|suffix)([1-9][0-9]?)", name):
        form, length = "word" if affix[1] else "lower", int(affix[3])
        return form, length if affix[2] == "prefix" else -length
    return None


class ColumnFactory:
    """Creates feature columns by name, and holds the resources (such as clusters) they share."""

    def __init__(self, functions: Mapping[str, ColumnFunction], normalizer: str) -> None:
        self.normalizer = normalizer
        self.functions = functions
        self.resources: dict[str, Resource] = {}

    def check_name(self, name: str) -> None:
        """Raise a `GuidedError` if no feature column has this name."""
        if not spelling_slice(name):
            self.make_column(name)

    def make_column(self, name: str) -> Column:
        """Create the feature column with this name, which must not be a spelling column."""
        if name in self.functions:
            return columns.FunctionColumn(name, self.functions[name])
        if name == "spacy" and self.normalizer != "verbatim":
            return punctuation.TrailingSpaceColumn()
        if name in ATTRIBUTES:
            return columns.AttributeColumn(name)
        if name in _COLUMN_CONSTRUCTORS:
            return _COLUMN_CONSTRUCTORS[name]()
        if name in LOOKUP_COLUMNS:
            return self._share_resource(name, LookupColumn(name))
        if name in LEXICON_COLUMNS:
            return LexiconColumn(self._share_resource("lexicon", LabelLexicon()), name)
        if name in VECTOR_COLUMNS:
            return VectorColumn(self._share_resource("vectors", VectorFeatures()), name)
        if name in ("chunk", "np"):
            return columns.ChunkColumn(name)
        if re.fullmatch(r"_\..+", name):
            return columns.ExtensionColumn(name)
        if re.fullmatch(r"gazetteer\..+", name):
            return self._share_resource(name, Gazetteer(name.removeprefix("gazetteer.")))
        if bits := re.fullmatch(r"cluster([1-9][0-9]?)", name):
            return ClusterColumn(self._share_resource("clusters", WordClusters()), int(bits[1]))
        advice = did_you_mean(name, [*self.functions, *_SUGGESTED_COLUMN_NAMES])
        raise GuidedError(f"There is no column '{name}'. {advice}")

    def _share_resource(self, name: str, resource: ResourceT) -> ResourceT:
        """Return the resource registered under `name`. Register `resource` if there is none."""
        return self.resources.setdefault(name, resource)  # type: ignore[return-value]
