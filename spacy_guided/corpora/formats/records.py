"""From plain values to records, and from a record's fields to a text with spans or to tokens."""

import re
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from typing import Any

from ...annotation.layers import GROUPS, SPANS
from ...errors import quote
from ...tokenization.unspaced_scripts import is_mostly_unspaced
from ..diagnostics import SIMPLEST_RECORD, BadRecord
from ..input_file import Place
from ..options import ReadOptions
from ..schemes import is_span_label
from . import span_notations, tools
from .item_types import (
    Item,
    Items,
    LabelledTokens,
    MarkedText,
    Remark,
    Unread,
    checked_string,
    skipped,
)
from .markup import by_markup, has_markup

TEXT_KEYS = ("text", "content", "sentence", "sentences", "rawtext", "fulltext", "data", "document")
WORD_KEYS = ("tokens", "words", "token", "word", "tokenizedtext", *TEXT_KEYS)
SPAN_KEYS = ("entities", "ents", "annotations", "annotation", "label", "labels", "spans")
OTHER_ANNOTATION = ("relations", "cats", "accept", "links", "heads", "deps", "intent")
_OUR_KEYS = [{"start": "start", "end": "end", "label": "label"}]
_MOST_WRAPPERS = 3
_EXPECTED = f"A record needs a text with spans, or tokens with labels. {SIMPLEST_RECORD}"
Record = dict[str, Any]


@lru_cache(maxsize=1024)
def key_of(name: str) -> str:
    """A field's name without its case, its marks, or the path that leads to it."""
    return re.sub(r"[\W_]", "", name.rstrip(".").rpartition(".")[2].lower())


def is_flat(value: Any) -> bool:
    if not isinstance(value, list):
        return False
    kinds = set(map(type, value))  # quicker than `isinstance` on each token
    return kinds == {str} or not any(issubclass(kind, dict | list) for kind in kinds)


def are_segments(value: Any) -> bool:
    """Whether the value lists the pieces of a text, only some of them labelled, as in SNIPS."""
    if not isinstance(value, list) or not all(isinstance(x, dict) and "text" in x for x in value):
        return False
    plain = [str(x["text"]) for x in value if sum(y is not None for y in x.values()) == 1]
    has_offsets = any(type(part) is int for x in value for part in x.values())
    is_joined = len(value) == 1 or any(x != x.strip() or is_mostly_unspaced(x) for x in plain)
    return bool(plain) and is_joined and not has_offsets


def unwrapped(value: Any, depth: int = 0) -> dict[str, list[Any]]:
    """The lists of records in a value such as {"classes": ..., "annotations": [...]}, by name."""
    if isinstance(value, list):
        return {"": value} if not _as_fields(value) and any(map(_is_record, value)) else {}
    if not isinstance(value, dict) or depth == _MOST_WRAPPERS or _is_record(value):
        return {}
    lists = ((key, unwrapped(inner, depth + 1)) for key, inner in value.items())
    return {f"{key} {name}".strip(): own for key, found in lists for name, own in found.items()}


def _is_text(value: Any) -> bool:
    return isinstance(value, str) or (bool(value) and is_flat(value))


def _has_text(record: Record) -> bool:
    return any(key_of(name) in WORD_KEYS and _is_text(value) for name, value in record.items())


def _flattened(record: Record, paths: Sequence[str], prefix: str = "") -> Record:
    """The record with fields such as `data.text`, for an inner object with its text or a path."""
    flat: Record = {}
    for name, value in record.items():
        path = f"{prefix}{name}"
        if isinstance(value, dict) and path.count(".") < _MOST_WRAPPERS:
            inner = _flattened(value, paths, f"{path}.")
            if not inner.keys().isdisjoint(paths) or (_has_text(inner) and not _has_text(record)):
                flat |= inner
                continue
        flat[path] = value
    return flat


def _is_record(value: Any) -> bool:
    if not isinstance(value, dict):
        return bool(_as_fields(value))
    if _has_text(value) or tools.chat_turns(value):
        return True
    texts = list(filter(_is_text, _flattened(value, ()).values()))
    lists = [x for x in value.values() if isinstance(x, list) and x and not is_flat(x)]
    has_spans = any(are_segments(own) or (texts and _is_span(own[0], texts)) for own in lists)
    has_spans = has_spans or any(isinstance(x, str) and has_markup(x) for x in texts)
    return has_spans or tools.is_label_studio(value) or isinstance(value.get("paragraphs"), list)


