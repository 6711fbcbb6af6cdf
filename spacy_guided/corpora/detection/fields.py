"""Detecting which fields of a file's records hold the text, the spans and the per-token labels."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import product
from statistics import mean
from typing import Any

from ...errors import quote
from ..formats import markup
from ..formats.field_keys import SPAN_KEYS, TEXT_KEYS, UNREAD_KEYS, WORD_KEYS, norm_key
from ..formats.records import Record, Values, as_word_list, tokens_and_labels
from ..formats.span_notations import DEFAULT_SPAN_KEYS, flatten_spans, get_offsets
from ..input_file import InputFile
from ..options import ReadOptions, names_as_flag, span_keys_as_flag
from ..schemes import is_span_label
from . import span_fields
from .roles import LABEL_ROLES, role_from_name
from .sanity_checks import holds_labels, lists_names_in, reject_file
from .span_fields import MAX_SHAPES, MIN_FIELD_SCORE, SpanFieldCandidate, commonest_keys, get_text

MAX_RECORDS_PER_SHAPE = 40
_PREDICTION_FIELD_NAME = re.compile("^spans$|pred|guess|suggest|model|auto|silver")


def detect_fields(file: InputFile, records: Values) -> tuple[ReadOptions, bool]:
    """Detect the text, span and label fields of a file's records, from a sample of them.

    RETURNS (tuple[ReadOptions, bool]): The file's options with the fields filled in, and whether
        the spans' offsets count tokens.
    """
    options, sample = file.options, _sample_records(records)
    text_fields = list(options.text_fields) or _rank_text_fields(sample)
    fields = options.spans_fields or _possible_spans_fields(sample, options)
    may_have_spans = not options.markup and not (options.label_fields and not options.spans_field)

    def collect(finder: Callable[..., Iterator[SpanFieldCandidate]]) -> list[SpanFieldCandidate]:
        candidates = [x for name in fields for x in finder(sample, name, text_fields, options)]
        return _drop_competing_fields(file, candidates, sample)

    # The strongest evidence first: offsets, then lists of labels, then names, then markup.
    candidates = collect(span_fields.offset_candidates) if may_have_spans else []
    word_fields: list[str] = []
    label_fields: list[str] = []
    if options.label_fields or not options.spans_field:
        others = [record for record in sample if not any(record.get(x.field) for x in candidates)]
        word_fields, label_fields = _detect_label_fields(others, text_fields, options)
    if not candidates and not label_fields and may_have_spans:
        candidates = collect(span_fields.offsetless_candidates)
    style, annotated_fields = options.markup, [candidate.text_field for candidate in candidates]
    if not candidates and not label_fields:
        style, annotated_fields = _detect_markup(sample, text_fields, options.markup)
    usual = [name for name in text_fields if norm_key(name) in WORD_KEYS]
    usual.sort(key=lambda name: norm_key(name) not in TEXT_KEYS)
    fallback = usual[:1] or (text_fields[:1] if _has_empty_spans(sample) else [])
    detected = {
        "text_field": names_as_flag(annotated_fields + word_fields or fallback),
        "spans_field": names_as_flag(candidate.field for candidate in candidates),
        "span_keys": span_keys_as_flag(candidate.keys for candidate in candidates),
        "label_fields": names_as_flag(f"{x}=" if "=" in x else x for x in label_fields),
        "markup": style,
    }
    if not candidates and not label_fields and not style and not options.as_is:
        flag = "--as-is" if detected["text_field"] else None
        _check_no_missed_labels(file, sample, text_fields, flag)
    filled: dict[str, Any] = {k: getattr(options, k) or v or None for k, v in detected.items()}
    return replace(options, **filled), any(candidate.counts_tokens for candidate in candidates)


def _possible_spans_fields(sample: list[Record], options: ReadOptions) -> list[str]:
    """The record fields that hold lists or objects, except those known not to hold spans."""
    excluded = {*UNREAD_KEYS, "span_groups", *options.label_roles}
    if 2 * sum(map(_has_real_tokens, sample)) > len(sample):
        excluded.add("tokens")
    nested = commonest_keys(sample, lambda value: isinstance(value, list | dict) and value)
    return [name for name in nested if name not in excluded]


def _sample_records(records: Values) -> list[Record]:
    """Sample records of each structure, since files may be concatenated or start unlabelled."""

    def shape_of(value: Any) -> tuple[Any, ...]:
        first = value[0] if isinstance(value, list) and value else bool(value)
        return tuple(first) if isinstance(first, dict) else (type(first), first is False)

    by_shape: dict[tuple[Any, ...], list[Record]] = defaultdict(list)
    for _, record in records:
        if isinstance(record, dict):
            shape = tuple((name, shape_of(value)) for name, value in record.items())
            is_sampled = shape in by_shape or len(by_shape) < MAX_SHAPES
            if is_sampled and len(by_shape[shape]) < MAX_RECORDS_PER_SHAPE:
                by_shape[shape].append(record)
    return [record for group in by_shape.values() for record in group]


def _rank_text_fields(sample: list[Record]) -> list[str]:
    """The fields that may hold a record's text: those with usual names first, then the longest."""

    def may_be_text(value: Any) -> bool:
        if as_word_list(value):
            value = value[0][0] if isinstance(value[0], list) and value[0] else value[0]
        return isinstance(value, str)

    def sort_key(name: str) -> tuple[int, int]:
        rank = WORD_KEYS.index(norm_key(name)) if norm_key(name) in WORD_KEYS else len(WORD_KEYS)
        return rank, -sum(len(str(record.get(name, "")).split()) for record in sample)

    return sorted(commonest_keys(sample, may_be_text), key=sort_key)[: span_fields.MAX_CANDIDATES]


