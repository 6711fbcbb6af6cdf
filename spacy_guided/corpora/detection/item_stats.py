"""A first pass over a file's records, to detect the offset unit, span repairs and label roles."""

from collections import Counter, defaultdict
from contextlib import suppress
from dataclasses import replace

from ...errors import CorpusError, quote
from ..diagnostics import BadRecord, Severity
from ..formats import offset_units
from ..formats.bad_records import BadRecordLog
from ..formats.item_types import AnnotatedText, Items, ItemStats, LabelledTokens, TextSpan
from ..formats.offset_units import INCLUSIVE, shared_edges, span_error, to_char_offsets
from ..formats.repairs import can_truncate, try_other_unit
from ..input_file import InputFile
from ..label_numbers import are_integer_labels
from ..options import SPAN_REPAIRS, names_as_flag
from ..schemes import spelling_key, split_label
from .duplicates import DuplicateTexts
from .roles import LABEL_ROLES, guess_label_roles, name_numeric_labels, role_from_name

# Mid-word or empty spans count as systematic, and so deliberate, from this count and this share.
MIN_SYSTEMATIC_COUNT, MIN_SYSTEMATIC_SHARE = 3, 0.05
ALWAYS_SYSTEMATIC_COUNT = 20  # this many different split words are systematic in any file
MIN_SPANS_TO_RULE_OUT_INCLUSIVE = 20
MAX_SPAN_TEXTS = 200_000


