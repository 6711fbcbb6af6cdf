"""Decoding per-token labels into spans, in any tagging scheme, such as IOB2 or BILOU."""

import re
from collections import Counter
from collections.abc import Sequence
from unicodedata import normalize

from ..errors import quote
from .diagnostics import Severity
from .input_file import InputFile, LineRef
from .sentences import SpanAnnotation

BLANK_LABELS = frozenset({"", "_", "-", "-X-"})
O_LABELS = frozenset({"O", "o"})
_OUTSIDE_ALIASES = {"other", "others", "oth", "outside", "out", "none", "no", "null", "0"}
MAX_SPAN_TYPES = 1_000_000
RESPELLED_WARNING = "Labels respelled to the commonest or upper-case form of their type"
OVERLAP_WARNING = 'Spans that overlap a longer or earlier one, kept in doc.spans["sc"] alone'
_NO_OUTSIDE_WARNING = "Tokens left unannotated in a file with no O label (see --blank-is-outside)"
# Divides a token's stacked labels, as in B-ORG|U-LOC. In CoNLL-U, which uses "|", it is "/".
_STACK_SEPARATOR = re.compile(r"[|/](?=[BIELSU]-|O(?:[|/]|$))")
_PREFIXED_LABEL = re.compile(r"(?P<prefix>[BIELSUM])(?:[-_](?P<type>.+))?", re.IGNORECASE)
_SUFFIXED_LABEL = re.compile(r"(?P<type>.+)-(?P<prefix>[BIES])")
# By the scheme's name without its number: iob1 and iob2 allow the same prefixes.
_SCHEME_PREFIXES = {"iob": "BI", "ioe": "IE", "bioes": "BIESM", "bilou": "BILU"}
# The prefix implied in schemes with none: "bare" joins neighbours of a type, "whole" does not.
_IMPLIED_PREFIX: dict[str | None, str] = {"bare": "I", "whole": "S"}
_START_PREFIXES, _END_PREFIXES = frozenset("BSU"), frozenset("ELSU")
_NO_LABEL = "_"
# A label's code is two characters: its prefix (B, I, E, S, O or _), then one for its type.
_PREFIX_ALIASES = {"M": "I", "L": "E", "U": "S"}
_FIRST_TYPE_CODE = 0x100
_ENCODED_SPAN = re.compile(r"[BI](.)(?:I\1)*(?:E\1)?|[SE].")


def split_label(label: str) -> tuple[str, str] | None:
    """The prefix and the type of a label such as B-PER, or None if it has no prefix."""
    match = _PREFIXED_LABEL.fullmatch(label) or _SUFFIXED_LABEL.fullmatch(label)
    return (match["prefix"], match["type"] or "") if match else None


def is_span_label(label: object) -> bool:
    """Whether the label is O, or has both a prefix and a type, as B-PER does."""
    split = split_label(str(label))
    return label == "O" or bool(split and split[1])


def split_stacked_label(label: str) -> list[str]:
    """Split the stacked labels of nested spans, as in B-ORG|U-LOC. Other labels stay whole."""
    parts = _STACK_SEPARATOR.split(label)
    return parts if is_span_label(parts[0]) else [label]


def find_outside_labels(counts: Counter[str]) -> frozenset[str]:
    """The labels that mean "outside any span": O, or a word such as OTHER if there is no O."""
    filled = {label: count for label, count in counts.items() if label not in BLANK_LABELS}
    aliases = {label for label in filled if label.lower() in _OUTSIDE_ALIASES}
    others = filled.keys() - aliases
    if not aliases or others & O_LABELS or any(map(str.isdigit, others)):
        return O_LABELS
    has_prefixes = bool(others) and all(map(split_label, others))
    is_common = 5 * sum(filled[label] for label in aliases) >= 2 * sum(filled.values())
    return O_LABELS | aliases if has_prefixes or is_common else O_LABELS


def spelling_key(label: str) -> str:
    """Normalise a label, so that case, character width and Unicode form do not matter."""
    return normalize("NFKC", label).strip().casefold()


def spread_label(label: str, parts: int) -> list[str]:
    """Split one token's label over its `parts` pieces: S-LOC over two gives B-LOC and E-LOC."""
    split = split_label(label)
    if split is None or parts == 1:
        return [label] * parts
    prefix, rest = split[0].upper(), f"-{split[1]}" if split[1] else ""
    first = "B" if prefix in _START_PREFIXES else "I"
    last = {"S": "E", "E": "E", "U": "L", "L": "L"}.get(prefix, "I")
    labels = [first + rest, *["I" + rest] * (parts - 2), last + rest]
    return labels if split[0].isupper() else [label.lower() for label in labels]


