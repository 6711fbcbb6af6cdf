"""Turning one label a token into spans, in any of the tagging schemes."""

import re
from collections import Counter
from collections.abc import Sequence
from unicodedata import normalize

from ..errors import quote
from .diagnostics import Severity
from .input_file import InputFile, Place
from .sentences import SpanAnnotation

BLANKS = frozenset({"", "_", "-", "-X-"})
OUTSIDE = frozenset({"O", "o"})
_OTHER_OUTSIDES = frozenset({"other", "others", "oth", "outside", "out", "none", "no", "null", "0"})
MAX_TYPES = 1_000_000
RESPELLED = "Labels respelled to the commonest or upper-case form of their type"
OVERLAPPING = 'Spans that overlap a longer or earlier one, kept in doc.spans["sc"] alone'
# Divides a token's stacked labels, as in B-ORG|U-LOC. In CoNLL-U, which uses "|", it is "/".
_STACKED = re.compile(r"[|/](?=[BIELSU]-|O(?:[|/]|$))")
_PREFIX_FIRST = re.compile(r"(?P<prefix>[BIELSUM])(?:[-_](?P<type>.+))?", re.IGNORECASE)
_PREFIX_LAST = re.compile(r"(?P<type>.+)-(?P<prefix>[BIES])")
_PREFIXES = {
    "iob1": "BI",
    "iob2": "BI",
    "ioe": "IE",
    "ioe1": "IE",
    "ioe2": "IE",
    "bioes": "BIESM",
    "bilou": "BILU",
}
# The prefix implied in schemes with none: "bare" joins neighbours of a type, "whole" does not.
_UNPREFIXED: dict[str | None, str] = {"bare": "I", "whole": "S"}
_OPENING, _CLOSING = frozenset("BSU"), frozenset("ELSU")
_BLANK = "_"
# A label's code is two characters: one of BIES, O or _, and then one that stands for its type.
_SAME_MARKS = {"M": "I", "L": "E", "U": "S"}
_FIRST_TYPE_CODE = 0x100
_SPAN = re.compile(r"[BI](.)(?:I\1)*(?:E\1)?|[SE].")


def split_label(label: str) -> tuple[str, str] | None:
    """The prefix and the type of a label such as B-PER, or None if it has no prefix."""
    match = _PREFIX_FIRST.fullmatch(label) or _PREFIX_LAST.fullmatch(label)
    return (match["prefix"], match["type"] or "") if match else None


def is_span_label(label: object) -> bool:
    split = split_label(str(label))
    return label == "O" or bool(split and split[1])


def unstacked(label: str) -> list[str]:
    parts = _STACKED.split(label)
    return parts if is_span_label(parts[0]) else [label]


def outside_labels(counts: Counter[str]) -> frozenset[str]:
    """The labels that mean outside: O, or if a column has none, a common word such as OTHER."""
    filled = {label: count for label, count in counts.items() if label not in BLANKS}
    aliases = {label for label in filled if label.lower() in _OTHER_OUTSIDES}
    others = filled.keys() - aliases
    if not aliases or others & OUTSIDE or any(map(str.isdigit, others)):
        return OUTSIDE
    has_prefixes = bool(others) and all(map(split_label, others))
    is_common = 5 * sum(filled[label] for label in aliases) >= 2 * sum(filled.values())
    return OUTSIDE | aliases if has_prefixes or is_common else OUTSIDE


def spelling_key(label: str) -> str:
    """Equal for labels that differ only in case, character width or how accents are stored."""
    return normalize("NFKC", label).strip().casefold()


def spread_label(label: str, parts: int) -> list[str]:
    """Labels for the parts of a token that was labelled as a whole."""
    split = split_label(label)
    if split is None or parts == 1:
        return [label] * parts
    prefix, rest = split[0].upper(), f"-{split[1]}" if split[1] else ""
    first = "B" if prefix in _OPENING else "I"
    last = {"S": "E", "E": "E", "U": "L", "L": "L"}.get(prefix, "I")
    labels = [first + rest, *["I" + rest] * (parts - 2), last + rest]
    return labels if split[0].isupper() else [label.lower() for label in labels]


