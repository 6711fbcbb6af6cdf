"""Lists of names as a column: where a token stands in the longest entry that covers it."""

import csv
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import srsly
from spacy.language import Language
from spacy.matcher import Matcher
from spacy.schemas import validate_token_pattern

from ...errors import GuidedError, check_flag
from ...kernel.phrases import cover
from ...kernel.words import hash_text
from ...labels.spans import bilou_names, read_spans
from ...tokens.spelling import standard
from ..batch import Batch
from ..columns import ChoiceColumn, Choices
from ..marks import without_quote_sides
from ..text import Text
from .base import Materials, Resource
from .list_files import numbered_lines
from .phrases import Phrases
from .practice import Name, names_to_practise

TokenPattern = list[dict[str, Any]]


def default_templates(name: str) -> list[str]:
    column = f"gazetteer.{name}"
    return [f"{column}[-1]", f"{column}[0]", f"{column}[1]", f"{column}[0] case[0]"]


class Gazetteer(ChoiceColumn, Resource):
    """Literal entries go in hash tables. Other token patterns go to spaCy's slower Matcher."""

    blank = hash_text("O")

    def __init__(self, name: str) -> None:
        self.name = name
        self._set([], Phrases.of({}), Phrases.of({}), [])

    def _set(
        self, labels: list[str], cased: Phrases, caseless: Phrases, patterns: list[list[Any]]
    ) -> None:
        self.labels, self.cased, self.caseless, self.patterns = labels, cased, caseless, patterns
        self._choices = Choices(bilou_names(labels))
        self._matcher: Matcher | None = None
        self._practice: Phrases | None = None  # names listed only in training; not saved
        self.copied_attributes = None if patterns else ()  # a pattern may read anything

    def initialize(self, materials: Materials) -> None:
        if self.name not in materials.gazetteers or materials.nlp is None:
            raise GuidedError(
                f"The templates read 'gazetteer.{self.name}'. Give its file in the component's "
                f'[initialize] settings: gazetteers = {{"{self.name}": "names.txt"}}.'
            )
        path, ignore_case = self._settings(materials.gazetteers[self.name])
        literal: list[dict[tuple[str, ...], set[str]]] = [defaultdict(set), defaultdict(set)]
        patterns = []
        # Read first, since an error inside a zone damages the vocabulary of older spaCy.
        entries = list(self.entries(path))
        # The zone keeps the entries' words out of the pipeline's saved vocabulary.
        with materials.nlp.memory_zone():
            for label, entry in entries:
                spellings, caseless = _spellings(entry, materials.nlp)
                caseless = caseless or ignore_case
                for words in spellings:
                    key = tuple(x.lower if caseless else x.word for x in map(standard, words))
                    literal[caseless][key].add(label)
                if not spellings:
                    patterns.append((label, entry))
        ids: dict[str, int] = {}

        def identify(labels: set[str]) -> int:
            return ids.setdefault("/".join(sorted(labels)), len(ids))

        cased, lowered = (
            Phrases.of({words: identify(labels) for words, labels in phrases.items()})
            for phrases in literal
        )
        numbered = [[identify({label}), pattern] for label, pattern in patterns]
        self._set(list(ids), cased, lowered, numbered)
        if materials.are_spans:
            self._practice = Phrases.of_hashes(self._names_to_practise(materials))

    def _names_to_practise(self, materials: Materials) -> Iterator[tuple[Name, int]]:
        matched: list[Counter[int]] = [Counter() for _ in self.labels]
        for batch, classes in materials.labelled:
            starts, _, labels = read_spans(cover(*self._literal_matches(batch))).T
            for label, class_ in zip(labels.tolist(), classes[starts].tolist(), strict=True):
                matched[label][class_] += class_ >= 0
        classes_by_name = {name.casefold(): i for i, name in enumerate(materials.label_names)}
        for index, label in enumerate(self.labels):
            own_class = classes_by_name.get(label.casefold())
            # If several labels matched no type's name, each would practise on the same names.
            if own_class or len(self.labels) == 1:
                names = names_to_practise(materials.labelled, +matched[index], own_class)
                yield from ((name, index) for name in names)

    def _settings(self, given: Any) -> tuple[Path, bool]:
        settings = dict(given) if isinstance(given, Mapping) else {"path": given}
        path, ignore_case = settings.pop("path", None), settings.pop("ignore_case", False)
        if settings or not isinstance(path, str | Path):
            raise GuidedError(
                f"Set the gazetteer '{self.name}' to a path, or to "
                f'{{"path": ..., "ignore_case": true}}, not {given!r}.'
            )
        check_flag("ignore_case", ignore_case)
        return Path(path), ignore_case

    def entries(self, path: Path) -> Iterator[tuple[str, str | TokenPattern]]:
        """Each entry of the file as (label, name or token pattern)."""
        for place, line in numbered_lines(path, "gazetteer"):
            if path.suffix.lower() != ".jsonl":
                is_csv = path.suffix.lower() == ".csv"
                name, *_ = next(csv.reader([line])) if is_csv else line.split("\t")
                yield from [(self.name, name)] * bool(name.strip())
                continue
            try:
                record = srsly.json_loads(line)
                label, pattern = str(record.get("label", self.name)), record["pattern"]
            except (ValueError, KeyError, AttributeError):
                raise GuidedError(f'{place}: expected {{"label": ..., "pattern": ...}}.') from None
            if isinstance(pattern, str):
                problems = [] if pattern.strip() else ["it is empty"]
            else:
                problems = validate_token_pattern(pattern)
            if problems:
                raise GuidedError(f"{place}: bad pattern: {problems[0]}")
            yield label, pattern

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

    def choose(self, text: Text, batch: Batch, training: bool) -> tuple[np.ndarray, Choices]:
        lengths, labels = self._literal_matches(batch)
        if training and self._practice:
            own_lengths, own_labels = self._practice.table.longest(batch.words, batch.bounds)
            labels = np.where(own_lengths > lengths, own_labels, labels)
            lengths = np.maximum(lengths, own_lengths)
        for first, stop, label in self._match_patterns(text):
            if first < stop and stop - first > lengths[first]:
                lengths[first], labels[first] = stop - first, label
        return cover(lengths, labels), self._choices

    def _match_patterns(self, text: Text) -> Iterator[tuple[int, int, int]]:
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
        cased, caseless = (Phrases.from_state(state[name]) for name in ("cased", "caseless"))
        self._set(state["labels"], cased, caseless, state["patterns"])


def _spellings(entry: str | TokenPattern, nlp: Language) -> tuple[list[tuple[str, ...]], bool]:
    """The word sequences that an entry stands for, if it is literal, and if they ignore case."""
    if isinstance(entry, str):
        # A corpus may keep together what the tokenizer splits, such as Baden-Baden.
        tokens = tuple(token.text for token in nlp.make_doc(entry) if not token.is_space)
        return [tokens, tuple(entry.split())], False
    keys = {key.upper() for token in entry for key in token}
    words = tuple(word for token in entry for word in token.values())
    plain = all(len(token) == 1 for token in entry) and all(isinstance(w, str) for w in words)
    if plain and (keys <= {"ORTH", "TEXT"} or keys == {"LOWER"}):
        return [words], keys == {"LOWER"}
    return [], False
