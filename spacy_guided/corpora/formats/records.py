"""Finding the records in JSON-like values, and parsing each as a text with spans or as tokens."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from ...annotation.layers import GROUP_LAYERS, SPANS
from ...errors import quote
from ...tokenization.unspaced_scripts import is_mostly_unspaced
from ..diagnostics import RECORD_FORMAT_HINT, BadRecord
from ..input_file import LineRef
from ..options import ReadOptions
from ..schemes import is_span_label
from . import span_notations, tools
from .field_keys import SPAN_KEYS, TEXT_KEYS, UNREAD_KEYS, WORD_KEYS, norm_key
from .item_types import AnnotatedText, Item, LabelledTokens, UnreadItem, WarningItem, check_string
from .markup import has_markup, parse_markup
from .span_notations import DEFAULT_SPAN_KEYS, flatten_spans, read_offset_spans

_MAX_WRAPPER_DEPTH = 3
_RECORD_ADVICE = f"A record needs a text with spans, or tokens with labels. {RECORD_FORMAT_HINT}"
_SKIPPED_AS_EMPTY = WarningItem("Records skipped as empty")
Record = dict[str, Any]
# JSON-like values, each with its place in the file.
Values = Iterable[tuple[LineRef, Any]]


def is_flat_list(value: Any) -> bool:
    """Whether a value is a list with no lists or dicts in it."""
    if not isinstance(value, list):
        return False
    types = set(map(type, value))  # quicker than `isinstance` on each token
    return types == {str} or not any(issubclass(item_type, dict | list) for item_type in types)


def are_segments(value: Any) -> bool:
    """Whether a value lists consecutive pieces of a text, only some labelled, as in SNIPS."""
    if not isinstance(value, list) or not all(isinstance(x, dict) and "text" in x for x in value):
        return False
    unlabelled = [str(x["text"]) for x in value if sum(y is not None for y in x.values()) == 1]
    has_offsets = any(type(part) is int for x in value for part in x.values())
    is_joined = len(value) == 1 or any(x != x.strip() or is_mostly_unspaced(x) for x in unlabelled)
    return bool(unlabelled) and is_joined and not has_offsets


def find_record_lists(value: Any, depth: int = 0) -> dict[str, list[Any]]:
    """Find the lists of records in a wrapper such as {"annotations": [...]}, keyed by path."""
    if isinstance(value, list):
        return {"": value} if not _list_as_record(value) and any(map(_is_record, value)) else {}
    if not isinstance(value, dict) or depth == _MAX_WRAPPER_DEPTH or _is_record(value):
        return {}
    lists = ((key, find_record_lists(inner, depth + 1)) for key, inner in value.items())
    return {f"{key} {name}".strip(): x for key, by_name in lists for name, x in by_name.items()}


def _is_text_or_tokens(value: Any) -> bool:
    return isinstance(value, str) or (bool(value) and is_flat_list(value))


def _has_text(record: Record) -> bool:
    return any(norm_key(key) in WORD_KEYS and _is_text_or_tokens(record[key]) for key in record)


def _flatten_record(record: Record, paths: Sequence[str], prefix: str = "") -> Record:
    """Replace inner objects with dotted fields such as `data.text`.

    An object is flattened only if it holds the record's text, or one of the fields in `paths`.
    """
    flat: Record = {}
    for name, value in record.items():
        path = f"{prefix}{name}"
        if isinstance(value, dict) and path.count(".") < _MAX_WRAPPER_DEPTH:
            inner = _flatten_record(value, paths, f"{path}.")
            if not inner.keys().isdisjoint(paths) or (_has_text(inner) and not _has_text(record)):
                flat |= inner
                continue
        flat[path] = value
    return flat


def _is_record(value: Any) -> bool:
    """Whether a JSON value looks like one annotated example, rather than a wrapper or a span."""
    if not isinstance(value, dict):
        return bool(_list_as_record(value))
    if _has_text(value) or tools.chat_turns(value):
        return True
    texts = list(filter(_is_text_or_tokens, _flatten_record(value, ()).values()))
    lists = [x for x in value.values() if isinstance(x, list) and x and not is_flat_list(x)]
    has_spans = any(are_segments(x) or (texts and _is_span(x[0], texts)) for x in lists)
    has_spans = has_spans or any(isinstance(x, str) and has_markup(x) for x in texts)
    return has_spans or tools.is_label_studio(value) or isinstance(value.get("paragraphs"), list)


def _is_span(value: Any, texts: list[Any]) -> bool:
    """Whether a JSON value is a span, not a record: it has offsets or quotes, and few lists."""
    parts = list(value.values()) if isinstance(value, dict) else value
    if not isinstance(parts, list):
        return False
    strings = [x for x in parts if isinstance(x, str)]
    lists = [x for x in parts if isinstance(x, list) and not (is_flat_list(x) and 0 < len(x) < 3)]
    if len(lists) > (0 if strings else 1):
        return False
    offsets = [x for x in next(flatten_spans([value]), {}).values() if type(x) is int]
    return len(offsets) >= 2 or any(x in text for x in strings if x for text in texts)


def _list_as_record(value: Any) -> Record | None:
    """Convert a record in list form, such as [text, labels], to a dict. None for other values."""
    match value:
        case [str(text), dict(annotation)]:
            return {**annotation, "text": text}
        case [str(text), list(labels)]:
            return {"text": text, "labels": labels}
        case [[str(), *_] as first, *_] if all(map(is_flat_list, value)):
            if len(value) == 2 and not (len(first) > 1 and is_span_label(first[-1])):
                return {"text": first, "labels": value[1]}
            if len(first) > 1 and all(len(row) == len(first) for row in value):  # NLTK's tuples
                words, *columns = map(list, zip(*value, strict=True))
                return {"text": words, **dict(zip(["tags", "labels"], columns[-2:], strict=False))}
    return None


def iter_records(values: Values, options: ReadOptions) -> Values:
    """Yield (place, dict) for each record in a file's values, mixed with warnings and errors."""
    count, last_place = 0, None
    for place, value in values:
        lists = find_record_lists(value)
        if len(lists) > 1:
            names = quote(", ".join(lists))
            yield place, WarningItem(f"Files whose lists {names} were read as one")
        for record in [x for records in lists.values() for x in records] or [value]:
            count += 1
            # Where several records share a line, a place has the record's number too.
            where = (place, count) if place == last_place and isinstance(place, int) else place
            last_place = place
            try:
                yield from [(where, item) for item in _normalize_record(record, options)]
            except BadRecord as error:
                yield where, error