def prefix_at(scheme: str, offset: int, length: int, follows_twin: bool, meets_twin: bool) -> str:
    """The prefix of a span's token at `offset`. A twin is a touching span of the same type."""
    is_first, is_last = offset == 0, offset == length - 1
    if scheme in ("iob1", "iob2"):
        return "B" if is_first and (scheme == "iob2" or follows_twin) else "I"
    if scheme in ("ioe1", "ioe2"):
        return "E" if is_last and (scheme == "ioe2" or meets_twin) else "I"
    prefixes = {"bioes": "IBES", "bilou": "IBLU"}.get(scheme)
    return prefixes[is_first + 2 * is_last] if prefixes else ""


class SpanDecoder:
    """Decodes one column of one file, given the counts of its labels.

    One rule reads every scheme: B, S and U open a span; E, L, S and U close it; so does a change
    of type. The scheme only decides which labels are allowed and which sequences are irregular.
    """

    def __init__(self, file: InputFile, kind: str, counts: Counter[str]) -> None:
        self._file = file
        self._kind = kind
        self._scheme = file.options.scheme
        outside = outside_labels(counts)
        labels = Counter({k: n for k, n in counts.items() if k not in BLANKS and k not in outside})
        splits = {label: split for label in labels if (split := split_label(label))}
        if self._scheme is None and 2 * sum(labels[label] for label in splits) < labels.total():
            self._scheme = "bare"
        if self._scheme in _UNPREFIXED:
            splits = {}
        self._prefixes = {prefix.upper() for prefix, _ in splits.values()}

        # Each type takes its commonest spelling, ignoring lower-cased labels such as `b-per`.
        self._spellings: dict[str, str] = {}
        for label, _ in labels.most_common():
            prefix, name = splits.get(label, ("I", label))
            if prefix.isupper():
                self._spellings.setdefault(spelling_key(name), name)

        blank = "O" if file.options.blank_is_outside else _BLANK
        self._codes = dict.fromkeys(BLANKS, f"{blank} ") | dict.fromkeys(outside, "O ")
        self._type_codes: dict[str, str] = {}
        self._types: dict[str, str] = {}
        self._seen_outside = False
        self._tally: Counter[str] = Counter()
        self._first_lines: dict[str, Place] = {}

    def decode(self, labels: Sequence[str], line_numbers: Sequence[Place]) -> SpanAnnotation:
        try:
            codes = "".join(map(self._codes.__getitem__, labels))
        except KeyError:
            for label, number in zip(labels, line_numbers, strict=True):
                self._codes[label] = self._codes.get(label) or self._parse(label, number)
            return self.decode(labels, line_numbers)
        marks = codes[::2]
        self._seen_outside = self._seen_outside or "O" in marks
        types, extents = self._types, map(re.Match.span, _SPAN.finditer(codes))
        ranges = [(start // 2, end // 2, types[codes[start + 1]]) for start, end in extents]
        unknown = [i for i, mark in enumerate(marks) if mark == _BLANK] if _BLANK in marks else []
        if unknown:
            self._count("blank", line_numbers[unknown[0]], len(unknown))
            cut = {x for x in ranges if not self._is_whole(marks + "O", *x[:2], line_numbers[x[0]])}
            unknown += [index for start, end, _ in sorted(cut) for index in range(start, end)]
            ranges = [span for span in ranges if span not in cut]
        self._tally["span"] += len(ranges)
        if unopened := [start for start, _, _ in ranges if marks[start] in "IE"]:
            self._count("unopened", line_numbers[unopened[0]], len(unopened))
        if unclosed := [start for start, end, _ in ranges if marks[end - 1] in "BI"]:
            self._count("unclosed", line_numbers[unclosed[0]], len(unclosed))
        return SpanAnnotation(ranges, unknown)

    def report(self) -> None:
        """Name the scheme, and warn of the spans that broke it. Call after the last sentence."""
        scheme = self.scheme
        self._file.diagnostics.found(f"{self._kind.title()} scheme", scheme.upper())
        problems = {}
        kind = self._kind.title()
        if scheme in ("iob2", "bioes", "bilou"):
            problems["unopened"] = f"{kind} spans kept though they start without B"
        if scheme in ("ioe2", "bioes", "bilou"):
            problems["unclosed"] = f"{kind} spans kept though they end without E or L"
        if self._kind == "chunk" and not self._file.options.blank_is_outside:
            problems["blank"] = "Tokens with no chunk label, which end up outside every chunk"
        elif not self._seen_outside:
            problems["blank"] = (
                "Tokens left unannotated in a file with no O label (see --blank-is-outside)"
            )
        for event, problem in problems.items():
            if self._tally[event]:
                harm = Severity.LOSS if event == "blank" else Severity.SLIGHT
                self._file.warn(self._first_lines[event], problem, self._tally[event], harm)

    @property
    def scheme(self) -> str:
        """The scheme that was named, or else the likeliest for the labels seen so far."""
        tally = self._tally
        if self._scheme:
            return self._scheme
        if self._prefixes & {"L", "U"}:
            return "bilou"
        if "S" in self._prefixes or self._prefixes >= {"B", "E"}:
            return "bioes"
        if "E" in self._prefixes:
            return "ioe1" if 2 * tally["unclosed"] > tally["span"] else "ioe2"
        return "iob1" if 2 * tally["unopened"] > tally["span"] else "iob2"

    def _is_whole(self, prefixes: Sequence[str], start: int, end: int, line_number: Place) -> bool:
        unopened = prefixes[start] not in _OPENING
        unclosed = prefixes[end - 1] not in _CLOSING
        if (unopened and prefixes[start - 1] == _BLANK and self._prefixes & _OPENING) or (
            unclosed and prefixes[end] == _BLANK and self._prefixes & _CLOSING
        ):
            problem = "spans left unannotated because they run into an unlabelled token"
            self._file.warn(line_number, f"{self._kind.title()} {problem}", harm=Severity.LOSS)
            return False
        return True

    def _count(self, event: str, line_number: Place, count: int = 1) -> None:
        self._tally[event] += count
        self._first_lines.setdefault(event, line_number)

    def _parse(self, label: str, line_number: Place) -> str:
        """The label's code."""
        split = split_label(label)
        if self._scheme in _UNPREFIXED:
            if split and split[1] and self._file.options.scheme is None:
                raise self._file.error(
                    line_number,
                    f"{quote(label)} has a prefix, unlike most {self._kind} labels here. "
                    "Correct it, or pass --scheme bare to take it as a type.",
                )
            split = _UNPREFIXED[self._scheme], label
        elif split is None:
            raise self._file.error(
                line_number,
                f"{quote(label)} is not a valid {self._kind} label, such as O, B-X or I-X. Correct "
                "it, or say what the file holds with --columns, --scheme or --header-line.",
            )
        elif self._scheme and split[0].upper() not in _PREFIXES[self._scheme]:
            raise self._file.error(
                line_number, f"{quote(label)} does not belong to --scheme {self._scheme}."
            )
        prefix, written = split
        name = written if prefix.isupper() else written.upper()
        name = self._spellings.setdefault(spelling_key(name), name)
        if name != written:
            self._file.warn(line_number, RESPELLED)
        if len(self._types) == MAX_TYPES:
            raise self._file.error(line_number, f"there are over {MAX_TYPES:,} types of span.")
        name = name or self._kind.upper()
        code = self._type_codes.setdefault(name, chr(_FIRST_TYPE_CODE + len(self._type_codes)))
        self._types[code] = name
        return _SAME_MARKS.get(prefix.upper(), prefix.upper()) + code
