"""Which record to read, where several have the same text."""

from collections import defaultdict
from enum import IntEnum
from typing import Any, NamedTuple

from ..diagnostics import Severity
from ..formats.item_types import MarkedText
from ..formats.items import Survey
from ..input_file import InputFile, Place


class _Priority(IntEnum):
    IDLE = 0  # only doccano writes a record for someone who has done nothing
    GUESS = 1
    ANSWER = 2


class _Duplicate(NamedTuple):
    survey: Survey
    number: int  # among its file's items
    answer: Any
    spans: int  # their hash
    worth: _Priority

    def drop(self) -> None:
        self.survey.outvoted.add(self.number)


class DuplicateTexts:
    """A tool may export a text once for each person. The last that has any spans is read."""

    def __init__(self) -> None:
        self._best: dict[int, _Duplicate] = {}
        self._uncorrected: dict[int, list[_Duplicate]] = defaultdict(list)  # by the text's hash
        self._corrected: set[int] = set()

    def add(
        self, file: InputFile, survey: Survey, index: int, place: Place, item: MarkedText
    ) -> None:
        spans = hash(tuple(item.marks)) if item.marks else 0
        worth = _Priority.ANSWER if spans or item.answer is not None else _Priority.IDLE
        new = _Duplicate(
            survey, index, item.answer, spans, _Priority.GUESS if item.is_guess else worth
        )
        for replaced in self._replaced(new, item):
            replaced.drop()
            file.warn(place, "Records that were replaced by their corrections")
        if item.task:
            self._compare(file, place, hash((item.task, item.text)), new)

    def _replaced(self, new: _Duplicate, item: MarkedText) -> list[_Duplicate]:
        """The entries that a correction of this text replaces, whichever file was read first."""
        text = hash(item.text)
        if not item.corrects:
            self._uncorrected[text].append(new)
        elif item.marks is not None:
            self._corrected.add(text)
        return self._uncorrected.pop(text, []) if text in self._corrected else []

    def _compare(self, file: InputFile, place: Place, key: int, new: _Duplicate) -> None:
        old = self._best.get(key)
        if old is None or old.number in old.survey.outvoted:
            self._best[key] = new
            return
        is_same_answer = old.survey is new.survey and old.answer == new.answer
        if is_same_answer or new.number in new.survey.outvoted:
            return
        is_worse = new.worth < old.worth or new.worth == _Priority.IDLE
        loser, self._best[key] = (new, old) if is_worse else (old, new)
        loser.drop()
        if old.spans and old.worth == new.worth == _Priority.ANSWER and old.spans != new.spans:
            problem = "Texts that have several annotations which differ, given the last"
            file.warn(place, problem, harm=Severity.LOSS)
        else:
            file.warn(place, "Records that repeat a text with its id, and add no spans, skipped")
