"""Lists of names as a column: where a token stands in the longest entry that covers it."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
from spacy.matcher import Matcher

from ...annotation.spans import bilou_names, read_spans
from ...errors import GuidedError
from ...kernel.phrases import cover
from ...kernel.words import hash_text
from ..batch import Batch
from ..columns import CategoricalColumn, CategoryValues
from ..punctuation import without_quote_sides
from ..token_table import TokenTable
from .base import InitResources, Resource
from .gazetteer_augmentation import Name, augment_gazetteer
from .phrase_map import PhraseMap
from .term_lists import TermTables, read_tables


def default_templates(name: str) -> list[str]:
    column = f"gazetteer.{name}"
    return [f"{column}[-1]", f"{column}[0]", f"{column}[1]", f"{column}[0] case[0]"]


class Gazetteer(CategoricalColumn, Resource):
    blank = hash_text("O")

    def __init__(self, name: str) -> None:
        self.name = name
        self._set([], PhraseMap.of({}), PhraseMap.of({}), [])

    def _set(
        self, labels: list[str], cased: PhraseMap, caseless: PhraseMap, patterns: list[list[Any]]
    ) -> None:
        self.labels, self.cased, self.caseless, self.patterns = labels, cased, caseless, patterns
        self._choices = CategoryValues(bilou_names(labels))
        self._matcher: Matcher | None = None
        self._practice: PhraseMap | None = None  # names listed only in training; not saved
        self.copied_attributes = None if patterns else ()  # a pattern may read anything

    def initialize(self, init_resources: InitResources) -> None:
        if self.name not in init_resources.gazetteers or init_resources.nlp is None:
            raise GuidedError(
                f"The templates read 'gazetteer.{self.name}'. Give its file in the component's "
                f'[initialize] settings: gazetteers = {{"{self.name}": "names.txt"}}.'
            )
        tables = init_resources.gazetteers[self.name]
        if not isinstance(tables, TermTables):
            tables = read_tables(self.name, tables, init_resources.nlp)
        self._set(*tables)
        if init_resources.are_spans:
            self._practice = PhraseMap.of_hashes(self._names_to_practise(init_resources))

    def _names_to_practise(self, init_resources: InitResources) -> Iterator[tuple[Name, int]]:
        matched: list[Counter[int]] = [Counter() for _ in self.labels]
        for batch, classes in init_resources.labelled:
            starts, _, labels = read_spans(cover(*self._literal_matches(batch))).T
            for label, class_ in zip(labels.tolist(), classes[starts].tolist(), strict=True):
                matched[label][class_] += class_ >= 0
        classes_by_name = {name.casefold(): i for i, name in enumerate(init_resources.label_names)}
        for index, label in enumerate(self.labels):
            own_class = classes_by_name.get(label.casefold())
            # If several labels matched no type's name, each would practise on the same names.
            if own_class or len(self.labels) == 1:
                names = augment_gazetteer(init_resources.labelled, +matched[index], own_class)
                yield from ((name, index) for name in names)

    def _literal_matches(self, batch: Batch) -> tuple[np.ndarray, np.ndarray]:
        """The length and the label of the longest entry that starts at each token."""
        words = without_quote_sides(batch, batch.words)
        lengths, labels = self.cased.table.longest(words, batch.bounds)
        if len(self.caseless.keys):
            lowers = without_quote_sides(batch, batch.lowers)
            other_lengths, other_labels = self.caseless.table.longest(lowers, batch.bounds)
            labels = np.where(other_lengths > lengths, other_labels, labels)
            lengths = np.maximum(lengths, other_lengths)
        return lengths, labels

    def choose(
        self, text: TokenTable, batch: Batch, training: bool
    ) -> tuple[np.ndarray, CategoryValues]:
        lengths, labels = self._literal_matches(batch)
        if training and self._practice:
            own_lengths, own_labels = self._practice.table.longest(batch.words, batch.bounds)
            labels = np.where(own_lengths > lengths, own_labels, labels)
            lengths = np.maximum(lengths, own_lengths)
        for first, stop, label in self._match_patterns(text):
            if first < stop and stop - first > lengths[first]:
                lengths[first], labels[first] = stop - first, label
        return cover(lengths, labels), self._choices

    def _match_patterns(self, text: TokenTable) -> Iterator[tuple[int, int, int]]:
        for index, doc in enumerate(text.docs if self.patterns else ()):
            matcher = self._matcher
            if matcher is None:
                matcher = Matcher(doc.vocab)
                for label, pattern in self.patterns:
                    matcher.add(label + 1, [pattern])
                self._matcher = matcher
            for key, start, end in matcher(doc):
                yield *text.positions(index, start, end), key - 1

    def to_state(self) -> dict[str, Any]:
        return {
            "labels": self.labels,
            "cased": self.cased.to_state(),
            "caseless": self.caseless.to_state(),
            "patterns": self.patterns,
        }

    def load_state(self, state: dict[str, Any]) -> None:
        cased, caseless = (PhraseMap.from_state(state[name]) for name in ("cased", "caseless"))
        self._set(state["labels"], cased, caseless, state["patterns"])
