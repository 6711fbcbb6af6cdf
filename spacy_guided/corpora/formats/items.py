"""Converting parsed records (texts with spans, or tokens with labels) to sentences."""

from collections.abc import Iterator
from typing import Any

from ..diagnostics import BadRecord, Severity
from ..input_file import InputFile, LineRef
from ..provenance import Provenance
from ..sentences import Sentence
from ..surface_text import TextComment, apply_text_comment
from .bad_records import BadRecordLog
from .cells import SentenceBuilder
from .item_types import AnnotatedText, Items, ItemStats, LabelledTokens, UnreadItem, WarningItem
from .texts import OffsetSpanReader, Tokenizer

_UNCHECKED_PREDICTIONS_WARNING = (
    "Records skipped as still the model's guesses (if they were checked, pass --checked)"
)


class _TokenListReader:
    """Converts records that have a token list and per-token label lists to sentences."""

    def __init__(self, file: InputFile, stats: ItemStats) -> None:
        self._file, self._roles = file, file.options.label_roles
        columns = [stats.words, *(stats.columns[name] for name in self._roles)]
        self.builder = SentenceBuilder(file, ["word", *self._roles.values()], columns)

    def read(self, place: LineRef, record: LabelledTokens) -> Sentence | None:
        columns = [record.words, *map(record.label_strings, self._roles)]
        sentence = self.builder.build(columns, [place] * len(record.words), record.spaces)
        if sentence is None:
            return None
        sentence.starts_doc = record.starts_doc
        if record.text and record.text != " ".join(record.words):
            return apply_text_comment(self._file, sentence, TextComment(place, record.text))
        return sentence


def _item_provenance(file: InputFile, place: LineRef, task_id: str | None) -> Provenance:
    """Where a record came from: its file, with the annotation tool's id or else its place."""
    if file.options.format == "brat":
        return Provenance(file.name)
    return Provenance(file.name, task_id) if task_id else file.provenance(place)


def read_items(
    file: InputFile, items: Items, stats: ItemStats, tokenizer: Tokenizer
) -> Iterator[Sentence]:
    """Convert a file's parsed records to sentences, and report its warnings and bad records."""
    texts, lists = OffsetSpanReader(file, tokenizer, stats), _TokenListReader(file, stats)
    bad_records = BadRecordLog()
    for index, (place, item) in enumerate(items):
        if index in stats.superseded:
            continue
        if isinstance(item, UnreadItem):
            file.diagnostics.note_unread(item.what, file.place(place))
        elif isinstance(item, WarningItem):
            file.warn(place, item.warning, severity=item.severity)
        elif isinstance(item, AnnotatedText) and item.is_prediction:
            file.warn(place, _UNCHECKED_PREDICTIONS_WARNING, severity=Severity.LOSS)
        else:
            sentence = None
            with bad_records.count_record(file, place):
                if isinstance(item, BadRecord):
                    raise item
                read: Any = texts.read if isinstance(item, AnnotatedText) else lists.read
                sentence = read(place, item)
            if sentence:
                sentence.provenance = _item_provenance(file, place, getattr(item, "task_id", None))
                yield sentence
    bad_records.report(file.diagnostics)
    if stats.words.counts:
        lists.builder.report()
