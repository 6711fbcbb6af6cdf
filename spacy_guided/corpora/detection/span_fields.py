"""Scoring the candidate ways to read one field of a record as spans.

Keys are scored by whether their offsets slice the right words from the text. Usual key names only
settle close calls.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from itertools import islice, permutations, product
from statistics import mean
from typing import Any, NamedTuple

from ...tokenization.unspaced_scripts import is_mostly_unspaced, is_unspaced
from ..formats.alignment import find_occurrences
from ..formats.field_keys import SPAN_KEYS, WORD_KEYS, norm_key
from ..formats.item_types import TextSpan, has_surrogate
from ..formats.offset_units import CHAR_UNITS, TOKEN_UNITS, matches_quote, to_char_offsets
from ..formats.records import Record, are_segments, as_word_list
from ..formats.span_notations import SpanDict, SpanKeys, flatten_spans, get_offsets, is_integer
from ..options import ReadOptions
from .sanity_checks import OPAQUE_ID

MAX_SHAPES, N_SPANS_SCORED, MAX_CANDIDATES = 30, 40, 8
# Token offsets always fall on word edges, so they get a fixed score.
TOKEN_LIST_SCORE, SPLIT_TEXT_SCORE = 2.5, 2.0
QUOTE_BONUS = 8  # added if the span quotes the words at its offsets
MIN_FIELD_SCORE = 1.9  # the score from which a field with no usual name is taken for spans
# Bonuses that settle close calls. Few spans fit any keys, so the keys' names then count for more.
TEXT_NAME_BONUS, KEY_NAME_BONUS, FEW_SPANS_BONUS, ID_LIKE_TEXT_PENALTY = 0.3, 0.6, 1.8, -1.5
# The share of names that must occur in their text: under a usual field name, and under any other.
MIN_MATCH_RATE_IF_NAMED, MIN_MATCH_RATE = 0.5, 0.9
_OFFSET_UNITS = CHAR_UNITS + TOKEN_UNITS
_OFFSET_KEY_NAMES = {"start": "start|begin|from|offset$", "end": "end|stop|to$", "length": "len"}
_LABEL_KEY_NAMES = ["label", "entity$", "type", "tag", "entity|categor|class|slot|kind"]
_SPANS_FIELD_NAME = re.compile("ent|span|label|ner|annot|mention|slot|output|answer|result|tag")
_UNSUPPORTED_KEY = re.compile("[,;=]|^$")  # keys that --span-keys cannot express
SpanSample = list[tuple[Record, SpanDict]]


class SpanFieldCandidate(NamedTuple):
    """One possible way to read a record field as spans: which text they index, and by which keys.

    score: The mean over the sampled spans. A span scores 1 for lying inside its text, 1 for each
        end at a word's edge, and `QUOTE_BONUS` if it quotes the words at its offsets.
    counts_tokens: Whether the offsets count tokens.
    """

    score: float
    field: str
    text_field: str
    keys: SpanKeys
    counts_tokens: bool = False


def commonest_keys(dicts: Iterable[dict[str, Any]], keep: Callable[[Any], object]) -> list[str]:
    """The keys in the dicts whose values pass the test `keep`, commonest first."""
    counts = Counter(name for fields in dicts for name, value in fields.items() if keep(value))
    return [name for name, _ in counts.most_common(MAX_SHAPES)]


def get_text(record: Record, name: str) -> str:
    """The text in a record's field, with a token list joined by spaces. "" for other values."""
    value = record.get(name)
    return value if isinstance(value, str) else " ".join(as_word_list(value) or ())


