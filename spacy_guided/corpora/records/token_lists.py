"""From lists of tokens and labels to sentences."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from typing import Any

from ...errors import CorpusError, quote
from ..findings import Harm
from ..formats.cells import SentenceMaker
from ..formats.roles import LABEL_ROLES, Column, name_numbers, role_of_name, roles_of_lists
from ..label_numbers import are_numbers
from ..origin import Origin, Place
from ..sentences import Sentence
from ..surface import TextComment, with_own_text
from .kinds import LabelledTokens
from .marks import checked_string


def _cells(labels: Sequence[Any]) -> tuple[str, ...]:
    cells = tuple("" if label is None else str(label).strip() for label in labels)
    checked_string("".join(cells), "a label")
    return cells


class TokenListReader:
    """It surveys all the lists of a file before it reads the first."""

    def __init__(self, file: Origin) -> None:
        self._file = file
        self._words = Column()
        self._columns: dict[str, Column] = defaultdict(Column)

    def survey(self, record: LabelledTokens) -> None:
        self._words.add(tuple(record.words))
        for name, labels in record.columns.items():
            self._columns[name].add(_cells(labels))

    @cached_property
    def _maker(self) -> SentenceMaker:
        file, names, columns = self._file, list(self._columns), list(self._columns.values())
        name_numbers(file, names, columns)
        roles = roles_of_lists(names, columns, self._words)
        for name, column, role in zip(names, columns, roles, strict=True):
            if role != "_":
                continue
            if (
                set(roles) == {"_"}
                and are_numbers(column.counts)
                and role_of_name(name) in LABEL_ROLES
            ):
                raise CorpusError(
                    f"{file.name}: the labels in {quote(name)} are numbers, and the file "
                    f"does not name them. List the names in order, as in --label-names "
                    f"O,B-PER,I-PER, or use the dataset's Parquet file, which has them."
                )
            hint = " (see --label-names)" if are_numbers(column.counts) else ""
            file.findings.not_read(f"{quote(name)}{hint}", file.name)
        if not columns:
            file.findings.warn("Files with tokens but no labels", file.name, harm=Harm.DOUBT)
        return SentenceMaker.of_columns(file, ["word", *roles], [self._words, *columns])

    def read(self, number: Place, record: LabelledTokens) -> Sentence | None:
        blank = [""] * len(record.words)
        labels = [_cells(record.columns.get(name, blank)) for name in self._columns]
        sentence = self._maker.make([record.words, *labels], [number] * len(blank), record.spaces)
        if sentence is None:
            return None
        sentence.starts_doc = record.starts_doc
        if record.text and record.text != " ".join(record.words):
            return with_own_text(self._file, sentence, TextComment(number, record.text))
        return sentence

    def report(self) -> None:
        if self._words.counts:
            self._maker.report()
