"""Which fields of a file's records hold the text and its labels.

It tries which fields slice a text into what the spans say. Usual names only settle close calls.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice, permutations, product
from statistics import mean
from typing import Any, NamedTuple

from ...errors import CorpusError, quote
from ...tokens.unspaced import is_mostly_unspaced, is_unspaced
from ..formats import markup
from ..formats.kinds import Mark
from ..formats.marks import Keys, Span, flat_spans, is_whole, offsets_of, places_of
from ..formats.records import (
    OTHER_ANNOTATION,
    SPAN_KEYS,
    TEXT_KEYS,
    WORD_KEYS,
    Record,
    are_segments,
    key_of,
    tokens_and_labels,
    words_in,
)
from ..formats.units import has_words, in_characters
from ..options import ReadOptions, keys_as_flag, names_as_flag
from ..origin import Origin, Place
from ..schemes import is_span_label
from .roles import LABEL_ROLES, role_of_name

N_KINDS, N_OF_A_KIND, N_SPANS, MOST_CANDIDATES = 30, 40, 40, 8
# A span scores 1 inside its text, 1 for each end at a word's edge, and this if it quotes its words.
QUOTED, PLAUSIBLE, USUAL_NAME = 8, 1.9, 0.3
_UNITS = ["characters", "characters-inclusive", "utf-16", "lf", "crlf", "bytes"]
_UNITS += ["tokens", "tokens-inclusive"]
_ROLES = {"start": "start|begin|from|offset$", "end": "end|stop|to$", "length": "len"}
_LABEL_NAMES = ["label", "entity$", "type", "tag", "entity|categor|class|slot|kind"]
_NAMES_SPANS = re.compile("ent|span|label|ner|annot|mention|slot|output|answer|result|tag")
_NAMES_GUESSES = re.compile("^spans$|pred|guess|suggest|model|auto|silver")
_UNSAYABLE = re.compile("[,;=]|^$")  # in --span-keys
Sample = list[tuple[Record, Span]]


class Way(NamedTuple):
    """One way to read the spans of a field."""

    score: float
    field: str
    text_field: str
    keys: Keys
    counts_tokens: bool = False


def detect_fields(file: Origin, records: Iterable[tuple[Place, Any]]) -> tuple[ReadOptions, bool]:
    """The options with the fields filled in, and whether the offsets count tokens."""
    given, sample = file.options, _sample(records)
    texts = list(given.text_fields) or _text_fields(sample)
    fields = given.spans_fields or [
        name
        for name in _names(sample, lambda x: isinstance(x, list | dict) and x)
        if name not in (*OTHER_ANNOTATION, "span_groups", *given.label_roles)
    ]
    if not given.spans_field and 2 * sum(map(_are_tokens, sample)) > len(sample):
        fields = [name for name in fields if name != "tokens"]
    is_open = not given.markup and not (given.label_fields and not given.spans_field)
    ways = [x for name in fields * is_open for x in _by_offsets(sample, name, texts, given)]
    ways = _without_rivals(file, ways, sample)
    found = [way.text_field for way in ways]
    others = [x for x in sample if not any(x.get(way.field) for way in ways)]
    words, labels = (
        _label_lists(others, texts, given)
        if not given.spans_field or given.label_fields
        else ([], [])
    )
    if not ways and not labels and is_open:
        ways = _without_rivals(
            file, [x for y in fields for x in _by_words(sample, y, texts, given)], sample
        )
        found = [way.text_field for way in ways]
    style = given.markup
    if not ways and not labels:
        style, found = _markup(sample, texts, given.markup)
    usual = sorted(
        (x for x in texts if key_of(x) in WORD_KEYS), key=lambda x: key_of(x) not in TEXT_KEYS
    )
    chosen = {
        "text_field": names_as_flag(
            found + words or usual[:1] or texts[:1] * _has_empty_spans(sample)
        ),
        "spans_field": names_as_flag(way.field for way in ways),
        "span_keys": keys_as_flag(way.keys for way in ways),
        "label_fields": names_as_flag(name + "=" * ("=" in name) for name in labels),
        "markup": style,
    }
    if not ways and not labels and not style:
        _check_no_spans(file, sample, fields)
    filled: Any = {name: getattr(given, name) or value or None for name, value in chosen.items()}
    return replace(given, **filled), any(way.counts_tokens for way in ways)


def _sample(records: Iterable[tuple[Place, Any]]) -> list[Record]:
    """Some of each kind, since files get joined, and the first may be yet to be annotated."""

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


def _names(dicts: Iterable[dict[str, Any]], is_wanted: Any) -> list[str]:
    """The commonest first."""
    counts = Counter(name for own in dicts for name, value in own.items() if is_wanted(value))
    return [name for name, _ in counts.most_common(N_KINDS)]


def _text_fields(sample: list[Record]) -> list[str]:
    """The likeliest first: a usual name, and else the most words."""
    names = _names(sample, lambda x: isinstance(x, str) or (words_in(x) and _has_word(x)))

    def merit(name: str) -> tuple[int, int]:
        rank = WORD_KEYS.index(key_of(name)) if key_of(name) in WORD_KEYS else len(WORD_KEYS)
        return rank, -sum(len(str(record.get(name, "")).split()) for record in sample)

    return sorted(names, key=merit)[:MOST_CANDIDATES]


def _has_word(value: list[Any]) -> bool:
    return isinstance(value[0][0] if isinstance(value[0], list) and value[0] else value[0], str)


def _has_empty_spans(sample: list[Record]) -> bool:
    """A text with no spans cannot show which field it is in."""
    return any("annotation_id" in x or any(x.get(y) == [] for y in SPAN_KEYS) for x in sample)


def _text_of(record: Record, name: str) -> tuple[str, list[str] | None]:
    words = words_in(value := record.get(name))
    return " ".join(words) if words else value if isinstance(value, str) else "", words


def _by_offsets(
    sample: list[Record], field: str, texts: list[str], given: ReadOptions
) -> Iterator[Way]:
    """The commonest kind of span first, and then those that its keys do not read."""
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


def _are_tokens(record: Record) -> bool:
    """Some tools keep their spans under `tokens`, but those leave most of the text out."""
    tokens = list(flat_spans(record.get("tokens")))
    places = filter(None, (offsets_of(token, {"start": "start", "end": "end"}) for token in tokens))
    texts = [x for key, x in record.items() if key_of(key) in TEXT_KEYS and isinstance(x, str)]
    n_covered = sum(end - start for start, end in places) or sum(
        len(str(x.get("text"))) for x in tokens
    )
    has_other = any(key_of(name) in SPAN_KEYS for name in record)
    return has_other or n_covered >= len("".join("".join(texts[:1]).split()))


def _tried(spans: Sample, field: str, text_field: str, keys: Keys) -> Way:
    totals = dict.fromkeys(_UNITS, 0.0)
    for record, span in spans:
        (text, words), offsets = _text_of(record, text_field), offsets_of(span, keys)
        if not offsets or offsets[0] > offsets[1] or not text.isascii() and _is_broken(text):
            continue
        quotes = [x for x in span.values() if isinstance(x, str) and x.strip()]
        quotes = (
            quotes if len(quotes) > 1 or list in map(type, span.values()) else []
        )  # one is the label
        for unit in _UNITS:
            ((start, end, *_),) = in_characters(unit, text, words, [Mark(*offsets, "")])
            if 0 <= start < end <= len(text):
                if unit.startswith("tokens"):  # any number falls on a token's edge
                    score = 2.5 if words else 2.0
                else:
                    score = (
                        (not words) + _is_edge(text, start, start) + _is_edge(text, end, end - 1)
                    )
                is_quoted = any(has_words(text, start, end, x) for x in quotes)
                totals[unit] += score + QUOTED * is_quoted
    unit = max(_UNITS, key=totals.__getitem__)
    return Way(totals[unit] / len(spans), field, text_field, keys, unit.startswith("tokens"))


def _is_broken(text: str) -> bool:
    return bool(re.search("[\ud800-\udfff]", text))


def _is_edge(text: str, offset: int, inside: int) -> bool:
    pair = text[max(offset - 1, 0) : offset + 1]
    is_between = len(pair) < 2 or not pair.isalnum() or any(map(is_unspaced, pair))
    return is_between and not text[inside].isspace()


def _merit(way: Way, spans: Sample) -> float:
    """On a few spans any keys may fit by chance, so the usual ones then count for more."""
    (_, first), (role, second) = list(way.keys.items())[:2]
    is_usual = re.search(_ROLES["start"], first.lower()) and re.search(
        _ROLES.get(role, "$^"), second.lower()
    )
    are_neighbours = (
        role == "end" and first[:-1] == second[:-1] and ord(second[-1]) - ord(first[-1]) == 1
    )
    values = [x[way.text_field] for x, _ in spans if isinstance(x.get(way.text_field), str)]
    is_named = key_of(way.text_field) in WORD_KEYS
    is_id = values and not is_named and not any(" " in x or is_mostly_unspaced(x) for x in values)
    return USUAL_NAME * (
        (2 + 6 / len(spans)) * bool(is_usual or are_neighbours) + is_named - 5 * bool(is_id)
    )


def _with_label(spans: Sample, text_field: str, keys: Keys) -> Keys | None:
    """Add the key that quotes the text, if any does, and that of the label."""
    names = _names((span for _, span in spans), lambda x: isinstance(x, str | int | float | list))
    names = [x for x in names if x not in keys.values() and not _UNSAYABLE.search(x)]

    def share_quoting(name: str) -> float:
        pairs = ((span.get(name), _text_of(record, text_field)[0]) for record, span in spans)
        return mean(
            isinstance(x, str) and bool(places_of(x, text) or len(x) > 3 and x in text)
            for x, text in pairs
        )

    def merit(name: str) -> tuple[Any, ...]:
        values = [span[name] for _, span in spans if name in span]
        rank = next((i for i, x in enumerate(_LABEL_NAMES) if re.search(x, name.lower())), 9)
        is_text = any(isinstance(x, str | list) and not is_whole(x) for x in values)
        return rank == 9 and not is_text, rank == 9, not is_text, rank, len(set(map(str, values)))

    words = max(names, key=lambda x: (x == "text", share_quoting(x)), default="")
    is_quote = len(names) > 1 and (words == "text" or share_quoting(words) >= 0.5)
    if "words" not in keys and is_quote:
        keys, names = {**keys, "words": words}, [name for name in names if name != words]
    label = min(names, key=merit, default=None)
    # Of bare numbers, only the last of a list is taken for a label.
    is_label = label is not None and (label.isdigit() or not merit(label)[0])
    return {**keys, "label": str(label)} if is_label else None


def _by_words(
    sample: list[Record], field: str, texts: list[str], given: ReadOptions
) -> Iterator[Way]:
    """Segments of the text, or names to look for in it."""
    spans = _spans_in(sample, field)
    if any(are_segments(record.get(field)) for record in sample):
        if keys := given.keys[0] if given.keys else _with_label(spans, "", {"words": "text"}):
            yield Way(QUOTED, field, field, keys)
        return
    is_named = bool(_NAMES_SPANS.search(field.lower()) or given.spans_field)
    spans = spans[:: len(spans) // N_SPANS + 1]
    for name in (x for x in texts if x != field and spans):
        keys = given.keys[0] if given.keys else _with_label(spans, name, {})
        if keys and "words" in keys and "start" not in keys:
            names = ((str(span.get(keys["words"], "")), _text_of(x, name)[0]) for x, span in spans)
            share = mean(bool(places_of(*pair)) for pair in names)
            is_listed = not any(isinstance(record.get(field), dict) for record in sample)
            if given.keys or (share >= 0.5 and is_named) or (share >= 0.9 and is_listed):
                yield Way(QUOTED * share, field, name, keys)
                return


def _without_rivals(file: Origin, ways: list[Way], sample: list[Record]) -> list[Way]:
    """Of fields in the same records, one that fits comes first, and a person's before a model's."""

    def rank(way: Way) -> tuple[bool, bool, int]:
        key = key_of(way.field)
        usual = SPAN_KEYS.index(key) if key in SPAN_KEYS else len(SPAN_KEYS)
        return way.score < PLAUSIBLE, bool(_NAMES_GUESSES.search(key)), usual

    kept: list[Way] = []
    for way in sorted(ways, key=rank):
        own = [record for record in sample if record.get(way.field)]
        others = {x.field for x in kept} - {way.field}
        n_shared = sum(any(isinstance(x.get(name), list | dict) for name in others) for x in own)
        if n_shared:
            file.findings.not_read(
                f"the spans in {quote(way.field)} (see --spans-field)", file.name
            )
        if n_shared < len(own):
            kept.append(way)
    return kept


def _label_lists(
    sample: list[Record], texts: list[str], given: ReadOptions
) -> tuple[list[str], list[str]]:
    """The field of the words, and those that have a label for each word."""
    names = list(given.label_roles) or _names(sample, lambda x: x and isinstance(x, list | str))
    for words in sorted(texts, key=lambda x: not any(isinstance(y.get(x), list) for y in sample)):
        fields = [x for x in names if x != words and key_of(x) not in WORD_KEYS]
        own = [record for record in sample if record.get(words)]
        if found := [x for x in fields if given.label_fields or _labels_words(own, words, x)]:
            return [words], found
    return [], []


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
    # A text of one word may have a class of its own.
    fitting = [len(x) == len(y) and (len(x) > 1 or are_listed) for x, y in pairs]
    is_list = all(isinstance(record[field], list) for record in own)
    return (is_named or are_spans or is_list) and mean(fitting) > 0.5


def _markup(
    sample: list[Record], texts: list[str], wanted: str | None
) -> tuple[str | None, list[str]]:
    counts = {
        (style, name): sum(markup.has_markup(_text_of(x, name)[0], style) for x in sample)
        for style, name in product([wanted] if wanted else markup.STYLES, texts)
    }
    style, name = max(counts, key=counts.__getitem__, default=(None, ""))
    is_common = style and counts[style, name] >= len(sample) / 10
    return (style, [name]) if is_common else (wanted, [])


def _check_no_spans(file: Origin, sample: list[Record], fields: Iterable[str]) -> None:
    for field in (x for x in fields if x != "tokens" and _NAMES_SPANS.search(x.lower())):
        spans = (span for record in sample for span in islice(flat_spans(record.get(field)), 3))
        has_offsets = any(sum(type(x) is int for x in span.values()) >= 2 for span in spans)
        if has_offsets and not _has_empty_spans(sample):
            raise CorpusError(
                f"{file.name}: {quote(field)} has offsets, but they fit no text of the same "
                f"record, or have no labels. Texts in other files are not looked for. See "
                f"--text-field and --span-keys."
            )