def offset_candidates(
    sample: list[Record], field: str, text_fields: list[str], options: ReadOptions
) -> Iterator[SpanFieldCandidate]:
    """Yield the best way to read a field as spans with offsets, for each set of keys that they use.

    The commonest kind of span comes first, then any spans that its keys leave unread.
    """
    unread = _sample_spans(sample, field)
    text_fields = [name for name in text_fields if name != field]
    is_usual = norm_key(field) in SPAN_KEYS or options.spans_field
    for _ in range(MAX_CANDIDATES):
        counts = Counter(_integer_keys(span) for _, span in unread)
        if not (int_keys := max(counts, key=lambda x: (len(x) > 1, counts[x]), default=None)):
            return
        spans = [pair for pair in unread if _integer_keys(pair[1]) == int_keys]
        spans = spans[:: len(spans) // N_SPANS_SCORED + 1]
        pairs = product(permutations(int_keys, 2), ("end", "length"))
        choices = [keys for keys in options.span_key_maps if "start" in keys]
        choices = choices or [{"start": first, role: second} for (first, second), role in pairs]
        scored = [_score_keys(spans, field, name, keys) for keys in choices for name in text_fields]
        if not scored:
            return
        best = max(
            scored, key=lambda candidate: candidate.score + _usual_name_bonus(candidate, spans)
        )
        keys = (
            best.keys
            if options.span_key_maps
            else _add_label_key(spans, best.text_field, best.keys)
        )
        if not keys:
            return
        is_named = any(isinstance(span.get(keys["label"]), str | list) for _, span in spans)
        min_score = MIN_FIELD_SCORE if is_named else QUOTE_BONUS / 2
        if not is_usual and best.score <= min_score:
            return
        yield best._replace(keys=keys)
        unread = [x for x in unread if keys["label"] not in x[1] or not get_offsets(x[1], keys)]


def _sample_spans(sample: list[Record], field: str) -> SpanSample:
    """The first few spans in each record's field, as (record, span) pairs."""
    limit = N_SPANS_SCORED // 4
    return [(x, span) for x in sample for span in islice(flatten_spans(x.get(field)), limit)]


def _integer_keys(span: SpanDict) -> tuple[str, ...]:
    """The keys of a span that hold integers, and so may be its offsets."""
    keys = (key for key in span if is_integer(span[key]) and not _UNSUPPORTED_KEY.search(key))
    return tuple(islice(keys, MAX_CANDIDATES))


def _score_keys(spans: SpanSample, field: str, text_key: str, keys: SpanKeys) -> SpanFieldCandidate:
    """Score how well the offsets under `keys` fit the text, in the offset unit that fits best."""
    totals = dict.fromkeys(_OFFSET_UNITS, 0.0)
    for record, span in spans:
        text, offsets = get_text(record, text_key), get_offsets(span, keys)
        if not offsets or offsets[0] > offsets[1] or has_surrogate(text):
            continue
        words, quotes = as_word_list(record.get(text_key)), _possible_quotes(span)
        for unit in _OFFSET_UNITS:
            ((start, end, *_),) = to_char_offsets(unit, text, words, [TextSpan(*offsets, "")])
            if 0 <= start < end <= len(text):
                is_quoted = any(matches_quote(text, start, end, x) for x in quotes)
                totals[unit] += _edge_score(unit, text, words, start, end) + QUOTE_BONUS * is_quoted
    unit, total = max(totals.items(), key=lambda pair: pair[1])
    return SpanFieldCandidate(total / len(spans), field, text_key, keys, unit in TOKEN_UNITS)


def _possible_quotes(span: SpanDict) -> list[str]:
    """A span's strings that may quote its text. With no list beside it, a lone one is the label."""
    strings = [x for x in span.values() if isinstance(x, str) and x.strip()]
    return strings if len(strings) > 1 or list in map(type, span.values()) else []


def _edge_score(unit: str, text: str, words: list[str] | None, start: int, end: int) -> float:
    """Score how well a span's character offsets fall on word boundaries.

    words (list[str] | None): The tokens, if the text was made by joining a token list.
    """
    if unit.startswith("tokens"):
        return TOKEN_LIST_SCORE if words else SPLIT_TEXT_SCORE
    return (not words) + _is_word_edge(text, start, start) + _is_word_edge(text, end, end - 1)


def _is_word_edge(text: str, offset: int, inside: int) -> bool:
    """Whether `offset` is a word boundary, and the span's character at `inside` is not a space."""
    pair = text[max(offset - 1, 0) : offset + 1]
    is_same_class = len(pair) == 2 and (pair.isalpha() or pair.isdigit())
    is_between = not is_same_class or any(map(is_unspaced, pair))
    return is_between and not text[inside].isspace()


def _usual_name_bonus(candidate: SpanFieldCandidate, spans: SpanSample) -> float:
    """A tie-breaking score bonus for a span reading whose keys and text field have usual names."""
    (_, first), (role, second) = list(candidate.keys.items())[:2]
    patterns = _OFFSET_KEY_NAMES["start"], _OFFSET_KEY_NAMES.get(role, "$^")
    is_usual = all(map(re.search, patterns, (first.lower(), second.lower())))
    are_consecutive = first[:-1] == second[:-1] and ord(second[-1]) - ord(first[-1]) == 1
    bonus = 0.0
    if is_usual or (role == "end" and are_consecutive):
        bonus = KEY_NAME_BONUS + FEW_SPANS_BONUS / len(spans)
    if norm_key(candidate.text_field) in WORD_KEYS:
        return bonus + TEXT_NAME_BONUS
    values = [text for x, _ in spans if isinstance(text := x.get(candidate.text_field), str)]
    is_like_id = values and not any(" " in text or is_mostly_unspaced(text) for text in values)
    return bonus + ID_LIKE_TEXT_PENALTY if is_like_id else bonus


def _add_label_key(spans: SpanSample, text_field: str, keys: SpanKeys) -> SpanKeys | None:
    """Extend `keys` with the span key for the label, and any that quotes the span's text.

    RETURNS (SpanKeys | None): The extended keys, or None if no key looks like a label.
    """
    dicts = (span for _, span in spans)
    names = commonest_keys(dicts, lambda value: isinstance(value, str | int | float | list))
    names = [x for x in names if x not in keys.values() and not _UNSUPPORTED_KEY.search(x)]

    def match_rate(name: str) -> float:
        pairs = ((span.get(name), get_text(record, text_field)) for record, span in spans)
        return mean(
            isinstance(x, str) and bool(find_occurrences(x, text) or (len(x) > 3 and x in text))
            for x, text in pairs
        )

    def label_penalties(name: str) -> tuple[bool, bool, bool, int, int]:
        """A sort key that is lowest for the span key most likely to hold the label."""
        values = [span[name] for _, span in spans if name in span]
        ranks = [i for i, usual in enumerate(_LABEL_KEY_NAMES) if re.search(usual, name.lower())]
        is_number = not any(isinstance(x, str | list) and not is_integer(x) for x in values)
        n_distinct = len(set(map(str, values)))
        return is_number and not ranks, not ranks, is_number, min(ranks, default=0), n_distinct

    words = max(names, key=lambda x: (x == "text", match_rate(x)), default="")
    may_be_quote = len(names) > 1 and "words" not in keys
    if may_be_quote and (words == "text" or match_rate(words) >= MIN_MATCH_RATE_IF_NAMED):
        keys, names = {**keys, "words": words}, [name for name in names if name != words]
    label = min(names, key=label_penalties, default=None)
    # A number is taken for the label only if its key has a usual name, or is an index in a list.
    if label is None or (not label.isdigit() and label_penalties(label)[0]):
        return None
    return {**keys, "label": next((x for x in names if _has_names_for_ids(spans, x, label)), label)}


def _has_names_for_ids(spans: SpanSample, name: str, label: str) -> bool:
    """Whether the span key `label` holds ids, and the key `name` has one name for each id."""
    pairs = {(str(span.get(label)), str(span.get(name))) for _, span in spans}
    ids, names = (set(side) for side in zip(*pairs, strict=True))
    is_one_to_one = len(ids) == len(pairs) == len(names) < len(spans)
    is_usual = len(ids) > 1 or "name" in name.lower()
    numbered = {x for x in ids | names if is_integer(x) or OPAQUE_ID.fullmatch(x)}
    return is_one_to_one and is_usual and ids <= numbered and names.isdisjoint(numbered)


def offsetless_candidates(
    sample: list[Record], field: str, text_fields: list[str], options: ReadOptions
) -> Iterator[SpanFieldCandidate]:
    """Yield a way to read a field as spans without offsets: text segments, or names to look up."""
    spans = _sample_spans(sample, field)
    if any(are_segments(record.get(field)) for record in sample):
        keys = (
            options.span_key_maps[0]
            if options.span_key_maps
            else _add_label_key(spans, "", {"words": "text"})
        )
        if keys:
            yield SpanFieldCandidate(QUOTE_BONUS, field, field, keys)
        return
    is_named = bool(_SPANS_FIELD_NAME.search(field.lower()) or options.spans_field)
    min_rate = MIN_MATCH_RATE_IF_NAMED if is_named else MIN_MATCH_RATE
    spans = spans[:: len(spans) // N_SPANS_SCORED + 1]
    for name in text_fields:
        if name == field or not spans:
            continue
        keys = (
            options.span_key_maps[0] if options.span_key_maps else _add_label_key(spans, name, {})
        )
        if keys and "words" in keys and "start" not in keys:
            pairs = ((str(span.get(keys["words"], "")), get_text(x, name)) for x, span in spans)
            rate = mean(bool(find_occurrences(*pair)) for pair in pairs)
            is_listed = not any(isinstance(record.get(field), dict) for record in sample)
            if options.span_key_maps or (rate >= min_rate and (is_named or is_listed)):
                yield SpanFieldCandidate(QUOTE_BONUS * rate, field, name, keys)
                return
