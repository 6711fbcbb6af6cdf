"""What a pass over a file's items shows: the unit of its offsets, its repairs, its lists' roles."""

from collections import Counter, defaultdict
from contextlib import suppress
from dataclasses import replace
from typing import Any

from ...errors import CorpusError, quote
from ..diagnostics import BadRecord, Severity
from ..formats.bad_records import BadRecordLog
from ..formats.item_types import Items, LabelledTokens, Mark, MarkedText
from ..formats.items import Survey, cells_of
from ..formats.offset_units import (
    INCLUSIVE,
    OF_CHARACTERS,
    OF_TOKENS,
    OUTSIDE,
    fault_of,
    in_characters,
    joints,
)
from ..formats.repairs import can_be_cut, fits_other_unit
from ..input_file import InputFile
from ..label_numbers import are_numbers
from ..options import REPAIRS, names_as_flag
from ..schemes import spelling_key, split_label
from .duplicates import DuplicateTexts
from .roles import LABEL_ROLES, name_numbers, role_of_name, roles_of_lists

# Mid-word or empty spans are taken as deliberate (a habit) from this count and this share on.
FEWEST_FOR_HABIT, LEAST_SHARE_FOR_HABIT = 3, 0.05
ALWAYS_A_HABIT = 20  # this many different split words are a habit in a file of any size
FEWEST_TO_RULE_OUT_INCLUSIVE = 20
MOST_NAMES = 200_000


class _OffsetUnitVotes:
    """Evidence for the unit that offsets count. The first unit wins unless another fits better."""

    def __init__(self, units: tuple[str, ...]) -> None:
        self._units = units
        # For each unit, the number of spans it moves, by (fault before, fault after).
        self._moves: dict[str, Counter[tuple[Any, Any]]] = defaultdict(Counter)
        self._faults: Counter[str | None] = Counter()
        self.n_spans = self._n_empty = self._n_overruns = 0
        self._recountable: set[str] = set()
        self._is_from_doccano = False
        # For each unit, the texts of the faultless spans, and the words that other spans split.
        self._names: dict[str, set[str]] = defaultdict(set)
        self._split_words: dict[str, set[str]] = defaultdict(set)

    def add(self, item: MarkedText) -> None:
        grouped = [mark for group in item.groups.values() for mark in group]
        text, marks = item.text, [*(item.marks or ()), *grouped]
        first = in_characters(self._units[0], text, item.words, marks)
        meant = joints(first)
        faults = [fault_of(text, mark, meant) for mark in first]
        self._faults.update(faults)
        self.n_spans += len(marks)
        self._is_from_doccano |= item.is_from_doccano
        self._n_empty += sum(mark.start == mark.end for mark in marks)
        self._n_overruns += sum(
            fault == "cut" and not can_be_cut(text, mark)
            for mark, fault in zip(first, faults, strict=True)
        )
        for unit in self._units if marks else ():
            moved = in_characters(unit, text, item.words, marks)
            if moved is first and unit != self._units[0] and not any(faults):
                continue  # in most texts the units agree
            meant, has_fault = joints(moved), False
            for old, new, fault in zip(first, moved, faults, strict=True):
                own = fault if new == old else fault_of(text, new, meant)
                self._moves[unit][fault, own] += new != old
                has_fault |= bool(own)
                if new != old or unit == self._units[0]:
                    self._note(unit, own, text, new)
            if has_fault and fits_other_unit(item, marks, unit):
                self._recountable.add(unit)

    def _note(self, unit: str, fault: str | None, text: str, mark: Mark) -> None:
        if fault is None and len(self._names[unit]) < MOST_NAMES:
            self._names[unit].add(text[mark.start : mark.end])
        elif fault == "split" and len(self._split_words[unit]) < ALWAYS_A_HABIT:
            end = text.find(" ", mark.end)
            start = text.rfind(" ", 0, mark.start) + 1
            self._split_words[unit].add(text[start : end if end >= 0 else None])

    def _in_unit(self, words: dict[str, set[str]], unit: str) -> set[str]:
        """The unit's words, plus (unless it is inclusive) those recorded under the first unit."""
        return words[unit] | (set() if unit.endswith(INCLUSIVE) else words[self._units[0]])

    def names(self, unit: str) -> set[str]:
        return self._in_unit(self._names, unit)

    def _mended_and_broken(self, unit: str) -> tuple[int, int]:
        moves = self._moves[unit].items()
        return (
            sum(count for (old, new), count in moves if old and not new),
            sum(count for (old, new), count in moves if new and not old),
        )

    def _is_habit(self, count: int) -> bool:
        return count >= max(FEWEST_FOR_HABIT, LEAST_SHARE_FOR_HABIT * self.n_spans)

    def _is_proven(self, unit: str) -> bool:
        (mended, broken), n_moved = self._mended_and_broken(unit), self._moves[unit].total()
        if unit == "characters-inclusive":  # it changes every span
            is_quoted = self._moves[unit]["move", None] > 0
            return (mended > 0.7 * n_moved and (mended > 1 or is_quoted)) or (
                self._is_habit(self._n_empty) and not broken
            )
        return mended > 3 * broken and (unit.endswith(INCLUSIVE) or 3 * mended >= n_moved)

    def winner(self) -> str:
        proven = [unit for unit in self._units[1:] if self._is_proven(unit)]
        usual = "utf-16" if self._is_from_doccano and self._fits_utf_16() else self._units[0]
        return max(proven, key=lambda x: self._mended_and_broken(x)[0], default=usual)

    def _fits_utf_16(self) -> bool:
        return bool(self._moves["utf-16"].total()) and not self._mended_and_broken("utf-16")[1]

    def check_fit(self, file: InputFile) -> None:
        """Refuse a file in which many spans overrun their text, as its others are suspect too."""
        is_common = self._n_overruns >= max(FEWEST_FOR_HABIT, self.n_spans / 3)
        if is_common and self.winner() == self._units[0]:
            raise CorpusError(
                f"{file.name}: {self._n_overruns:,} of its {self.n_spans:,} spans run past the end "
                f"of their text, which may have been changed since. If the offsets count something "
                f"else, see --offsets. To read the other spans alone, pass --repairs none."
            )

    def doubt(self) -> str | None:
        if self.winner() != self._units[0]:
            return None
        if self._fits_utf_16():
            return "Files whose offsets fit UTF-16 units as well, read as counting characters"
        is_open = self._moves[OF_TOKENS[1]].total() and not self._mended_and_broken(OF_TOKENS[1])[1]
        if is_open and self.n_spans < FEWEST_TO_RULE_OUT_INCLUSIVE:
            return "Files whose spans may include the token at their end, read as if not"
        return None

    def repairs(self, unit: str) -> set[Any]:
        faults = self._faults.copy()
        for (old, new), count in self._moves[unit].items():
            faults[old] -= count
            faults[new] += count
        needed: set[Any] = {fault for fault in +faults if fault not in (None, OUTSIDE, "split")}
        # Shifted offsets land on whitespace too, so many trims mean that splits are no habit.
        n_different = len(self._in_unit(self._split_words, unit))
        is_habit = self._is_habit(faults["split"]) or n_different >= ALWAYS_A_HABIT
        if is_habit and n_different >= FEWEST_FOR_HABIT and 4 * faults["trim"] < faults["split"]:
            needed.add("split")
        elif faults["split"]:
            needed.add("complete")
        return needed | ({"recount"} if unit in self._recountable else set())


