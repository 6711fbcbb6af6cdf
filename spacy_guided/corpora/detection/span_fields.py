"""The ways in which one field may be read as spans, each with a score.

Keys are scored by whether their offsets slice the right words from the text. Usual key names only
settle close calls.
"""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice, permutations, product
from statistics import mean
from typing import Any, NamedTuple

from ...tokenization.unspaced_scripts import is_mostly_unspaced, is_unspaced
from ..formats.item_types import Mark, has_surrogate
from ..formats.offset_units import OF_CHARACTERS, OF_TOKENS, has_words, in_characters
from ..formats.records import SPAN_KEYS, WORD_KEYS, Record, are_segments, key_of, words_in
from ..formats.span_notations import Keys, Span, flat_spans, is_whole, offsets_of, places_of
from ..options import ReadOptions
from .sanity_checks import ID

N_KINDS, N_SPANS, MOST_CANDIDATES = 30, 40, 8
# A way's score is the mean over its spans. One scores 1 inside its text, and 1 for each end at a
# word's edge. Token offsets always fall on edges, so they get a fixed score in place of that.
TOKENS_OF_A_LIST, TOKENS_OF_A_TEXT = 2.5, 2.0
QUOTED = 8  # added if the span quotes the words at its offsets
PLAUSIBLE = 1.9  # the score from which a field with no usual name is taken for spans
# Bonuses that settle close calls. Few spans fit any keys, so the keys' names then count for more.
USUAL_TEXT_FIELD, USUAL_KEYS, USUAL_KEYS_OF_ONE_SPAN, TEXT_LIKE_AN_ID = 0.3, 0.6, 1.8, -1.5
# The share of names that must occur in their text: under a usual field name, and under any other.
MIN_FOUND_IF_NAMED, MIN_FOUND = 0.5, 0.9
_UNITS = OF_CHARACTERS + OF_TOKENS
_ROLES = {"start": "start|begin|from|offset$", "end": "end|stop|to$", "length": "len"}
_LABEL_NAMES = ["label", "entity$", "type", "tag", "entity|categor|class|slot|kind"]
_NAMES_SPANS = re.compile("ent|span|label|ner|annot|mention|slot|output|answer|result|tag")
_UNSAYABLE = re.compile("[,;=]|^$")  # keys that --span-keys cannot express
Sample = list[tuple[Record, Span]]


class SpanFieldCandidate(NamedTuple):
    """One way to read the spans of a field."""

    score: float
    field: str
    text_field: str
    keys: Keys
    counts_tokens: bool = False


def field_names(dicts: Iterable[dict[str, Any]], is_wanted: Any) -> list[str]:
    """The names of the fields whose values pass `is_wanted`, commonest first."""
    counts = Counter(name for own in dicts for name, value in own.items() if is_wanted(value))
    return [name for name, _ in counts.most_common(N_KINDS)]


def text_in(record: Record, name: str) -> tuple[str, list[str] | None]:
    words = words_in(value := record.get(name))
    return " ".join(words) if words else value if isinstance(value, str) else "", words