class _OffsetUnitVotes:
    """Evidence for what a file's span offsets count, such as characters, bytes or UTF-16 units.

    The first of `units` is the default, and is chosen unless another makes more spans valid.
    """

    def __init__(self, units: tuple[str, ...]) -> None:
        self._units = units
        # For each unit, the number of spans that it moves, by (error before, error after).
        self._changes: dict[str, Counter[tuple[str | None, str | None]]] = defaultdict(Counter)
        self._errors: Counter[str | None] = Counter()
        self.n_spans = self._n_empty = self._n_overruns = 0
        self._recountable: set[str] = set()
        self._is_from_doccano = False
        # For each unit, the texts of the valid spans, and the words that other spans split.
        self._span_texts: dict[str, set[str]] = defaultdict(set)
        self._split_words: dict[str, set[str]] = defaultdict(set)

    def add(self, item: AnnotatedText) -> None:
        """Check one text's spans under every candidate offset unit, and count the results."""
        grouped = [span for group in item.groups.values() for span in group]
        text, spans = item.text, [*(item.spans or ()), *grouped]
        self._is_from_doccano |= item.is_from_doccano
        if not spans:
            return
        default = to_char_offsets(self._units[0], text, item.words, spans)
        valid_edges = shared_edges(default)
        errors = [span_error(text, span, valid_edges) for span in default]
        self._errors.update(errors)
        self.n_spans += len(spans)
        self._n_empty += sum(span.start == span.end for span in spans)
        for span, error in zip(default, errors, strict=True):
            self._n_overruns += error == "cut" and not can_truncate(text, span)
        for unit in self._units:
            moved = to_char_offsets(unit, text, item.words, spans)
            if moved is default and unit != self._units[0] and not any(errors):
                continue  # in most texts the units agree
            valid_edges, has_error = shared_edges(moved), False
            for old, new, error in zip(default, moved, errors, strict=True):
                new_error = error if new == old else span_error(text, new, valid_edges)
                self._changes[unit][error, new_error] += new != old
                has_error |= bool(new_error)
                if new != old or unit == self._units[0]:
                    self._store_span_text(unit, new_error, text, new)
            if has_error and try_other_unit(item, spans, unit):
                self._recountable.add(unit)

    def _store_span_text(self, unit: str, error: str | None, text: str, span: TextSpan) -> None:
        """Remember a valid span's text, or the whole word that a mid-word span splits."""
        if error is None and len(self._span_texts[unit]) < MAX_SPAN_TEXTS:
            self._span_texts[unit].add(text[span.start : span.end])
        elif error == "split" and len(self._split_words[unit]) < ALWAYS_SYSTEMATIC_COUNT:
            end = text.find(" ", span.end)
            start = text.rfind(" ", 0, span.start) + 1
            self._split_words[unit].add(text[start : end if end >= 0 else None])

    def _texts_for_unit(self, texts: dict[str, set[str]], unit: str) -> set[str]:
        """The texts recorded for an offset unit, with the default unit's unless it is inclusive."""
        return texts[unit] | (set() if unit.endswith(INCLUSIVE) else texts[self._units[0]])

    def span_texts(self, unit: str) -> set[str]:
        """The texts of the spans that are valid when offsets count `unit`."""
        return self._texts_for_unit(self._span_texts, unit)

    def _count_fixed_and_broken(self, unit: str) -> tuple[int, int]:
        """How many spans become valid, and how many become invalid, if offsets count `unit`."""
        moves = self._changes[unit].items()
        fixed = sum(count for (old, new), count in moves if old and not new)
        return fixed, sum(count for (old, new), count in moves if new and not old)

    def _is_systematic(self, count: int) -> bool:
        """Whether `count` irregular spans are too many to be accidents, in a file of this size."""
        return count >= max(MIN_SYSTEMATIC_COUNT, MIN_SYSTEMATIC_SHARE * self.n_spans)

    def _beats_default_unit(self, unit: str) -> bool:
        """Whether reading offsets in `unit` fixes enough spans to prefer it to the default unit."""
        (fixed, broken), n_moved = self._count_fixed_and_broken(unit), self._changes[unit].total()
        if unit == "characters-inclusive":  # this unit changes every span
            is_quoted = self._changes[unit]["move", None] > 0
            fixes_most = fixed > 0.7 * n_moved and (fixed > 1 or is_quoted)
            return fixes_most or (self._is_systematic(self._n_empty) and not broken)
        return fixed > 3 * broken and (unit.endswith(INCLUSIVE) or 3 * fixed >= n_moved)

    def best_unit(self) -> str:
        """The offset unit that fits the file's spans best."""
        better = [unit for unit in self._units[1:] if self._beats_default_unit(unit)]
        usual = (
            "utf-16"
            if self._is_from_doccano and self._is_plausible_unit("utf-16")
            else self._units[0]
        )
        return max(better, key=lambda x: self._count_fixed_and_broken(x)[0], default=usual)

    def _is_plausible_unit(self, unit: str) -> bool:
        """Whether reading offsets in `unit` would move some spans, and make none invalid."""
        return bool(self._changes[unit].total()) and not self._count_fixed_and_broken(unit)[1]

    def check_overruns(self, file: InputFile) -> None:
        """Refuse a file if many spans run past their text's end, as the rest are suspect too."""
        is_common = self._n_overruns >= max(MIN_SYSTEMATIC_COUNT, self.n_spans / 3)
        if is_common and self.best_unit() == self._units[0]:
            raise CorpusError(
                f"{file.name}: {self._n_overruns:,} of its {self.n_spans:,} spans run past the end "
                f"of their text, which may have been changed since. If the offsets count something "
                f"else, see --offsets. To read the other spans alone, pass --repairs none."
            )

    def ambiguity_warning(self) -> str | None:
        """A warning if the default offset unit was chosen but another fits as well, or None."""
        if self.best_unit() != self._units[0]:
            return None
        if self._is_plausible_unit("utf-16"):
            return "Files whose offsets fit UTF-16 units as well, read as counting characters"
        if (
            self._is_plausible_unit("tokens-inclusive")
            and self.n_spans < MIN_SPANS_TO_RULE_OUT_INCLUSIVE
        ):
            return "Files whose spans may include the token at their end, read as if not"
        return None

    def needed_repairs(self, unit: str) -> set[str]:
        """The names of the span repairs that the file needs when its offsets count `unit`."""
        errors = self._errors.copy()
        for (old, new), count in self._changes[unit].items():
            errors[old] -= count
            errors[new] += count
        needed = {error for error in +errors if error} - {offset_units.OUT_OF_RANGE, "split"}
        n_different = len(self._texts_for_unit(self._split_words, unit))
        is_common = self._is_systematic(errors["split"]) or n_different >= ALWAYS_SYSTEMATIC_COUNT
        # Shifted offsets land on whitespace too, so many trims mean that splits are accidental.
        is_shifted = 4 * errors["trim"] >= errors["split"]
        if is_common and n_different >= MIN_SYSTEMATIC_COUNT and not is_shifted:
            needed.add("split")
        elif errors["split"]:
            needed.add("complete")
        return needed | ({"recount"} if unit in self._recountable else set())


