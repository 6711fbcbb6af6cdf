"""Turning the rows of one sentence into a record, for CoNLL-U, tables and lists of tokens."""

import operator
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import compress, zip_longest

from spacy.parts_of_speech import IDS as UNIVERSAL_POS

from ...annotation.layers import CHUNKS, GROUPS, SPANS
from ...errors import quote
from ...tokenization.unspaced_scripts import is_mostly_unspaced
from ..input_file import InputFile, Place
from ..schemes import BLANKS, OVERLAPPING, SpanDecoder, unstacked
from ..sentences import Sentence, SpanAnnotation

FEATURES = re.compile(r"[^=|]+=[^=|]+(\|[^=|]+=[^=|]+)*")
_N_FIRST_CELLS = 2000
_MAX_DISTINCT_VALUES = 10_000
_NO_TAG = ("_", "-X-")
_FEWEST_CHARACTERS = 5
Columns = Sequence[Sequence[str]]
_SPAN_KINDS = {"ent": "entity", **{layer.noun: layer.noun for layer in GROUPS}}


@dataclass
class ColumnStats:
    """What a survey of the file saw in one column."""

    counts: Counter[str] = field(default_factory=Counter)
    first_cells: list[str] = field(default_factory=list)
    names: dict[str, str] = field(default_factory=dict)  # label names by number, if numeric

    def add(self, cells: Sequence[str]) -> None:
        self.first_cells = self.first_cells or list(cells[:_N_FIRST_CELLS])
        if len(self.counts) < _MAX_DISTINCT_VALUES:
            self.counts.update(cells)

    @cached_property
    def is_unspaced(self) -> bool:
        return is_mostly_unspaced("".join(self.first_cells))

    @property
    def values(self) -> set[str]:
        return set(self.counts) - BLANKS


class _SpanColumn:
    """Decodes a column of span labels, where a cell may stack several, as in B-ORG|U-LOC."""

    def __init__(self, file: InputFile, kind: str, counts: Counter[str]) -> None:
        stacks = {label: unstacked(label) for label in counts if kind != CHUNKS.noun}
        self._is_stacked = any(len(stack) > 1 for stack in stacks.values())
        if self._is_stacked:
            counts = Counter(part for label in counts.elements() for part in stacks[label])
        self.decoder = SpanDecoder(file, kind, counts)

    def decode(self, cells: Sequence[str], places: Sequence[Place]) -> list[SpanAnnotation]:
        """The spans of each level of the stacks."""
        if not self._is_stacked:
            return [self.decoder.decode(cells, places)]
        levels = zip_longest(*map(unstacked, cells), ["O", "O"], fillvalue="O")
        return [self.decoder.decode(level[:-1], places) for level in levels]


class SentenceMaker:
    def __init__(
        self, file: InputFile, roles: Sequence[str], columns: Sequence[ColumnStats]
    ) -> None:
        self._file, self._roles = file, roles
        self._names = {index: x.names for index, x in enumerate(columns) if x.names}
        self._span_columns = {
            index: _SpanColumn(file, _SPAN_KINDS[role], columns[index].counts)
            for index, role in enumerate(roles)
            if role in _SPAN_KINDS
        }

    def make(
        self, cells: Columns, line_numbers: Sequence[Place], spaces: list[bool] | None = None
    ) -> Sentence | None:
        """A sentence from `cells`, which has a column for each role. None if no row has a word."""
        words = list(cells[self._roles.index("word")])
        if "" in words:
            return self._without_empty_words(cells, line_numbers, spaces)
        cells = list(cells)
        for index, names in self._names.items():
            cells[index] = [names.get(cell, cell) for cell in cells[index]]
        columns = dict(zip(self._roles, cells, strict=True))
        if "start" in columns and "end" in columns:
            spaces = [*map(operator.ne, columns["end"], columns["start"][1:]), True]
        values: dict[str, list[str]] = {
            role: ["" if cell in _NO_TAG else cell for cell in columns[role]]
            for role in ("tag", "pos")
            if role in columns
        }
        if "pos" in values:
            values["pos"] = [cell.upper() for cell in values["pos"]]
            self._check_pos(values["pos"], line_numbers)
        if "lemma" in columns:
            values["lemma"] = [
                "" if lemma == "_" != word else lemma
                for word, lemma in zip(words, columns["lemma"], strict=True)
            ]
        if "morph" in columns:
            values["morph"] = self._morphs(columns["morph"], values, line_numbers)
        sentence = Sentence(words, spaces, values)
        self._add_spans(sentence, cells, line_numbers)
        return sentence

    def _add_spans(self, sentence: Sentence, cells: Columns, places: Sequence[Place]) -> None:
        nested: list[SpanAnnotation] = []
        for index, column in self._span_columns.items():
            first, *others = column.decode(cells[index], places)
            role = self._roles[index]
            if role == "ent":
                sentence.ents = first
            elif role == CHUNKS.noun:
                sentence.groups[CHUNKS.key] = first
            nested += [first, *others] if role == SPANS.noun else others
        if nested:
            sentence.keep_all_spans(span for spans in nested for span in spans.ranges)
            flat = sentence.ents.ranges if sentence.ents else []
            if flat and (n_more := len(sentence.groups[SPANS.key].ranges) - len(flat)):
                self._file.warn(places[0], OVERLAPPING, n_more)

    def _without_empty_words(
        self, cells: Columns, places: Sequence[Place], spaces: list[bool] | None
    ) -> Sentence | None:
        """The sentence without its wordless rows. They mark the spaces of unspaced scripts."""
        words = cells[self._roles.index("word")]
        are_characters = len(words) >= _FEWEST_CHARACTERS and max(map(len, words)) == 1
        if spaces is None and (are_characters or is_mostly_unspaced("".join(words))):
            spaces = [not word for word in words[1:]] + [True]
        else:
            self._file.warn(places[words.index("")], "Rows with no word, left out", words.count(""))
        if not any(words):
            return None
        kept = [list(compress(column, words)) for column in cells]
        return self.make(
            kept, list(compress(places, words)), spaces and list(compress(spaces, words))
        )

    def report(self) -> None:
        for column in self._span_columns.values():
            column.decoder.report()

    def _check_pos(self, cells: list[str], line_numbers: Sequence[Place]) -> None:
        for cell, number in zip(cells, line_numbers, strict=True):
            if cell not in UNIVERSAL_POS:
                raise self._file.error(
                    number,
                    f"{quote(cell)} is not a Universal Dependencies part of speech. Correct it, "
                    f"or replace 'pos' with 'tag' or _ in --columns {','.join(self._roles)}",
                )

    def _morphs(
        self, cells: Sequence[str], values: dict[str, list[str]], line_numbers: Sequence[Place]
    ) -> list[str]:
        tag_columns = [values[role] for role in ("tag", "pos") if role in values]
        morphs = list(cells)
        for index, cell in enumerate(cells):
            if cell == "_":
                # On a tagged word, _ says "no features". On an untagged one it says nothing.
                if tag_columns and not any(column[index] for column in tag_columns):
                    morphs[index] = ""
            elif cell and not FEATURES.fullmatch(cell):
                raise self._file.error(
                    line_numbers[index],
                    f"{quote(cell)} is not a list of features such as Case=Nom|Number=Sing. "
                    f"Correct it, or replace 'morph' with _ in --columns {','.join(self._roles)}",
                )
        return morphs
