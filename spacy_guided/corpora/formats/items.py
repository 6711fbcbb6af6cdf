"""From the items of any container to sentences."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from ..diagnostics import BadRecord, Severity
from ..input_file import InputFile, Place
from ..provenance import Provenance
from ..sentences import Sentence
from ..surface_text import TextComment, with_own_text
from .bad_records import BadRecordLog
from .cells import ColumnStats, SentenceMaker
from .item_types import (
    Item,
    Items,
    LabelledTokens,
    Mark,
    MarkedText,
    Remark,
    Unread,
    checked_string,
)
from .texts import TextReader, Tokenizer

_UNTOUCHED = "Records skipped as still the model's guesses (if they were checked, pass --checked)"


@dataclass
class Survey:
    """What a first pass over the items has seen."""

    labels: Counter[str] = field(default_factory=Counter)
    names: set[str] = field(default_factory=set)  # the texts of the faultless spans
    # The marks of all the yes-or-no records of each text.
    answers: dict[str, list[Mark]] = field(default_factory=lambda: defaultdict(list))
    words: ColumnStats = field(default_factory=ColumnStats)
    columns: dict[str, ColumnStats] = field(default_factory=lambda: defaultdict(ColumnStats))
    outvoted: set[int] = field(default_factory=set)  # indices of items that others replace


def cells_of(labels: Sequence[Any]) -> tuple[str, ...]:
    cells = tuple("" if label is None else str(label).strip() for label in labels)
    checked_string("".join(cells), "a label")
    return cells


class _ListReader:
    def __init__(self, file: InputFile, survey: Survey) -> None:
        self._file, self._roles = file, file.options.label_roles
        columns = [survey.words, *(survey.columns[name] for name in self._roles)]
        self.maker = SentenceMaker(file, ["word", *self._roles.values()], columns)

    def read(self, place: Place, record: LabelledTokens) -> Sentence | None:
        blank = [""] * len(record.words)
        labels = [cells_of(record.columns.get(name, blank)) for name in self._roles]
        sentence = self.maker.make([record.words, *labels], [place] * len(blank), record.spaces)
        if sentence is None:
            return None
        sentence.starts_doc = record.starts_doc
        if record.text and record.text != " ".join(record.words):
            return with_own_text(self._file, sentence, TextComment(place, record.text))
        return sentence


def _whereabouts(file: InputFile, place: Place, item: Item) -> Provenance:
    if file.options.format == "brat":
        return Provenance(file.name)
    task = isinstance(item, MarkedText) and item.task
    return Provenance(file.name, task) if task else file.provenance(place)


def read_items(
    file: InputFile, items: Items, survey: Survey, tokenizer: Tokenizer
) -> Iterator[Sentence]:
    texts = TextReader(file, tokenizer, survey.labels, survey.names, survey.answers)
    lists, faults = _ListReader(file, survey), BadRecordLog()
    for index, (place, item) in enumerate(items):
        if index in survey.outvoted:
            continue
        if isinstance(item, Unread):
            file.diagnostics.not_read(item.what, file.place(place))
        elif isinstance(item, Remark):
            file.warn(place, item.warning, harm=item.harm)
        elif isinstance(item, MarkedText) and item.is_guess:
            file.warn(place, _UNTOUCHED, harm=Severity.LOSS)
        else:
            sentence = None
            with faults.counting(file, place):
                if isinstance(item, BadRecord):
                    raise item
                read: Any = texts.read if isinstance(item, MarkedText) else lists.read
                sentence = read(place, item)
            if sentence:
                sentence.provenance = _whereabouts(file, place, item)
                yield sentence
    faults.report(file.diagnostics)
    if survey.words.counts:
        lists.maker.report()