def _is_span(value: Any, texts: list[Any]) -> bool:
    """Whether a value is a span, not a record: it has offsets or quotes a text, and few lists."""
    parts = list(value.values()) if isinstance(value, dict) else value
    if not isinstance(parts, list):
        return False
    strings = [x for x in parts if isinstance(x, str)]
    lists = [x for x in parts if isinstance(x, list) and (not is_flat(x) or len(x) not in (1, 2))]
    if len(lists) > (not strings):
        return False
    offsets = [x for x in next(span_notations.flat_spans([value]), {}).values() if type(x) is int]
    return len(offsets) >= 2 or any(x in text for x in strings if x for text in texts)


def _as_fields(value: Any) -> Record | None:
    """A record that is a list, such as [text, labels], as a dict. None if the list is no record."""
    match value:
        case [str(text), dict(annotation)]:
            return {**annotation, "text": text}
        case [str(text), list(labels)]:
            return {"text": text, "labels": labels}
        case [[str(), *_] as first, *_] if all(map(is_flat, value)):
            if len(value) == 2 and not (len(first) > 1 and is_span_label(first[-1])):
                return {"text": first, "labels": value[1]}
            if len(first) > 1 and all(len(row) == len(first) for row in value):  # NLTK's tuples
                words, *columns = map(list, zip(*value, strict=True))
                return {"text": words, **dict(zip(["tags", "labels"], columns[-2:], strict=False))}
    return None


def records_of(
    values: Iterable[tuple[Place, Any]], options: ReadOptions
) -> Iterator[tuple[Place, Any]]:
    """Each record as (place, dict), mixed with items that need no more reading, such as remarks."""
    count, last_place = 0, None
    for place, value in values:
        lists = unwrapped(value)
        if len(lists) > 1:
            yield place, Remark(f"Files whose lists {quote(', '.join(lists))} were read as one")
        for record in [x for own in lists.values() for x in own] or [value]:
            count += 1
            # Where several records share a line, a place has the record's number too.
            own = (place, count) if place == last_place and isinstance(place, int) else place
            last_place = place
            try:
                yield from [(own, item) for item in _as_record(record, options)]
            except BadRecord as error:
                yield own, error


def _as_record(value: Any, options: ReadOptions) -> Iterator[Record | Item]:
    if value is None or isinstance(value, BadRecord):
        yield value or skipped("empty")
        return
    record = value if isinstance(value, dict) else _as_fields(value)
    if record is None:
        raise BadRecord(f"{quote(value)} is valid JSON, but is no record. {_EXPECTED}")
    if turns := tools.chat_turns(record):
        record = tools.chat_record(turns)
    if dict in map(type, record.values()):
        if not tools.is_label_studio(record):
            record = _flattened(record, [*options.text_fields, *options.spans_fields])
        # Unwrap {"entities": [...]}, the second item of spaCy's tutorial pairs, from any field.
        record = {
            name: own["entities"] if isinstance(own, dict) and "entities" in own else own
            for name, own in record.items()
        }
    yield from (Unread(f"'{name}'") for name in OTHER_ANNOTATION if record.get(name))
    if tools.is_label_studio(record):
        yield from tools.label_studio(record, options.text_fields)
    elif "paragraphs" in record:
        yield from tools.spacy_2(record)
    else:
        yield from tools.without_our_guesses(record, options)


def items_of(records: Iterable[tuple[Place, Any]], options: ReadOptions) -> Items:
    for place, record in records:
        try:
            items = list(_read(record, options)) if isinstance(record, dict) else [record]
        except BadRecord as error:
            items = [error]
        yield from ((place, item) for item in items)


def _first_of(names: Sequence[str], record: Record) -> str | None:
    return next((name for name in names if record.get(name) not in (None, "")), None)


def words_in(value: Any) -> list[str] | None:
    """The words in a list of tokens, or of sentences of tokens. None for any other value."""
    if not isinstance(value, list):
        return None
    if set(map(type, value)) == {str}:
        return list(value)
    words = (
        value if is_flat(value) else [x for own in value for x in (own if is_flat(own) else [{}])]
    )
    return ["" if word is None else str(word) for word in words] if is_flat(words) else None


def _read(record: Record, options: ReadOptions) -> Iterator[Item]:
    """Raises `BadRecord`."""
    name, field = (_first_of(x, record) for x in (options.text_fields, options.spans_fields))
    if name is None and any(record.get(own) == "" for own in options.text_fields):
        yield skipped("empty")
        return
    given = record.get(name or "")
    words, keys = words_in(given), options.keys
    if name and name == field and keys:
        text, marks = span_notations.by_segments(given, keys[0])
    elif words is None and not isinstance(given, str):
        has = f"It has {quote(', '.join(record))}. See --text-field."
        raise BadRecord(f"'text' is missing, or is not a string. {has} {_EXPECTED}")
    elif not field and (words is not None or _first_of(list(options.label_roles), record)):
        yield from _labelled_tokens(record, name, options)
        return
    else:
        text, marks = checked_string(given if words is None else " ".join(words), "'text'"), None
        if options.markup:
            text, marks = by_markup(text, options.markup)
        elif not field:
            marks = _no_marks(record, options)
        elif keys and "start" not in keys[0]:
            marks, remarks = span_notations.by_names(record[field], keys[0], text)
            yield from remarks
        elif text:
            marks = span_notations.by_offsets(record[field], keys, text)
    yield from _marked_text(record, MarkedText(text, marks, words=words), field, options)