def span_prefix(
    scheme: str, offset: int, size: int, follows_same: bool, precedes_same: bool
) -> str:
    """The prefix, such as B or I, that a tagging scheme gives to one token of a span.

    offset (int): The token's index in the span.
    size (int): The number of tokens in the span.
    follows_same (bool): Whether a span of the same type ends where this one starts.
    precedes_same (bool): Whether a span of the same type starts where this one ends.
    RETURNS (str): The prefix, or "" if the scheme has none.
    """
    is_first, is_last = offset == 0, offset == size - 1
    if scheme in ("iob1", "iob2"):
        return "B" if is_first and (scheme == "iob2" or follows_same) else "I"
    if scheme in ("ioe1", "ioe2"):
        return "E" if is_last and (scheme == "ioe2" or precedes_same) else "I"
    prefixes = {"bioes": "IBES", "bilou": "IBLU"}.get(scheme)
    return prefixes[is_first + 2 * is_last] if prefixes else ""


class SpanDecoder:
    """Decodes one column of labels, such as B-PER, into spans, and detects its tagging scheme.

    One rule reads every scheme: B, S and U open a span; E, L, S and U close it; so does a change
    of type. The scheme only decides which labels are allowed and which sequences are irregular.

    kind: What messages call the spans, such as "entity" or "chunk".
    counts: How often each label occurs in the column.
    """

    def __init__(self, file: InputFile, kind: str, counts: Counter[str]) -> None:
        self._file = file
        self._kind = kind
        self._scheme = file.options.scheme
        outside = find_outside_labels(counts)
        non_spans = BLANK_LABELS | outside
        labels = Counter({k: n for k, n in counts.items() if k not in non_spans})
        splits = {label: split for label in labels if (split := split_label(label))}
        if self._scheme is None and 2 * sum(labels[label] for label in splits) < labels.total():
            self._scheme = "bare"
        if self._scheme in _IMPLIED_PREFIX:
            splits = {}
        self._prefixes = {prefix.upper() for prefix, _ in splits.values()}

        # Each type takes its commonest spelling, ignoring lower-cased labels such as `b-per`.
        self._spellings: dict[str, str] = {}
        for label, _ in labels.most_common():
            prefix, name = splits.get(label, ("I", label))
            if prefix.isupper():
                self._spellings.setdefault(spelling_key(name), name)

        blank = "O" if file.options.blank_is_outside else _NO_LABEL
        self._codes = dict.fromkeys(BLANK_LABELS, f"{blank} ") | dict.fromkeys(outside, "O ")
        self._type_codes: dict[str, str] = {}
        self._types: dict[str, str] = {}
        self._seen_outside = False
        self._counts: Counter[str] = Counter()
        self._first_lines: dict[str, LineRef] = {}

    def decode(self, labels: Sequence[str], line_numbers: Sequence[LineRef]) -> SpanAnnotation:
        """Decode one sentence's labels into spans. `line_numbers` has each label's line."""
        try:
            codes = "".join(map(self._codes.__getitem__, labels))
        except KeyError:
            for label, number in zip(labels, line_numbers, strict=True):
                self._codes[label] = self._codes.get(label) or self._encode_label(label, number)
            return self.decode(labels, line_numbers)
        tags = codes[::2]
        self._seen_outside = self._seen_outside or "O" in tags
        types, extents = self._types, map(re.Match.span, _ENCODED_SPAN.finditer(codes))
        ranges = [(start // 2, end // 2, types[codes[start + 1]]) for start, end in extents]
        unknown = []
        if _NO_LABEL in tags:
            unknown = [i for i, tag in enumerate(tags) if tag == _NO_LABEL]
            self._count_event("blank", line_numbers[unknown[0]], len(unknown))
            cut = {x for x in ranges if not self._is_complete(tags + "O", *x[:2], line_numbers)}
            unknown += [index for start, end, _ in sorted(cut) for index in range(start, end)]
            ranges = [span for span in ranges if span not in cut]
        self._counts["span"] += len(ranges)
        if unopened := [start for start, _, _ in ranges if tags[start] in "IE"]:
            self._count_event("unopened", line_numbers[unopened[0]], len(unopened))
        if unclosed := [start for start, end, _ in ranges if tags[end - 1] in "BI"]:
            self._count_event("unclosed", line_numbers[unclosed[0]], len(unclosed))
        return SpanAnnotation(ranges, unknown)

    def report(self) -> None:
        """Record the tagging scheme and warn of irregular spans. Call after the last sentence."""
        scheme, kind = self.scheme, self._kind.title()
        self._file.diagnostics.note_detected(f"{kind} scheme", scheme.upper())
        problems = {}
        if scheme in ("iob2", "bioes", "bilou"):
            problems["unopened"] = f"{kind} spans kept though they start without B"
        if scheme in ("ioe2", "bioes", "bilou"):
            problems["unclosed"] = f"{kind} spans kept though they end without E or L"
        if self._kind == "chunk" and not self._file.options.blank_is_outside:
            problems["blank"] = "Tokens with no chunk label, which end up outside every chunk"
        elif not self._seen_outside:
            problems["blank"] = _NO_OUTSIDE_WARNING
        for event, problem in problems.items():
            if self._counts[event]:
                severity = Severity.LOSS if event == "blank" else Severity.MINOR
                self._file.warn(self._first_lines[event], problem, self._counts[event], severity)

    @property
    def scheme(self) -> str:
        """The tagging scheme that the user set, or else the likeliest for the labels so far."""
        counts = self._counts
        if self._scheme:
            return self._scheme
        if self._prefixes & {"L", "U"}:
            return "bilou"
        if "S" in self._prefixes or self._prefixes >= {"B", "E"}:
            return "bioes"
        if "E" in self._prefixes:
            return "ioe1" if 2 * counts["unclosed"] > counts["span"] else "ioe2"
        return "iob1" if 2 * counts["unopened"] > counts["span"] else "iob2"

    def _is_complete(self, tags: str, start: int, end: int, lines: Sequence[LineRef]) -> bool:
        """Whether a span cannot continue into an unlabelled neighbouring token. Warns if it can."""
        open_start = tags[start] not in _START_PREFIXES and self._prefixes & _START_PREFIXES
        open_end = tags[end - 1] not in _END_PREFIXES and self._prefixes & _END_PREFIXES
        if (open_start and tags[start - 1] == _NO_LABEL) or (open_end and tags[end] == _NO_LABEL):
            problem = "spans left unannotated because they run into an unlabelled token"
            self._file.warn(lines[start], f"{self._kind.title()} {problem}", severity=Severity.LOSS)
            return False
        return True

    def _count_event(self, event: str, line_number: LineRef, count: int) -> None:
        """Count irregular spans or blank labels, and keep the line of the first for a warning."""
        self._counts[event] += count
        self._first_lines.setdefault(event, line_number)

    def _encode_label(self, label: str, line_number: LineRef) -> str:
        """Validate a label, and encode it as two characters: its prefix and a code for its type."""
        split = split_label(label)
        if self._scheme in _IMPLIED_PREFIX:
            if split and split[1] and self._file.options.scheme is None:
                raise self._file.error(
                    line_number,
                    f"{quote(label)} has a prefix, unlike most {self._kind} labels here. "
                    "Correct it, or pass --scheme bare to take it as a type.",
                )
            split = _IMPLIED_PREFIX[self._scheme], label
        elif split is None:
            raise self._file.error(
                line_number,
                f"{quote(label)} is not a valid {self._kind} label, such as O, B-X or I-X. Correct "
                "it, or say what the file holds with --columns, --scheme or --header-line.",
            )
        elif self._scheme and split[0].upper() not in _SCHEME_PREFIXES[self._scheme.rstrip("12")]:
            cause = f"{quote(label)} does not belong to --scheme {self._scheme}."
            raise self._file.error(line_number, cause)
        prefix, raw_name = split
        name = raw_name if prefix.isupper() else raw_name.upper()
        name = self._spellings.setdefault(spelling_key(name), name)
        if name != raw_name:
            self._file.warn(line_number, RESPELLED_WARNING)
        if len(self._types) == MAX_SPAN_TYPES:
            raise self._file.error(line_number, f"there are over {MAX_SPAN_TYPES:,} types of span.")
        name = name or self._kind.upper()
        code = self._type_codes.setdefault(name, chr(_FIRST_TYPE_CODE + len(self._type_codes)))
        self._types[code] = name
        return _PREFIX_ALIASES.get(prefix.upper(), prefix.upper()) + code
