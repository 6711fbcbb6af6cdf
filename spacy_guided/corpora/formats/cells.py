"""Turning the rows of one sentence into a record, for CoNLL-U, tables and lists of tokens."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import compress

from spacy.parts_of_speech import IDS as UNIVERSAL_POS

from ...errors import quote
from ...labels.layers import GROUPS
from ..origin import Origin, Place
from ..schemes import BLANKS, SpanDecoder
from ..sentences import Sentence

FEATURES = re.compile(r"[^=|]+=[^=|]+(\|[^=|]+=[^=|]+)*")
_N_FIRST_CELLS = 2000
_MAX_DISTINCT_VALUES = 10_000
_NO_TAG = ("_", "-X-")
_FEWEST_CHARACTERS = 5
Columns = Sequence[Sequence[str]]
_SPAN_KINDS = {"ent": "entity", **{layer.noun: layer.noun for layer in GROUPS}}


@dataclass
class Column:
    """What a survey of the file saw in one column."""

    counts: Counter[str] = field(default_factory=Counter)
    first_cells: list[str] = field(default_factory=list)
    names: dict[str, str] = field(default_factory=dict)  # of its labels, if they are numbers

    def add(self, cells: Sequence[str]) -> None:
        self.first_cells = self.first_cells or list(cells[:_N_FIRST_CELLS])
        if len(self.counts) < _MAX_DISTINCT_VALUES:
            self.counts.update(cells)

    @property
    def values(self) -> set[str]:
        return set(self.counts) - BLANKS


def _spaces_from_offsets(starts: Sequence[str], ends: Sequence[str]) -> list[bool]:
    return [*(end != start for end, start in zip(ends, starts[1:], strict=False)), True]


class SentenceMaker:
    def __init__(self, file: Origin, roles: Sequence[str], columns: Sequence[Column]) -> None:
        self._file, self._roles, by_role = file, roles, dict(zip(roles, columns, strict=True))
        self._names = {role: column.names for role, column in by_role.items() if column.names}
        self._decoders = {
            role: SpanDecoder(file, kind, by_role[role].counts)
            for role, kind in _SPAN_KINDS.items()
            if role in roles
        }

    def make(
        self, cells: Columns, line_numbers: Sequence[Place], spaces: list[bool] | None = None
    ) -> Sentence | None:
        """`cells` has a column for each role. None if no row has a word."""
        columns = dict(zip(self._roles, cells, strict=True))
        words = list(columns["word"])
        if "" in words:
            return self._without_empty_words(cells, line_numbers, spaces)
        for role, names in self._names.items():
            columns[role] = [names.get(cell, cell) for cell in columns[role]]
        if "start" in columns and "end" in columns:
            spaces = _spaces_from_offsets(columns["start"], columns["end"])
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
        spans = {
            role: decoder.decode(columns[role], line_numbers)
            for role, decoder in self._decoders.items()
        }
        groups = {layer.key: spans[layer.noun] for layer in GROUPS if layer.noun in spans}
        return Sentence(words, spaces, values, spans.get("ent"), groups)

    def _without_empty_words(
        self, cells: Columns, places: Sequence[Place], spaces: list[bool] | None
    ) -> Sentence | None:
        """Such a row stood for whitespace. Among single characters, that is the only space."""
        words = cells[self._roles.index("word")]
        if spaces is None and len(words) >= _FEWEST_CHARACTERS and max(map(len, words)) == 1:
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
        for decoder in self._decoders.values():
            decoder.report()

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