def _marked_text(
    record: Record, marked: MarkedText, field: Any, options: ReadOptions
) -> Iterator[Item]:
    groups = record.get("span_groups")
    for key, spans in groups.items() if isinstance(groups, dict) and field != "span_groups" else ():
        if key == SPANS.key and "answer" in record and marked.marks is not None:
            yield Unread("the model's guesses in 'span_groups', which Prodigy does not show")
        elif key in (layer.key for layer in GROUPS) and spans is not None:
            marked.groups[key] = span_notations.by_offsets(spans, _OUR_KEYS, marked.text)
        elif spans:
            yield Unread(f"the span group {quote(key)}")
    marked.tokens = marked.words or ("tokens" not in options.spans_fields and record.get("tokens"))
    marked.starts_doc = marked.words is None
    if record.get("id") not in (None, ""):
        marked.task, marked.answer = str(record["id"]), record.get("annotation_id")
    marked.is_from_doccano = tools.is_doccano(record, field)
    marked.corrects = record.get(tools.CORRECTS) not in (None, "", False)
    if record.get(tools.GUESSED) and marked.marks is not None and not options.checked:
        marked.is_guess = record[tools.GUESSED] == tools.fingerprint(x[:3] for x in marked.marks)
    if not marked.text:
        yield skipped("empty")
    elif binary := tools.prodigy_binary(record, marked):
        yield binary
    elif record.get("answer") in ("reject", "ignore"):
        yield skipped("rejected or ignored")
    else:
        yield marked


def _no_marks(record: Record, options: ReadOptions) -> list[Any] | None:
    """An empty list if the text was annotated and has no spans, and None if it was not."""
    present = [x for x in record if key_of(x) in SPAN_KEYS and record[x] not in (None, "")]
    if any(record[name] in ([], {}) for name in present):
        return []  # even if `label` holds classes of the whole text
    if present:
        raise BadRecord(
            f"'{present[0]}' holds {quote(record[present[0]])}, which is neither spans that fit "
            f"the text nor a label for each word. Labels of whole texts cannot be read. If these "
            f"are spans, see --text-field, --spans-field and --span-keys."
        )
    # These tools leave the key out of a text that has no entities.
    is_done = record.get("answer") == "accept" or record.get("annotation_id") not in (None, "")
    return [] if is_done else None


def tokens_and_labels(given: Any, labels: Any) -> tuple[list[str], list[Any]]:
    """The tokens and labels as lists. Strings are split at spaces, or labels at commas."""
    words = words_in(given) or (given.split() if isinstance(given, str) else [])
    if isinstance(labels, str):
        with_spaces, with_commas = labels.split(), [label.strip() for label in labels.split(",")]
        has_commas = len(with_commas) >= len(with_spaces) != len(words)
        # A string such as "PER: Ada Byron" is no list of labels, even if its word count matches.
        labels = [] if re.search(r"\w: ", labels) else with_commas if has_commas else with_spaces
    labels = labels if is_flat(labels) else []
    if isinstance(given, str) and len(labels) == len("".join(words)) and is_mostly_unspaced(given):
        return list("".join(words)), labels  # Chinese or Japanese, with a label for each character
    return words, labels


def _labelled_tokens(record: Record, name: Any, options: ReadOptions) -> Iterator[Item]:
    words, columns = tokens_and_labels(record[name], None)[0], {}
    for field in (x for x in options.label_roles if record.get(x) not in (None, "")):
        words, columns[field] = tokens_and_labels(record[name], record[field])
        if words and len(columns[field]) != len(words):
            n_labels = len(columns[field])
            raise BadRecord(f"has {len(words)} tokens, but {n_labels} labels in {quote(field)}.")
    if words[:1] == ["BOS"] and words[-1] == "EOS":  # as ATIS has it, with the intent last
        words, columns = words[1:-1], {field: own[1:-1] for field, own in columns.items()}
    checked_string("".join(words), "a token")
    others = (x for key, x in record.items() if key != name and key_of(key) in TEXT_KEYS)
    text = next((x for x in others if isinstance(x, str) and isinstance(record[name], list)), None)
    yield LabelledTokens(words, dict(columns), text=text) if words else skipped("empty")