def _normalize_record(value: Any, options: ReadOptions) -> Iterator[Record | Item]:
    """Convert one record from any tool's layout to a flat dict. May also yield warnings."""
    if value is None or isinstance(value, BadRecord):
        yield value or _SKIPPED_AS_EMPTY
        return
    record = value if isinstance(value, dict) else _list_as_record(value)
    if record is None:
        raise BadRecord(f"{quote(value)} is valid JSON, but is no record. {_RECORD_ADVICE}")
    if turns := tools.chat_turns(record):
        record = tools.chat_record(turns)
    if dict in map(type, record.values()):
        if not tools.is_label_studio(record):
            record = _flatten_record(record, [*options.text_fields, *options.spans_fields])
        # Unwrap {"entities": [...]}, the second item of spaCy's tutorial pairs, from any field.
        record = {k: v.get("entities", v) if isinstance(v, dict) else v for k, v in record.items()}
    yield from (UnreadItem(f"'{name}'") for name in UNREAD_KEYS if record.get(name))
    if tools.is_label_studio(record):
        yield from tools.read_label_studio(record, options.text_fields)
    elif "paragraphs" in record:
        yield from tools.read_spacy_v2(record)
    else:
        yield from tools.drop_predictions(record, options)


def parse_records(values: Values, options: ReadOptions) -> Iterator[tuple[LineRef, Item]]:
    """Parse the records in a file's values into texts with spans, or tokens with labels."""
    for place, record in iter_records(values, options):
        try:
            items = list(_parse_record(record, options)) if isinstance(record, dict) else [record]
        except BadRecord as error:
            items = [error]
        yield from ((place, item) for item in items)


def _first_filled_field(names: Sequence[str], record: Record) -> str | None:
    """The first of the field names under which the record has a value."""
    return next((name for name in names if record.get(name) not in (None, "")), None)


def as_word_list(value: Any) -> list[str] | None:
    """The words in a list of tokens, or in a list of tokenized sentences. None for other values."""
    if not isinstance(value, list):
        return None
    if set(map(type, value)) == {str}:
        return list(value)
    if not is_flat_list(value):
        if not all(map(is_flat_list, value)):
            return None
        value = [word for sentence in value for word in sentence]
    return ["" if word is None else str(word) for word in value]


def _parse_record(record: Record, options: ReadOptions) -> Iterator[Item]:
    """Parse one record's text and labels, from the fields that `options` names.

    Raises `BadRecord` if the record cannot be read.
    """
    name, field = (
        _first_filled_field(x, record) for x in (options.text_fields, options.spans_fields)
    )
    if name is None and any(record.get(key) == "" for key in options.text_fields):
        yield _SKIPPED_AS_EMPTY
        return
    value = record.get(name or "")
    words, keys = as_word_list(value), options.span_key_maps
    if name and name == field and keys:
        text, spans = span_notations.read_segments(value, keys[0])
    elif words is None and not isinstance(value, str):
        has = f"It has {quote(', '.join(record))}. See --text-field."
        raise BadRecord(f"'text' is missing, or is not a string. {has} {_RECORD_ADVICE}")
    elif not field and (
        words is not None or _first_filled_field(list(options.label_roles), record)
    ):
        yield from _parse_token_lists(record, name, options)
        return
    else:
        text, spans = check_string(value if words is None else " ".join(words), "'text'"), None
        if options.markup:
            text, spans = parse_markup(text, options.markup)
        elif not field:
            spans = _default_spans(record)
        elif keys and "start" not in keys[0]:
            spans, warnings = span_notations.read_listed_names(record[field], keys[0], text)
            yield from warnings
        elif text:
            spans = read_offset_spans(record[field], keys, text)
    yield from _complete_text_item(record, AnnotatedText(text, spans, words=words), field, options)