def _has_real_tokens(record: Record) -> bool:
    """Whether a record's `tokens` field holds tokens, not spans, which cover less of the text."""
    tokens = list(flatten_spans(record.get("tokens")))
    offsets = filter(None, (get_offsets(token, DEFAULT_SPAN_KEYS) for token in tokens))
    strings = [x for key, x in record.items() if norm_key(key) in TEXT_KEYS and isinstance(x, str)]
    n_covered = sum(end - start for start, end in offsets)
    n_covered = n_covered or sum(len(str(token.get("text"))) for token in tokens)
    has_spans_field = any(norm_key(name) in SPAN_KEYS for name in record)
    return has_spans_field or n_covered >= len("".join("".join(strings[:1]).split()))


def _has_empty_spans(sample: list[Record]) -> bool:
    """Whether any record was annotated but may have no spans to identify its text field by."""
    return any("annotation_id" in x or any(x.get(y) == [] for y in SPAN_KEYS) for x in sample)


def _drop_competing_fields(
    file: InputFile, candidates: list[SpanFieldCandidate], sample: list[Record]
) -> list[SpanFieldCandidate]:
    """Where several spans fields occur in the same records, keep only the likeliest.

    A field whose offsets fit the text is preferred, then human annotation over model predictions.
    """

    def rank(candidate: SpanFieldCandidate) -> tuple[bool, bool, int]:
        key = norm_key(candidate.field)
        usual = SPAN_KEYS.index(key) if key in SPAN_KEYS else len(SPAN_KEYS)
        return candidate.score < MIN_FIELD_SCORE, bool(_PREDICTION_FIELD_NAME.search(key)), usual

    kept: list[SpanFieldCandidate] = []
    for candidate in sorted(candidates, key=rank):
        filled = [record for record in sample if record.get(candidate.field)]
        others = {x.field for x in kept} - {candidate.field}
        n_shared = sum(any(isinstance(x.get(name), list | dict) for name in others) for x in filled)
        if n_shared:
            what = f"the spans in {quote(candidate.field)} (see --spans-field)"
            file.diagnostics.note_unread(what, file.name)
        if n_shared < len(filled):
            kept.append(candidate)
    return kept


