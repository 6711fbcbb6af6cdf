"""`--types`: which entity types to keep, and their new names. This does not import spaCy."""

from __future__ import annotations

import csv
from collections.abc import Collection, Iterable, Sequence
from typing import TYPE_CHECKING

from ..errors import GuidedError, did_you_mean, printable, quote
from .layers import ENTITIES, IOB_MISSING, SPANS
from .nesting import group_by_depth

if TYPE_CHECKING:
    from spacy.tokens import Doc

Range = tuple[int, int, str]


class TypeMap(dict[str, str]):
    """Maps each type that is kept to its new name.

    A new name is itself kept, so one map serves a teacher with GPE and gold data with LOC.

    listed (list[str]): The types that the user named, without the new names.
    """

    listed: list[str]

    @classmethod
    def parse(cls, setting: str | Sequence[str]) -> TypeMap:
        """Parse "PER,LOC,GPE=LOC", or a list of those items."""
        items = next(csv.reader(setting.splitlines()), []) if isinstance(setting, str) else setting
        advice = f"Set 'types' as in PER,LOC,GPE=LOC, not to {quote(setting)}."
        if not items or not isinstance(items, list | tuple):
            raise GuidedError(advice)
        types = cls()
        for item in items:
            names = [name.strip() for name in str(item).split("=")]
            if len(names) > 2 or not all(names):
                raise GuidedError(advice)
            if types.setdefault(names[0], names[-1]) != names[-1]:
                raise GuidedError(f"'types' gives {quote(names[0])} two names.")
        types.listed = list(types)
        for name in list(types.values()):
            types.setdefault(name, name)
        return types

    def check_known(self, known: Collection[str], source: str) -> None:
        """Refuse a listed type that is not in `known`. `source` says whose types those are."""
        for name in self.listed:
            if name not in known:
                problem = f"--types names {quote(name)}, which is no type of {source}."
                raise GuidedError(printable(f"{problem} {did_you_mean(name, sorted(known))}"))

    def map_ranges(self, ranges: Iterable[Range]) -> list[Range]:
        """Return the spans that are kept, renamed. Two that become equal are merged."""
        kept = ((start, end, self[label]) for start, end, label in ranges if label in self)
        return list(dict.fromkeys(kept))

    def map_entities(self, ents: Iterable[Range], nested: Iterable[Range]) -> list[Range]:
        """Map flat entities. A nested span takes the place of a dropped entity around it."""
        kept = self.map_ranges(ents)
        taken = {index for start, end, _ in kept for index in range(start, end)}
        free = (x for x in self.map_ranges(nested) if taken.isdisjoint(range(*x[:2])))
        return sorted(kept + group_by_depth(free)[0])

    def apply(self, docs: Iterable[Doc]) -> None:
        """Drop and rename the Docs' entities and nested spans, in place."""
        for doc in docs:
            self._apply_to(doc)

    def _apply_to(self, doc: Doc) -> None:
        from spacy.tokens import Span

        if ENTITIES.is_in(doc):
            nested = ranges_of(ENTITIES.nested_spans(doc) or ())
            ents = [Span(doc, *x) for x in self.map_entities(ranges_of(doc.ents), nested)]
            is_missing = doc.to_array("ENT_IOB") == IOB_MISSING
            for span in ents:
                is_missing[span.start : span.end] = False
            missing = [doc[index : index + 1] for index in is_missing.nonzero()[0].tolist()]
            doc.set_ents(ents, missing=missing, default="outside")
        if SPANS.is_in(doc):
            kept = self.map_ranges(ranges_of(SPANS.spans_of(doc)))
            doc.spans[SPANS.key] = [Span(doc, *x) for x in kept]


def ranges_of(spans: Iterable) -> list[Range]:
    """Return each Span's first token, end and label."""
    return [(span.start, span.end, span.label_) for span in spans]


def entity_types(docs: Iterable[Doc]) -> set[str]:
    """Return the types of the Docs' entities and nested spans."""
    return {x.label_ for doc in docs for layer in (ENTITIES, SPANS) for x in layer.spans_of(doc)}
