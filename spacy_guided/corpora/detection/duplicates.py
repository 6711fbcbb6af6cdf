"""Choosing which record to read when an annotation tool exports the same text several times."""

from collections import defaultdict
from enum import IntEnum
from typing import Any, NamedTuple

from ..diagnostics import Severity
from ..formats.item_types import AnnotatedText, ItemStats
from ..input_file import InputFile, LineRef


class _RecordPriority(IntEnum):
    """Ranks the records that have the same text. The one with the highest priority is read."""

    EMPTY = 0  # doccano exports a record even for an annotator who has done nothing
    PREDICTED = 1
    ANNOTATED = 2


class _RecordSummary(NamedTuple):
    """A summary of one record, for comparing it with other records that have the same text.

    stats: The statistics of the record's file.
    number: The record's index among that file's items.
    """

    stats: ItemStats
    number: int
    annotation_id: Any
    spans_hash: int
    priority: _RecordPriority

    def drop(self) -> None:
        """Flag the record as superseded, so that it is skipped when its file is read."""
        self.stats.superseded.add(self.number)


class DuplicateTexts:
    """Deduplicates the records in a corpus's files, since a tool may export a text once per person.

    Of the records with the same id and text, the last that has any spans is read. A record that is
    flagged as a correction replaces all other records of its text.
    """

    def __init__(self) -> None:
        self._best: dict[int, _RecordSummary] = {}
        self._uncorrected: dict[int, list[_RecordSummary]] = defaultdict(list)  # by the text's hash
        self._corrected: set[int] = set()

    def add(
        self, file: InputFile, stats: ItemStats, index: int, place: LineRef, item: AnnotatedText
    ) -> None:
        """Register a record, and flag any record of the same text that is now superseded."""
        spans_hash = hash(tuple(item.spans)) if item.spans else 0
        if item.is_prediction:
            priority = _RecordPriority.PREDICTED
        elif spans_hash or item.annotation_id is not None:
            priority = _RecordPriority.ANNOTATED
        else:
            priority = _RecordPriority.EMPTY
        new = _RecordSummary(stats, index, item.annotation_id, spans_hash, priority)
        for replaced in self._pop_corrected_records(new, item):
            replaced.drop()
            file.warn(place, "Records that were replaced by their corrections")
        if item.task_id:
            self._keep_better_record(file, place, hash((item.task_id, item.text)), new)

    def _pop_corrected_records(
        self, new: _RecordSummary, item: AnnotatedText
    ) -> list[_RecordSummary]:
        """Return the records of this text that a correction replaces, whichever file came first."""
        text_hash = hash(item.text)
        if not item.is_correction:
            self._uncorrected[text_hash].append(new)
        elif item.spans is not None:
            self._corrected.add(text_hash)
        return self._uncorrected.pop(text_hash, []) if text_hash in self._corrected else []

    def _keep_better_record(
        self, file: InputFile, place: LineRef, key: int, new: _RecordSummary
    ) -> None:
        """Keep the better of a new record and the best earlier one with the same id and text."""
        old = self._best.get(key)
        if old is None or old.number in old.stats.superseded:
            self._best[key] = new
            return
        is_same_annotation = old.stats is new.stats and old.annotation_id == new.annotation_id
        if is_same_annotation or new.number in new.stats.superseded:
            return
        is_worse = new.priority < old.priority or new.priority == _RecordPriority.EMPTY
        loser, self._best[key] = (new, old) if is_worse else (old, new)
        loser.drop()
        are_annotated = old.priority == new.priority == _RecordPriority.ANNOTATED
        if are_annotated and old.spans_hash not in (0, new.spans_hash):
            problem = "Texts that have several annotations which differ, given the last"
            file.warn(place, problem, severity=Severity.LOSS)
        else:
            file.warn(place, "Records that repeat a text with its id, and add no spans, skipped")
