"""Which fields of a file's records hold the text and its labels."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import product
from statistics import mean
from typing import Any

from ...errors import quote
from ..formats import markup
from ..formats.records import (
    OTHER_ANNOTATION,
    SPAN_KEYS,
    TEXT_KEYS,
    WORD_KEYS,
    Record,
    key_of,
    tokens_and_labels,
    words_in,
)
from ..formats.span_notations import flat_spans, offsets_of
from ..input_file import InputFile, Place
from ..options import ReadOptions, keys_as_flag, names_as_flag
from ..schemes import is_span_label
from .roles import LABEL_ROLES, role_of_name
from .sanity_checks import holds_labels, quotes_part_of, refuse
from .span_fields import (
    MOST_CANDIDATES,
    N_KINDS,
    PLAUSIBLE,
    SpanFieldCandidate,
    field_names,
    text_in,
    ways_by_offsets,
    ways_by_words,
)

N_OF_A_KIND = 40
_NAMES_GUESSES = re.compile("^spans$|pred|guess|suggest|model|auto|silver")


def detect_fields(
    file: InputFile, records: Iterable[tuple[Place, Any]]
) -> tuple[ReadOptions, bool]:
    """The options with the fields filled in, and whether the offsets count tokens."""
    given, sample = file.options, _sample(records)
    texts = list(given.text_fields) or _text_fields(sample)
    fields = given.spans_fields or _possible_spans_fields(sample, given)
    may_have_spans = not given.markup and not (given.label_fields and not given.spans_field)

    def found_by(ways_of: Callable[..., Iterator[SpanFieldCandidate]]) -> list[SpanFieldCandidate]:
        ways = [way for name in fields for way in ways_of(sample, name, texts, given)]
        return _without_rivals(file, ways, sample)

    # The surest evidence first: offsets, then lists of labels, then names, then markup.
    ways = found_by(ways_by_offsets) if may_have_spans else []
    words: list[str] = []
    labels: list[str] = []
    if given.label_fields or not given.spans_field:
        others = [record for record in sample if not any(record.get(x.field) for x in ways)]
        words, labels = _label_lists(others, texts, given)
    if not ways and not labels and may_have_spans:
        ways = found_by(ways_by_words)
    found = [way.text_field for way in ways]
    style = given.markup
    if not ways and not labels:
        style, found = _markup(sample, texts, given.markup)
    usual = sorted(
        (x for x in texts if key_of(x) in WORD_KEYS), key=lambda x: key_of(x) not in TEXT_KEYS
    )
    fallback = usual[:1] or (texts[:1] if _has_empty_spans(sample) else [])
    chosen = {
        "text_field": names_as_flag(found + words or fallback),
        "spans_field": names_as_flag(way.field for way in ways),
        "span_keys": keys_as_flag(way.keys for way in ways),
        "label_fields": names_as_flag(name + "=" * ("=" in name) for name in labels),
        "markup": style,
    }
    if not ways and not labels and not style and not given.as_is:
        _check_no_labels(file, sample, texts, "--as-is" if chosen["text_field"] else None)
    filled: Any = {name: getattr(given, name) or value or None for name, value in chosen.items()}
    return replace(given, **filled), any(way.counts_tokens for way in ways)


def _possible_spans_fields(sample: list[Record], given: ReadOptions) -> list[str]:
    taken = {*OTHER_ANNOTATION, "span_groups", *given.label_roles}
    if 2 * sum(map(_are_tokens, sample)) > len(sample):
        taken.add("tokens")
    nested = field_names(sample, lambda value: isinstance(value, list | dict) and value)
    return [name for name in nested if name not in taken]


def _sample(records: Iterable[tuple[Place, Any]]) -> list[Record]:
    """Some records of each shape, since files get joined and may start with unlabelled ones."""

    def kind_of(value: Any) -> Any:
        first = value[0] if isinstance(value, list) and value else bool(value)
        return tuple(first) if isinstance(first, dict) else (type(first), first is False)

    kinds: dict[Any, list[Record]] = defaultdict(list)
    for _, record in records:
        if isinstance(record, dict):
            kind = tuple((name, kind_of(value)) for name, value in record.items())
            if (kind in kinds or len(kinds) < N_KINDS) and len(kinds[kind]) < N_OF_A_KIND:
                kinds[kind].append(record)
    return [record for own in kinds.values() for record in own]


def _text_fields(sample: list[Record]) -> list[str]:
    """The fields that may hold the text, likeliest first: by a usual name, then by most words."""
    names = field_names(sample, lambda x: isinstance(x, str) or (words_in(x) and _has_word(x)))

    def merit(name: str) -> tuple[int, int]:
        rank = WORD_KEYS.index(key_of(name)) if key_of(name) in WORD_KEYS else len(WORD_KEYS)
        return rank, -sum(len(str(record.get(name, "")).split()) for record in sample)

    return sorted(names, key=merit)[:MOST_CANDIDATES]


def _are_tokens(record: Record) -> bool:
    """Whether `tokens` holds real tokens. Some exports put spans there, which cover less text."""
    tokens = list(flat_spans(record.get("tokens")))
    places = filter(None, (offsets_of(token, {"start": "start", "end": "end"}) for token in tokens))
    texts = [x for key, x in record.items() if key_of(key) in TEXT_KEYS and isinstance(x, str)]
    n_covered = sum(end - start for start, end in places) or sum(
        len(str(x.get("text"))) for x in tokens
    )
    has_other = any(key_of(name) in SPAN_KEYS for name in record)
    return has_other or n_covered >= len("".join("".join(texts[:1]).split()))


def _has_word(value: list[Any]) -> bool:
    return isinstance(value[0][0] if isinstance(value[0], list) and value[0] else value[0], str)


def _has_empty_spans(sample: list[Record]) -> bool:
    """Whether some record was annotated with no spans, and so cannot reveal its text field."""
    return any("annotation_id" in x or any(x.get(y) == [] for y in SPAN_KEYS) for x in sample)


def _without_rivals(
    file: InputFile, ways: list[SpanFieldCandidate], sample: list[Record]
) -> list[SpanFieldCandidate]:
    """Of fields in the same records, keep one that fits, and a person's over a model's."""

    def rank(way: SpanFieldCandidate) -> tuple[bool, bool, int]:
        key = key_of(way.field)
        usual = SPAN_KEYS.index(key) if key in SPAN_KEYS else len(SPAN_KEYS)
        return way.score < PLAUSIBLE, bool(_NAMES_GUESSES.search(key)), usual

    kept: list[SpanFieldCandidate] = []
    for way in sorted(ways, key=rank):
        own = [record for record in sample if record.get(way.field)]
        others = {x.field for x in kept} - {way.field}
        n_shared = sum(any(isinstance(x.get(name), list | dict) for name in others) for x in own)
        if n_shared:
            file.diagnostics.not_read(
                f"the spans in {quote(way.field)} (see --spans-field)", file.name
            )
        if n_shared < len(own):
            kept.append(way)
    return kept


def _label_lists(
    sample: list[Record], texts: list[str], given: ReadOptions
) -> tuple[list[str], list[str]]:
    """The field of the words, and those that have a label for each word."""
    names = list(given.label_roles) or field_names(
        sample, lambda x: x and isinstance(x, list | str)
    )
    ranks = {name: _rank_as_words(sample, name) for name in texts}
    for words in sorted(
        (x for x in texts if ranks[x] < 3 or given.text_field), key=ranks.__getitem__
    ):
        fields = [x for x in names if x != words and key_of(x) not in WORD_KEYS]
        own = [record for record in sample if record.get(words)]
        if found := [x for x in fields if given.label_fields or _labels_words(own, words, x)]:
            return [words], found
    return [], []


def _rank_as_words(sample: list[Record], name: str) -> int:
    """0 for tokens, 1 for a text, 2 for a list that may be of tags, and 3 for a text's names."""
    records = [record for record in sample if isinstance(record.get(name), list)]
    pairs = [(x[name], text) for x in records for text in x.values() if isinstance(text, str)]
    if not records:
        return 1
    spells = ("".join(words_in(x) or " ") == "".join(text.split()) for x, text in pairs)
    if key_of(name) in WORD_KEYS or any(spells):
        return 0
    return 3 if any(quotes_part_of(*pair) for pair in pairs) else 2


