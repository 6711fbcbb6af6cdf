"""From one plain value to texts with spans, or to tokens with labels."""

import re
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

from ...errors import quote
from ...labels.layers import GROUPS
from ...tokens.unspaced import is_mostly_unspaced
from ..formats.roles import LABEL_ROLES, role_of_name
from ..schemes import split_label
from .kinds import BadRecord, Item, LabelledTokens, MarkedText, Unread, skipped
from .marks import checked_string, is_mark, read_marks
from .tools import dataturks, label_studio, prodigy_binary, spacy_2

TEXT_KEYS = ("text", "content", "sentence", "sentences", "rawtext", "fulltext", "data", "document")
_WORD_KEYS = ("tokens", "words", "token", "word", "tokenizedtext", *TEXT_KEYS)
SPAN_KEYS = ("spans", "entities", "ents", "annotations", "annotation", "label", "labels")
_OTHER_ANNOTATION = ("relations", "cats", "accept", "links", "heads", "deps", "intent")
_MOST_WRAPPERS = 3
_EXPECTED = "A record needs a text with spans, or a list of tokens with a list of labels."


@lru_cache(maxsize=1024)
def key_of(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


def unwrapped(value: Any, depth: int = 0) -> list[Any] | None:
    """The records in a value such as {"classes": ..., "annotations": [...]}. None for a record."""
    if isinstance(value, list):
        return value if value and not _is_pair(value) and _are_records(value) else None
    if not isinstance(value, dict) or depth == _MOST_WRAPPERS or _is_record(value):
        return None
    parts = [unwrapped(inner, depth + 1) for inner in value.values()]
    return [record for part in parts for record in part or ()] or None


def _are_records(values: list[Any]) -> bool:
    return any(_is_pair(x) or (isinstance(x, dict) and _is_record(x)) for x in values)


def _is_pair(value: Any) -> bool:
    match value:
        case [str(), dict() | list()]:
            return True
        case [[str(), *_] as words, [str() | int(), *_] as labels]:
            return _is_flat(words) and _is_flat(labels)
    return False


def _is_record(value: dict[str, Any]) -> bool:
    fields = {key_of(name): content for name, content in value.items()}
    return (
        any(isinstance(fields.get(key), str) or _is_flat(fields.get(key)) for key in _WORD_KEYS)
        or isinstance(fields.get("paragraphs"), list)
        or _is_label_studio(fields)
        or (any(map(_holds_marks, fields.values())) and _longest_string(fields) is not None)
    )


def _is_label_studio(fields: dict[str, Any]) -> bool:
    return isinstance(fields.get("data"), dict) and bool(
        fields.keys() & {"annotations", "completions", "predictions"}
    )


def _is_flat(value: Any) -> bool:
    return isinstance(value, list) and not any(isinstance(x, dict | list) for x in value)


def _holds_marks(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and is_mark(value[0])


def _longest_string(fields: dict[str, Any]) -> str | None:
    """Label Studio names the text as the user's data did. Its other strings are single words."""
    strings = [value for value in fields.values() if isinstance(value, str)]
    return max(strings, key=lambda string: (len(string.split()), len(string)), default=None)


def read_record(record: Any) -> Iterator[Item]:
    """Raises `BadRecord`."""
    match record:
        case BadRecord():
            raise record
        case None:
            yield skipped("empty")
            return
        case [str(text), dict(annotation)]:
            record = {**annotation, "text": text}
        case [text, list(labels)] if _is_pair(record):
            record = {"text": text, "labels": labels}
        case dict():
            pass
        case _:
            raise BadRecord(f"{quote(record)} is valid JSON, but is no record. {_EXPECTED}")
    fields = {key_of(name): value for name, value in record.items()}
    for key in SPAN_KEYS:  # the second of a tutorial's pair, given a name
        if isinstance(inner := fields.get(key), dict) and "entities" in inner:
            fields[key] = inner["entities"]
    yield from (Unread(f"'{key}'") for key in _OTHER_ANNOTATION if fields.get(key))
    if _is_label_studio(fields):
        yield from label_studio(fields)
    elif "paragraphs" in fields:
        yield from spacy_2(fields)
    elif isinstance(fields.get("content"), str) and "annotation" in fields:
        yield dataturks(fields)
    elif not _span_keys(fields) and (tokens := _labelled_tokens(record, fields)):
        yield from tokens
    else:
        yield from _marked_text(record, fields)


def _span_keys(fields: dict[str, Any]) -> list[str]:
    """Those that hold spans, the usual ones first."""
    keys = dict.fromkeys([*SPAN_KEYS, *fields])
    return [key for key in keys if key not in _WORD_KEYS and _holds_marks(fields.get(key))]


def _marked_text(record: dict[str, Any], fields: dict[str, Any]) -> Iterator[Item]:
    text = next((fields[key] for key in TEXT_KEYS if isinstance(fields.get(key), str)), None)
    keys = _span_keys(fields)
    is_from_label_studio = "annotationid" in fields
    if text is None and (keys or is_from_label_studio) and not _is_flat(fields.get("tokens")):
        text = _longest_string(fields)
    if text is None:
        has = f"It has {quote(', '.join(record))}."
        if keys:
            raise BadRecord(f"has spans but no text whose characters their offsets count. {has}")
        raise BadRecord(f"'text' is missing, or is not a string. {has} {_EXPECTED}")
    if not checked_string(text, "'text'"):
        yield skipped("empty")
        return
    yield from (Unread(f"the spans in {quote(key)}") for key in keys[1:])
    marks = read_marks(fields[keys[0]], text) if keys else _no_marks(fields)
    given = fields["spangroups"] if isinstance(fields.get("spangroups"), dict) else {}
    groups = {x.key: read_marks(given[x.key], text) for x in GROUPS if given.get(x.key) is not None}
    marked = MarkedText(text, marks, groups, fields.get("tokens") or None)
    if binary := prodigy_binary(fields, marked):
        yield binary
    elif fields.get("answer") in ("reject", "ignore"):
        yield skipped("rejected or ignored")
    else:
        yield marked


def _no_marks(fields: dict[str, Any]) -> list[Any] | None:
    """An empty list if the text was annotated and has no spans, and None if it was not."""
    present = [key for key in SPAN_KEYS if fields.get(key) not in (None, "")]
    if any(fields[key] == [] for key in present):
        return []  # and `label` may then hold classes of the whole text
    if is_mark(fields):
        raise BadRecord("is a single span. Give each text once, with a list of all its spans.")
    if present:
        raise BadRecord(
            f"'{present[0]}' holds {quote(fields[present[0]])}, which is neither spans with "
            f"offsets nor a label for each word. Labels of whole texts, and names without "
            f"offsets, cannot be read. Export spans with their start and end."
        )
    # These tools leave the key out of a text that has no entities.
    is_done = fields.get("answer") == "accept" or fields.get("annotationid") not in (None, "")
    return [] if is_done else None


def _labelled_tokens(record: dict[str, Any], fields: dict[str, Any]) -> list[Item]:
    """Nothing if the record has no labels of tokens."""
    key = next((key for key in _WORD_KEYS if _is_flat(fields.get(key))), None)
    is_listed = key is not None
    key = key or next((key for key in _WORD_KEYS if isinstance(fields.get(key), str)), None)
    if key is None:
        return []
    words = fields[key] if is_listed else _words_of(fields[key], record)
    lists = {
        name: labels
        for name, value in record.items()
        if key_of(name) not in _WORD_KEYS and (labels := _labels_in(name, value, len(words)))
    }
    if is_listed and not words:
        return [skipped("empty")]
    columns = {name: labels for name, labels in lists.items() if len(labels) == len(words)}
    for name, labels in lists.items():
        is_of_words = is_listed or "O" in labels or all(type(x) is int for x in labels[:2])
        if name not in columns and role_of_name(name) in LABEL_ROLES and is_of_words:
            raise BadRecord(f"has {len(words)} tokens, but {len(labels)} labels in {quote(name)}.")
    text = next((fields[x] for x in TEXT_KEYS if x != key and isinstance(fields.get(x), str)), None)
    if not columns and (text is not None or not is_listed):
        return []
    is_one_word = len(words) == 1 and not is_listed
    if is_one_word and not any(_is_span_label(label) for (label,) in columns.values()):
        return []  # it is the class of the text
    words = [checked_string("" if word is None else str(word), "a token") for word in words]
    return [LabelledTokens(words, dict(columns), text=text)]


def _words_of(text: str, record: dict[str, Any]) -> list[str]:
    """Chinese or Japanese may have a label for each character."""
    words = text.split()
    characters = list("".join(words)) if is_mostly_unspaced(text) else []
    labels = (_labels_in(name, value, len(characters)) for name, value in record.items())
    return characters if characters and len(characters) in map(len, labels) else words


def _is_span_label(label: Any) -> bool:
    return label == "O" or split_label(str(label)) is not None


def _labels_in(name: str, value: Any, n_words: int) -> list[Any]:
    """A list, or in a column of labels, a text with spaces or commas between them."""
    if _is_flat(value):
        return value
    if not isinstance(value, str) or role_of_name(name) not in LABEL_ROLES:
        return []
    with_spaces, with_commas = value.split(), [label.strip() for label in value.split(",")]
    has_commas = len(with_commas) >= len(with_spaces) != n_words
    labels = with_commas if has_commas else with_spaces
    # "PER: Ada Byron" may have as many words as its text by chance.
    return [] if re.search(r"\w: ", value) else labels
