"""Gazetteer features: a token's BILOU position in the longest list entry that covers it."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
from spacy.matcher import Matcher

from ...annotation.spans import bilou_names, read_spans
from ...errors import GuidedError
from ...kernel.phrases import matches_to_bilou
from ...kernel.words import hash_text
from ..batch import Batch
from ..columns import CategoricalColumn, Categories, CategoryValues
from ..punctuation import straighten_quotes
from ..token_table import TokenTable
from .base import InitResources, Resource
from .gazetteer_augmentation import HashedName, training_names_to_add
from .phrase_map import PhraseMap
from .term_lists import TermTables, read_term_tables

Matches = tuple[np.ndarray, np.ndarray]  # the length and label of the entry starting at each token


def _longer_matches(first: Matches, second: Matches) -> Matches:
    """Keep the longer gazetteer match at each token, and the first of two that are equally long."""
    return np.maximum(first[0], second[0]), np.where(second[0] > first[0], second[1], first[1])


def gazetteer_templates(name: str) -> list[str]:
    """Return the default feature templates for the gazetteer with this name."""
    column = f"gazetteer.{name}"
    return [f"{column}[-1]", f"{column}[0]", f"{column}[1]", f"{column}[0] case[0]"]


class Gazetteer(CategoricalColumn, Resource):
    """A list of names or token patterns, and the feature column of its matches as BILOU labels."""

    early_exit_value = hash_text("O")

    def __init__(self, name: str) -> None:
        self.name = name
        self._set_tables([], PhraseMap.empty(), PhraseMap.empty(), [])

    def _set_tables(
        self, labels: list[str], cased: PhraseMap, caseless: PhraseMap, patterns: list[list[Any]]
    ) -> None:
        self.labels, self.cased, self.caseless, self.patterns = labels, cased, caseless, patterns
        self._categories = CategoryValues(bilou_names(labels))
        self._matcher: Matcher | None = None
        self._augmentation: PhraseMap | None = None  # names listed only in training; not saved
        self.copied_attributes = None if patterns else ()  # a pattern may read anything
        self.needs_docs = bool(patterns)

    def initialize(self, init_resources: InitResources) -> None:
        if self.name not in init_resources.gazetteers or init_resources.nlp is None:
            raise GuidedError(
                f"The templates read 'gazetteer.{self.name}'. Give its file in the component's "
                f'[initialize] settings: gazetteers = {{"{self.name}": "names.txt"}}.'
            )
        tables = init_resources.gazetteers[self.name]
        if not isinstance(tables, TermTables):
            tables = read_term_tables(self.name, tables, init_resources.nlp)
        self._set_tables(*tables)
        if init_resources.are_spans:
            self._augmentation = PhraseMap.from_hashes(self._names_to_add(init_resources))

    def _names_to_add(self, init_resources: InitResources) -> Iterator[tuple[HashedName, int]]:
        """Yield the training names to add to the gazetteer in training, each with a label index."""
        matched: list[Counter[int]] = [Counter() for _ in self.labels]
        for batch, classes in init_resources.labelled:
            starts, _, labels = read_spans(matches_to_bilou(*self._literal_matches(batch))).T
            for label, class_ in zip(labels.tolist(), classes[starts].tolist(), strict=True):
                matched[label][class_] += class_ >= 0
        classes_by_name = {name.casefold(): i for i, name in enumerate(init_resources.label_names)}
        for index, label in enumerate(self.labels):
            named_class = classes_by_name.get(label.casefold())
            # If several labels matched no type's name, each would get the same names.
            if named_class or len(self.labels) == 1:
                names = training_names_to_add(init_resources.labelled, +matched[index], named_class)
                yield from ((name, index) for name in names)

    def _literal_matches(self, batch: Batch) -> Matches:
        """Return the length and label of the longest literal entry that starts at each token."""
        words = straighten_quotes(batch, batch.words)
        matches = self.cased.table.longest_matches(words, batch.bounds)
        if len(self.caseless.keys):
            lowers = straighten_quotes(batch, batch.lowers)
            matches = _longer_matches(
                matches, self.caseless.table.longest_matches(lowers, batch.bounds)
            )
        return matches

    def categorize(self, tokens: TokenTable, batch: Batch, training: bool) -> Categories:
        lengths, labels = self._literal_matches(batch)
        if training and self._augmentation:
            added = self._augmentation.table.longest_matches(batch.words, batch.bounds)
            lengths, labels = _longer_matches((lengths, labels), added)
        for first, stop, label in self._match_patterns(tokens):
            if first < stop and stop - first > lengths[first]:
                lengths[first], labels[first] = stop - first, label
        return matches_to_bilou(lengths, labels), self._categories

    def _match_patterns(self, tokens: TokenTable) -> Iterator[tuple[int, int, int]]:
        """Run spaCy's Matcher, and yield each match's start and stop positions and label index."""
        if not self.patterns:
            return
        for index, doc in enumerate(tokens.docs):
            matcher = self._matcher
            if matcher is None:
                matcher = Matcher(doc.vocab)
                for label, pattern in self.patterns:
                    matcher.add(label + 1, [pattern])
                self._matcher = matcher
            for key, start, end in matcher(doc):
                yield *tokens.positions(index, start, end), key - 1

    def to_state(self) -> dict[str, Any]:
        return {
            "labels": self.labels,
            "cased": self.cased.to_state(),
            "caseless": self.caseless.to_state(),
            "patterns": self.patterns,
        }

    def load_state(self, state: dict[str, Any]) -> None:
        cased, caseless = (PhraseMap.from_state(state[name]) for name in ("cased", "caseless"))
        self._set_tables(state["labels"], cased, caseless, state["patterns"])