def _complete_text_item(
    record: Record, item: AnnotatedText, field: str | None, options: ReadOptions
) -> Iterator[Item]:
    """Add a record's span groups, tokens and ids to `item`. Yield it, or the reason to skip it."""
    groups = record.get("span_groups")
    if not isinstance(groups, dict) or field == "span_groups":
        groups = {}
    for key, spans in groups.items():
        if key == SPANS.key and "answer" in record and item.spans is not None:
            yield UnreadItem("the model's guesses in 'span_groups', which Prodigy does not show")
        elif key in (layer.key for layer in GROUP_LAYERS) and spans is not None:
            item.groups[key] = read_offset_spans(spans, [DEFAULT_SPAN_KEYS], item.text)
        elif spans:
            yield UnreadItem(f"the span group {quote(key)}")
    item.tokens = item.words or ("tokens" not in options.spans_fields and record.get("tokens"))
    item.starts_doc = item.words is None
    if record.get("id") not in (None, ""):
        item.task_id, item.annotation_id = str(record["id"]), record.get("annotation_id")
    item.is_from_doccano = tools.is_doccano(record, field)
    item.is_correction = record.get(tools.CORRECTION_KEY) not in (None, "", False)
    if record.get(tools.CHECKSUM_KEY) and item.spans is not None and not options.checked:
        item.is_prediction = record[tools.CHECKSUM_KEY] == tools.span_checksum(
            x[:3] for x in item.spans
        )
    if not item.text:
        yield _SKIPPED_AS_EMPTY
    elif binary := tools.as_prodigy_binary(record, item):
        yield binary
    elif record.get("answer") in ("reject", "ignore"):
        yield WarningItem("Records skipped as rejected or ignored")
    else:
        yield item


def _default_spans(record: Record) -> list[Any] | None:
    """The spans of a record with no spans field: [] if it was annotated, and None if it was not."""
    present = [x for x in record if norm_key(x) in SPAN_KEYS and record[x] not in (None, "")]
    if any(record[name] in ([], {}) for name in present):
        return []  # even if `label` holds classes of the whole text
    if present:
        raise BadRecord(
            f"'{present[0]}' holds {quote(record[present[0]])}, which is neither spans that fit "
            f"the text nor a label for each word. Labels of whole texts cannot be read. If these "
            f"are spans, see --text-field, --spans-field and --span-keys."
        )
    # Prodigy and Label Studio leave the key out if a text has no entities.
    is_done = record.get("answer") == "accept" or record.get("annotation_id") not in (None, "")
    return [] if is_done else None


def tokens_and_labels(text: Any, labels: Any) -> tuple[list[str], list[Any]]:
    """A record's tokens and per-token labels as lists. Strings are split at spaces or commas.

    text (Any): A string or a list of tokens. A string is never split at commas.
    labels (Any): A string or a list of labels. Any other value gives no labels.
    """
    words = as_word_list(text) or (text.split() if isinstance(text, str) else [])
    if isinstance(labels, str):
        with_spaces, with_commas = labels.split(), [label.strip() for label in labels.split(",")]
        has_commas = len(with_commas) >= len(with_spaces) != len(words)
        split = with_commas if has_commas else with_spaces
        # "PER: Ada Byron" is not a list of labels, even if its word count matches.
        labels = [] if re.search(r"\w: ", labels) else split
    labels = labels if is_flat_list(labels) else []
    if isinstance(text, str) and len(labels) == len("".join(words)) and is_mostly_unspaced(text):
        return list("".join(words)), labels  # Chinese or Japanese, with a label for each character
    return words, labels


def _parse_token_lists(record: Record, name: Any, options: ReadOptions) -> Iterator[Item]:
    """Parse a record that has its tokens in the field `name`, and per-token labels in others."""
    words, columns = tokens_and_labels(record[name], None)[0], {}
    for field in (x for x in options.label_roles if record.get(x) not in (None, "")):
        words, columns[field] = tokens_and_labels(record[name], record[field])
        if words and len(columns[field]) != len(words):
            n_labels = len(columns[field])
            raise BadRecord(f"has {len(words)} tokens, but {n_labels} labels in {quote(field)}.")
    if words[:1] == ["BOS"] and words[-1] == "EOS":  # ATIS's format, with the intent last
        words, columns = words[1:-1], {field: labels[1:-1] for field, labels in columns.items()}
    check_string("".join(words), "a token")
    others = (x for key, x in record.items() if key != name and norm_key(key) in TEXT_KEYS)
    text = next((x for x in others if isinstance(x, str) and isinstance(record[name], list)), None)
    yield LabelledTokens(words, dict(columns), text=text) if words else _SKIPPED_AS_EMPTY
