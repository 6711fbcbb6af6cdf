"""Turning the rows of one sentence into a record, for CoNLL-U and for tables."""

import re
from collections import Counter
from collections.abc import Sequence

from spacy.parts_of_speech import IDS as UNIVERSAL_POS

from ..findings import quote
from ..schemes import SpanDecoder
from ..sentences import Sentence
from ..text_file import TextFile

FEATURES = re.compile(r"[^=|]+=[^=|]+(\|[^=|]+=[^=|]+)*")
_SPAN_KINDS = {"ent": "entity", "chunk": "chunk"}


class SentenceMaker:
    def __init__(
        self, file: TextFile, roles: Sequence[str], label_counts: dict[str, Counter[str]]
    ) -> None:
        self._file = file
        self._roles = roles
        self._decoders = {
            role: SpanDecoder(file, kind, label_counts[role])
            for role, kind in _SPAN_KINDS.items()
            if role in roles
        }

    def make(self, rows: list[list[str]], line_numbers: list[int]) -> Sentence:
        columns = dict(zip(self._roles, zip(*rows, strict=True), strict=True))
        words = list(columns["word"])
        if "" in words:
            raise self._file.error(line_numbers[words.index("")], "the word is empty.")
        values: dict[str, list[str]] = {
            role: ["" if cell == "_" else cell for cell in columns[role]]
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
        return Sentence(words, None, values, spans.get("ent"), spans.get("chunk"))

    def report(self) -> None:
        for decoder in self._decoders.values():
            decoder.report()

    def _check_pos(self, cells: list[str], line_numbers: list[int]) -> None:
        for cell, number in zip(cells, line_numbers, strict=True):
            if cell not in UNIVERSAL_POS:
                raise self._file.error(
                    number,
                    f"{quote(cell)} is not a Universal Dependencies part of speech. Correct it, "
                    f"or replace 'pos' with 'tag' or _ in --columns {','.join(self._roles)}",
                )

    def _morphs(
        self, cells: Sequence[str], values: dict[str, list[str]], line_numbers: list[int]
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