def survey_items(
    file: InputFile, items: Items, counts_tokens: bool, tasks: DuplicateTexts
) -> Survey:
    """Survey all the items, and fill in the offsets, repairs and label fields of `file.options`."""
    given, survey, faults = file.options, Survey(), BadRecordLog()
    units = _OffsetUnitVotes(
        (given.offsets,) if given.offsets else OF_TOKENS if counts_tokens else OF_CHARACTERS
    )
    for index, (place, item) in enumerate(items):
        with suppress(BadRecord):  # the bad record is counted later, when the file is read
            if isinstance(item, MarkedText):
                survey.labels.update(mark.label for mark in item.marks or ())
                units.add(item)
                if item.is_partial:
                    survey.answers[item.text] += item.marks or ()
                else:
                    tasks.add(file, survey, index, place, item)
            elif isinstance(item, LabelledTokens):
                survey.words.add(tuple(item.words))
                for name, labels in item.columns.items():
                    survey.columns[name].add(cells_of(labels))
        # Count faults now, so that a wrong file is refused before any of it is used.
        faults.add(file.error(place, str(item)) if isinstance(item, BadRecord) else None)
    faults.check()
    if not given.repairs:
        units.check_fit(file)
    if units.n_spans:
        unit = units.winner()
        needed = _label_repairs(survey.labels) | units.repairs(unit)
        repairs = ",".join(x for x in REPAIRS if x in needed) or "none"
        file.options = replace(given, offsets=unit, repairs=given.repairs or repairs)
        survey.names = units.names(unit)
        if doubt := units.doubt():
            file.diagnostics.warn(f"{doubt} (see --offsets)", file.name, harm=Severity.DOUBT)
    if survey.words.counts:
        file.options = replace(file.options, label_fields=_label_fields(file, survey))
    return survey


def _label_repairs(labels: Counter[str]) -> set[str]:
    """The repairs that the labels need. B-cell alone may be a type, but beside I-cell it is IOB."""
    splits = {
        x: (split[0].upper(), split[1]) for x in labels if (split := split_label(x)) and split[1]
    }
    types = {name for _, name in splits.values()}
    n_prefixed = sum(labels[label] for label in splits) + labels["O"]
    has_pieces = len(set(splits.values())) > len(types) or (
        len(types) > 1 and n_prefixed == labels.total()
    )
    is_needed = {
        "join": has_pieces and 2 * n_prefixed > labels.total(),
        "respell": len(set(map(spelling_key, labels))) < len(labels),
    }
    return {name for name in is_needed if is_needed[name]}


def _label_fields(file: InputFile, survey: Survey) -> str | None:
    names, columns = list(survey.columns), list(survey.columns.values())
    name_numbers(file, names, columns)
    guessed = roles_of_lists(names, columns, survey.words)
    roles = [
        file.options.label_roles.get(x) or role for x, role in zip(names, guessed, strict=True)
    ]
    for name, column, role in zip(names, columns, roles, strict=True):
        if role != "_":
            continue
        has_numbers = are_numbers(column.counts)
        if has_numbers and set(roles) == {"_"} and role_of_name(name) in LABEL_ROLES:
            raise CorpusError(
                f"{file.name}: the labels in {quote(name)} are numbers, and the file does not "
                f"name them. List the names in order, as in --label-names O,B-PER,I-PER, or use "
                f"the dataset's Parquet file, which has them."
            )
        file.diagnostics.not_read(quote(name) + " (see --label-names)" * has_numbers, file.name)
    if not columns:
        file.diagnostics.warn("Files with tokens but no labels", file.name, harm=Severity.DOUBT)
    read = (f"{name}={role}" for name, role in zip(names, roles, strict=True) if role != "_")
    return names_as_flag(read) or None