def ways_by_offsets(
    sample: list[Record], field: str, texts: list[str], given: ReadOptions
) -> Iterator[SpanFieldCandidate]:
    """Ways to read spans by offsets: first for the commonest kind, then for those left unread."""
    unread, is_usual = _spans_in(sample, field), key_of(field) in SPAN_KEYS or given.spans_field
    for _ in range(MOST_CANDIDATES):
        kinds = Counter(_numbers_of(span) for _, span in unread)
        if not (numbers := max(kinds, key=lambda x: (len(x) > 1, kinds[x]), default=None)):
            return
        spans = [pair for pair in unread if _numbers_of(pair[1]) == numbers]
        spans = spans[:: len(spans) // N_SPANS + 1]
        pairs: list[Keys] = [x for x in given.keys if "start" in x] or [
            {"start": a, role: b} for a, b in permutations(numbers, 2) for role in ("end", "length")
        ]
        tried = (_tried(spans, field, x, keys) for keys, x in product(pairs, texts) if x != field)
        best = max(tried, key=lambda way: way.score + _merit(way, spans), default=None)
        if not best or not (
            keys := best.keys if given.keys else _with_label(spans, best.text_field, best.keys)
        ):
            return
        is_named = any(isinstance(span.get(keys["label"]), str | list) for _, span in spans)
        if not (is_usual or best.score > QUOTED / 2 or (best.score > PLAUSIBLE and is_named)):
            return
        yield best._replace(keys=keys)
        unread = [x for x in unread if keys["label"] not in x[1] or not offsets_of(x[1], keys)]


def _spans_in(sample: list[Record], field: str) -> Sample:
    return [(x, span) for x in sample for span in islice(flat_spans(x.get(field)), N_SPANS // 4)]


def _numbers_of(span: Span) -> tuple[str, ...]:
    keys = (key for key, value in span.items() if is_whole(value) and not _UNSAYABLE.search(key))
    return tuple(islice(keys, MOST_CANDIDATES))


def _tried(spans: Sample, field: str, text_field: str, keys: Keys) -> SpanFieldCandidate:
    totals = dict.fromkeys(_UNITS, 0.0)
    for record, span in spans:
        (text, words), offsets = text_in(record, text_field), offsets_of(span, keys)
        if not offsets or offsets[0] > offsets[1] or has_surrogate(text):
            continue
        quotes = _possible_quotes(span)
        for unit in _UNITS:
            ((start, end, *_),) = in_characters(unit, text, words, [Mark(*offsets, "")])
            if 0 <= start < end <= len(text):
                is_quoted = any(has_words(text, start, end, x) for x in quotes)
                totals[unit] += _fit(unit, text, bool(words), start, end) + QUOTED * is_quoted
    unit = max(_UNITS, key=totals.__getitem__)
    return SpanFieldCandidate(
        totals[unit] / len(spans), field, text_field, keys, unit.startswith("tokens")
    )


def _possible_quotes(span: Span) -> list[str]:
    """The strings that may quote the span's text. A lone one is the label, unless a list is."""
    strings = [x for x in span.values() if isinstance(x, str) and x.strip()]
    return strings if len(strings) > 1 or list in map(type, span.values()) else []


def _fit(unit: str, text: str, is_joined: bool, start: int, end: int) -> float:
    """How well offsets fit word edges. `is_joined` means that the text came as a token list."""
    if unit.startswith("tokens"):
        return TOKENS_OF_A_LIST if is_joined else TOKENS_OF_A_TEXT
    return (not is_joined) + _is_edge(text, start, start) + _is_edge(text, end, end - 1)


def _is_edge(text: str, offset: int, inside: int) -> bool:
    pair = text[max(offset - 1, 0) : offset + 1]
    is_one_kind = len(pair) == 2 and (pair.isalpha() or pair.isdigit())
    is_between = not is_one_kind or any(map(is_unspaced, pair))
    return is_between and not text[inside].isspace()


def _merit(way: SpanFieldCandidate, spans: Sample) -> float:
    """A bonus for usual key and field names."""
    (_, first), (role, second) = list(way.keys.items())[:2]
    is_usual = re.search(_ROLES["start"], first.lower()) and re.search(
        _ROLES.get(role, "$^"), second.lower()
    )
    are_neighbours = (
        role == "end" and first[:-1] == second[:-1] and ord(second[-1]) - ord(first[-1]) == 1
    )
    values = [x[way.text_field] for x, _ in spans if isinstance(x.get(way.text_field), str)]
    is_named = key_of(way.text_field) in WORD_KEYS
    is_like_id = values and not any(" " in x or is_mostly_unspaced(x) for x in values)
    merit = USUAL_KEYS + USUAL_KEYS_OF_ONE_SPAN / len(spans) if is_usual or are_neighbours else 0
    return merit + (USUAL_TEXT_FIELD if is_named else TEXT_LIKE_AN_ID if is_like_id else 0)


def _with_label(spans: Sample, text_field: str, keys: Keys) -> Keys | None:
    """`keys` plus the label's key and any key that quotes the text. None if there is no label."""
    names = field_names(
        (span for _, span in spans), lambda x: isinstance(x, str | int | float | list)
    )
    names = [x for x in names if x not in keys.values() and not _UNSAYABLE.search(x)]

    def share_quoting(name: str) -> float:
        pairs = ((span.get(name), text_in(record, text_field)[0]) for record, span in spans)
        return mean(
            isinstance(x, str) and bool(places_of(x, text) or len(x) > 3 and x in text)
            for x, text in pairs
        )

    def rank_of(name: str) -> int:
        usual = (i for i, x in enumerate(_LABEL_NAMES) if re.search(x, name.lower()))
        return next(usual, len(_LABEL_NAMES))

    def doubts(name: str) -> tuple[bool, bool, bool, int, int]:
        """A sort key: the reasons to doubt that this key holds the label, the strongest first."""
        values = [span[name] for _, span in spans if name in span]
        is_odd = rank_of(name) == len(_LABEL_NAMES)
        is_number = not any(isinstance(x, str | list) and not is_whole(x) for x in values)
        return is_odd and is_number, is_odd, is_number, rank_of(name), len(set(map(str, values)))

    words = max(names, key=lambda x: (x == "text", share_quoting(x)), default="")
    is_quote = len(names) > 1 and (words == "text" or share_quoting(words) >= MIN_FOUND_IF_NAMED)
    if "words" not in keys and is_quote:
        keys, names = {**keys, "words": words}, [name for name in names if name != words]
    label = min(names, key=doubts, default=None)
    # A number is taken for the label only if its key has a usual name, or is an index in a list.
    if label is None or (not label.isdigit() and doubts(label)[0]):
        return None
    return {**keys, "label": next((x for x in names if _names_ids(spans, x, label)), label)}


def _names_ids(spans: Sample, name: str, label: str) -> bool:
    """Whether the key `label` holds ids, and the key `name` has one name for each of them."""
    pairs = {(str(span.get(label)), str(span.get(name))) for _, span in spans}
    ids, names = (set(side) for side in zip(*pairs, strict=True))
    is_one_to_one = len(ids) == len(pairs) == len(names) < len(spans)
    is_usual = len(ids) > 1 or "name" in name.lower()
    numbered = {x for x in ids | names if is_whole(x) or ID.fullmatch(x)}
    return is_one_to_one and is_usual and ids <= numbered and names.isdisjoint(numbered)


def ways_by_words(
    sample: list[Record], field: str, texts: list[str], given: ReadOptions
) -> Iterator[SpanFieldCandidate]:
    """Ways to read spans with no offsets: as segments of the text, or as names to find in it."""
    spans = _spans_in(sample, field)
    if any(are_segments(record.get(field)) for record in sample):
        if keys := given.keys[0] if given.keys else _with_label(spans, "", {"words": "text"}):
            yield SpanFieldCandidate(QUOTED, field, field, keys)
        return
    is_named = bool(_NAMES_SPANS.search(field.lower()) or given.spans_field)
    spans = spans[:: len(spans) // N_SPANS + 1]
    for name in (x for x in texts if x != field and spans):
        keys = given.keys[0] if given.keys else _with_label(spans, name, {})
        if keys and "words" in keys and "start" not in keys:
            names = ((str(span.get(keys["words"], "")), text_in(x, name)[0]) for x, span in spans)
            share = mean(bool(places_of(*pair)) for pair in names)
            is_listed = not any(isinstance(record.get(field), dict) for record in sample)
            least = MIN_FOUND_IF_NAMED if is_named else MIN_FOUND
            if given.keys or (share >= least and (is_named or is_listed)):
                yield SpanFieldCandidate(QUOTED * share, field, name, keys)
                return