def _labels_words(sample: list[Record], words: str, field: str) -> bool:
    own = [record for record in sample if record.get(field)]
    pairs = [tokens_and_labels(record[words], record[field]) for record in own]
    is_named = role_of_name(field) in LABEL_ROLES
    are_listed = all(isinstance(x[name], list) for x in own for name in (words, field))
    labels = [label for _, given in pairs for label in given]
    are_spans = 2 * sum(map(is_span_label, labels)) > len(labels)
    if not labels or sum(is_span_label(x) for given, _ in pairs for x in given) > len(labels) / 2:
        return False
    if is_named and (are_listed or are_spans):
        return True
    # One label for one word may be the class of the whole text, so it counts only if both are
    # lists.
    fitting = [len(x) == len(y) and (len(x) > 1 or are_listed) for x, y in pairs]
    is_list = all(isinstance(record[field], list) for record in own)
    return (is_named or are_spans or is_list) and mean(fitting) > 0.5


def _markup(
    sample: list[Record], texts: list[str], wanted: str | None
) -> tuple[str | None, list[str]]:
    counts = {
        (style, name): sum(markup.has_markup(text_in(x, name)[0], style) for x in sample)
        for style, name in product([wanted] if wanted else markup.STYLES, texts)
    }
    style, name = max(counts, key=counts.__getitem__, default=(None, ""))
    is_common = style and counts[style, name] >= len(sample) / 10
    return (style, [name]) if is_common else (wanted, [])


def _check_no_labels(file: InputFile, sample: list[Record], texts: list[str], flag: Any) -> None:
    """Refuse records that plainly hold labels, now that no way to read them was found."""
    unread = {"tokens", "sents", "span_groups", *OTHER_ANNOTATION}
    for record in sample:
        text = max((text_in(record, name)[0] for name in texts), key=len, default="")
        for name in (x for x in record if x not in unread and holds_labels(record[x], text)):
            cause = "holds labels in a shape that is not read, or for a text in no field beside it"
            refuse(file, f"no labels were read, though {quote(name)} {cause}", flag)
        if holds_labels({k: v for k, v in record.items() if not isinstance(v, dict | list)}, text):
            cause = "each record has the offsets of a single span, or the same columns repeated"
            refuse(file, f"no labels were read, since {cause}", flag)