def scan_items(
    file: InputFile, items: Items, counts_tokens: bool, duplicates: DuplicateTexts
) -> ItemStats:
    """Gather statistics on a file's records, and detect its offset unit, repairs and label roles.

    The detected settings are stored in `file.options`.

    counts_tokens (bool): Whether the spans' offsets count tokens.
    duplicates (DuplicateTexts): The corpus's deduplicator, to which each annotated text is added.
    """
    options, stats, bad_records = file.options, ItemStats(), BadRecordLog()
    units = offset_units.TOKEN_UNITS if counts_tokens else offset_units.CHAR_UNITS
    votes = _OffsetUnitVotes((options.offsets,) if options.offsets else units)
    for index, (place, item) in enumerate(items):
        with suppress(BadRecord):  # the bad record is counted later, when the file is read
            if isinstance(item, AnnotatedText):
                stats.labels.update(span.label for span in item.spans or ())
                votes.add(item)
                if item.is_partial:
                    stats.binary_spans[item.text] += item.spans or ()
                else:
                    duplicates.add(file, stats, index, place, item)
            elif isinstance(item, LabelledTokens):
                stats.words.add(tuple(item.words))
                for name in item.columns:
                    stats.columns[name].add(item.label_strings(name))
        # Count errors now, so that a wrong file is refused before any of it is used.
        bad_records.add(file.error(place, str(item)) if isinstance(item, BadRecord) else None)
    bad_records.check()
    if not options.repairs:
        votes.check_overruns(file)
    if votes.n_spans:
        unit = votes.best_unit()
        needed = _needed_label_repairs(stats.labels) | votes.needed_repairs(unit)
        repairs = ",".join(x for x in SPAN_REPAIRS if x in needed) or "none"
        file.options = replace(options, offsets=unit, repairs=options.repairs or repairs)
        stats.span_texts = votes.span_texts(unit)
        if warning := votes.ambiguity_warning():
            file.diagnostics.warn(
                f"{warning} (see --offsets)", file.name, severity=Severity.SUSPECT
            )
    if stats.words.counts:
        file.options = replace(file.options, label_fields=_label_fields_option(file, stats))
    return stats


def _needed_label_repairs(labels: Counter[str]) -> set[str]:
    """Which of the repairs "join" (for IOB prefixes) and "respell" a file's span labels need.

    B-cell alone may be an entity type, but together with I-cell it is an IOB label.
    """
    splits = {x: split for x in labels if (split := split_label(x)) and split[1]}
    prefixed = {(prefix.upper(), name) for prefix, name in splits.values()}
    n_types = len({name for _, name in prefixed})
    n_prefixed = sum(labels[label] for label in splits) + labels["O"]
    has_pieces = len(prefixed) > n_types or (n_types > 1 and n_prefixed == labels.total())
    needed = {"join"} if has_pieces and 2 * n_prefixed > labels.total() else set()
    if len(set(map(spelling_key, labels))) < len(labels):
        needed.add("respell")
    return needed


def _label_fields_option(file: InputFile, stats: ItemStats) -> str | None:
    """Guess the role of each per-token label field. Returns a value for `--label-fields`."""
    names, columns = list(stats.columns), list(stats.columns.values())
    name_numeric_labels(file, names, columns)
    guessed = guess_label_roles(names, columns, stats.words)
    declared = file.options.label_roles
    roles = [declared.get(name) or role for name, role in zip(names, guessed, strict=True)]
    for name, column, role in zip(names, columns, roles, strict=True):
        if role != "_":
            continue
        has_numbers = are_integer_labels(column.counts)
        if has_numbers and set(roles) == {"_"} and role_from_name(name) in LABEL_ROLES:
            raise CorpusError(
                f"{file.name}: the labels in {quote(name)} are numbers, and the file does not "
                f"name them. List the names in order, as in --label-names O,B-PER,I-PER, or use "
                f"the dataset's Parquet file, which has them."
            )
        advice = " (see --label-names)" if has_numbers else ""
        file.diagnostics.note_unread(quote(name) + advice, file.name)
    if not columns:
        file.diagnostics.warn(
            "Files with tokens but no labels", file.name, severity=Severity.SUSPECT
        )
    read = (f"{name}={role}" for name, role in zip(names, roles, strict=True) if role != "_")
    return names_as_flag(read) or None