def _detect_label_fields(
    sample: list[Record], text_fields: list[str], options: ReadOptions
) -> tuple[list[str], list[str]]:
    """Find the field with a record's tokens, and the fields that have a label for each token.

    RETURNS (tuple[list[str], list[str]]): The token field in a list, and the label fields. Both
        are empty if the records have no per-token labels.
    """
    names = list(options.label_roles)
    names = names or commonest_keys(sample, lambda value: value and isinstance(value, list | str))
    ranks = {name: _token_field_rank(sample, name) for name in text_fields}
    for words in sorted(text_fields, key=ranks.__getitem__):
        if ranks[words] < 3 or options.text_field:
            records = [record for record in sample if record.get(words)]
            fields = [name for name in names if name != words and norm_key(name) not in WORD_KEYS]
            if not options.label_fields:
                fields = [name for name in fields if _has_label_per_word(records, words, name)]
            if fields:
                return [words], fields
    return [], []


def _token_field_rank(sample: list[Record], name: str) -> int:
    """Rank a field as the source of a record's tokens, lowest first.

    RETURNS (int): 0 for a token list, 1 for a string, 2 for a list that may be of tags, and 3 for a
        list of entity names from the record's text.
    """
    records = [record for record in sample if isinstance(record.get(name), list)]
    pairs = [(x[name], text) for x in records for text in x.values() if isinstance(text, str)]
    if not records:
        return 1
    spells_text = ("".join(as_word_list(x) or " ") == "".join(text.split()) for x, text in pairs)
    if norm_key(name) in WORD_KEYS or any(spells_text):
        return 0
    return 3 if any(lists_names_in(*pair) for pair in pairs) else 2


def _has_label_per_word(sample: list[Record], words: str, field: str) -> bool:
    """Whether the field `field` holds one label for each token of the field `words`."""
    records = [record for record in sample if record.get(field)]
    pairs = [tokens_and_labels(record[words], record[field]) for record in records]
    is_named = role_from_name(field) in LABEL_ROLES
    are_listed = all(isinstance(x[name], list) for x in records for name in (words, field))
    labels = [label for _, label_list in pairs for label in label_list]
    are_spans = 2 * sum(map(is_span_label, labels)) > len(labels)
    if not labels or sum(is_span_label(x) for tokens, _ in pairs for x in tokens) > len(labels) / 2:
        return False
    if is_named and (are_listed or are_spans):
        return True
    # One label for one word may be the whole text's class, so it counts only if both are lists.
    lengths_match = [len(x) == len(y) and (len(x) > 1 or are_listed) for x, y in pairs]
    is_list = all(isinstance(record[field], list) for record in records)
    return (is_named or are_spans or is_list) and mean(lengths_match) > 0.5


def _detect_markup(
    sample: list[Record], text_fields: list[str], wanted: str | None
) -> tuple[str | None, list[str]]:
    """Detect inline span markup, in the style `wanted` if that is set.

    RETURNS (tuple[str | None, list[str]]): The style, and a list of the field that has the markup.
        The list is empty if under a tenth of the records have any.
    """
    counts = {
        (style, name): sum(markup.has_markup(get_text(x, name), style) for x in sample)
        for style, name in product([wanted] if wanted else markup.STYLES, text_fields)
    }
    style, name = max(counts, key=counts.__getitem__, default=(None, ""))
    is_common = style and counts[style, name] >= len(sample) / 10
    return (style, [name]) if is_common else (wanted, [])


def _check_no_missed_labels(
    file: InputFile, sample: list[Record], text_fields: list[str], flag: str | None
) -> None:
    """Refuse a file in which no labels were detected, if its records clearly have some."""
    unread = {"tokens", "sents", "span_groups", *UNREAD_KEYS}
    for record in sample:
        text = max((get_text(record, name) for name in text_fields), key=len, default="")
        if names := [x for x in record if x not in unread and holds_labels(record[x], text)]:
            cause = "holds labels in a shape that is not read, or for a text in no field beside it"
            reject_file(file, f"no labels were read, though {quote(names[0])} {cause}", flag)
        if holds_labels({k: v for k, v in record.items() if not isinstance(v, dict | list)}, text):
            cause = "each record has the offsets of a single span, or the same columns repeated"
            reject_file(file, f"no labels were read, since {cause}", flag)
