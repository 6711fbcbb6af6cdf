"""Creates the feature column that each column name in a template stands for."""

import re
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import TypeVar

from ..errors import GuidedError, check_choice, did_you_mean
from ..kernel.words import FORMS
from . import columns, punctuation, units
from .columns import ATTRIBUTES, Column, ColumnFunction
from .document_context import OtherOccurrenceCase, OtherOccurrenceContext, OtherOccurrenceLabel
from .resources.base import Resource
from .resources.clusters import ClusterColumn, WordClusters
from .resources.gazetteers import Gazetteer
from .resources.lexicon import LEXICON_COLUMNS, LabelLexicon, LexiconColumn
from .resources.lookups import LOOKUP_COLUMNS, LookupColumn
from .resources.vectors.column_values import VECTOR_COLUMNS
from .resources.vectors.columns import VectorColumn, VectorFeatures, read_tokens
from .word_cache import spelling_slice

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


class ColumnFactory:
    """Creates feature columns by name, and holds the resources (such as clusters) they share."""

    def __init__(self, functions: Mapping[str, ColumnFunction], normalizer: str) -> None:
        self.normalizer = normalizer
        self.functions = functions
        self.resources: dict[str, Resource] = {}
        self._unit_readers: dict[str, units.UnitReader] = {}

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
            self._vectors.readers["token"] = read_tokens
            return VectorColumn(self._vectors, name)
        if unit := units.UNIT_COLUMN_RE.fullmatch(name):
            return self._make_unit_column(*unit.groups())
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

    @cached_property
    def _vectors(self) -> VectorFeatures:
        return self._share_resource("vectors", VectorFeatures())

    def _make_unit_column(self, side: str | None, kind: str, name: str) -> Column:
        """Create the column `name` of a token's run or segment, or of the one to that side."""
        positions = [] if side else ["position"]
        choices = [*positions, *units.UNIT_SPELLING_COLUMNS, *VECTOR_COLUMNS]
        check_choice(f"the column of a {kind}", name, choices)
        if kind not in self._unit_readers:
            self._unit_readers[kind] = units.UnitReader(kind)
        reader = self._unit_readers[kind]
        if kind == "segment" or name in VECTOR_COLUMNS:
            reader.use_vectors(self._vectors)
        if name == "position":
            return units.UnitPositionColumn(reader)
        return units.UnitColumn(reader, name, units.UNIT_OFFSETS[side])

    def _share_resource(self, name: str, resource: ResourceT) -> ResourceT:
        """Return the resource registered under `name`. Register `resource` if there is none."""
        return self.resources.setdefault(name, resource)  # type: ignore[return-value]
