"""JSON Lines with character offsets, as Prodigy and doccano export them."""

import json
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any

import spacy
from spacy.tokens import Doc
from spacy.util import get_words_and_spaces

from ..findings import CorpusError, quote
from ..sentences import Sentence
from ..text_file import TextFile
from .offsets import align_offsets

Tokenizer = Callable[[str], Doc]
_SPAN_KEYS = ("spans", "entities", "label", "labels")


class _BadRecord(Exception):
    """The cause alone. The loop over lines adds the place."""


def lazy_tokenizer(lang: str) -> Tokenizer:
    """Most formats come tokenised, and some languages' tokenizers need packages of their own."""

    @cache
    def load() -> Tokenizer:
        try:
            return spacy.blank(lang).tokenizer
        except ImportError as error:
            raise CorpusError(f"No tokenizer for --lang {quote(lang)}: {error}") from None

    return lambda text: load()(text)


def read_jsonl(file: TextFile, tokenizer: Tokenizer) -> Iterator[Sentence]:
    for number, line in file.lines():
        if not line.strip():
            continue
        try:
            sentence = _sentence(_parse(line), tokenizer, partial(file.warn, number))
        except _BadRecord as error:
            raise file.error(number, str(error)) from None
        if sentence:
            yield sentence


def _parse(line: str) -> dict[str, Any]:
    try:
        record = json.loads(line.strip(), strict=False)
    except json.JSONDecodeError as error:
        raise _BadRecord(
            f"not valid JSON at character {error.colno}: {error.msg}. "
            "Each line must hold one whole object."
        ) from None
    except (RecursionError, ValueError):
        raise _BadRecord("the JSON nests too deeply, or holds too long a number.") from None
    match record:
        case [str(text), dict(annotation)]:  # The pairs in spaCy's older tutorials.
            record = {**annotation, "text": text}
        case dict():
            pass
        case _:
            raise _BadRecord('each line must hold one object, such as {"text": ..., "spans": ...}.')
    return {key.lower(): value for key, value in record.items()}


def _sentence(
    record: dict[str, Any], tokenizer: Tokenizer, warn: Callable[[str], None]
) -> Sentence | None:
    if record.get("answer") in ("reject", "ignore"):
        warn("Records skipped because their answer is reject or ignore")
        return None
    text = _checked_string(record.get("text", record.get("data")), "'text'")
    offsets = _offsets(record, text)
    if not text:
        warn("Records skipped because their text is empty")
        return None
    if record.get("tokens"):
        words, spaces = _given_tokens(record["tokens"], text)
    else:
        doc = tokenizer(text)
        if doc.text != text:
            raise _BadRecord("the tokenizer changes this text, so offsets cannot be placed.")
        words, spaces = [t.text for t in doc], [bool(t.whitespace_) for t in doc]
    if offsets is None:
        warn(f"Records left unannotated because they have none of {', '.join(_SPAN_KEYS)}")
    ents = None if offsets is None else align_offsets(text, words, spaces, offsets, warn)
    return Sentence(words, spaces, ents=ents, starts_doc=True)


def _checked_string(value: Any, name: str) -> str:
    if not isinstance(value, str):
        raise _BadRecord(f"{name} is missing, or is not a string.")
    try:
        value.encode()
    except UnicodeEncodeError:
        raise _BadRecord(f"{name} holds half of a surrogate pair.") from None
    return value


def _given_tokens(tokens: Any, text: str) -> tuple[list[str], list[bool]]:
    if not isinstance(tokens, list):
        raise _BadRecord("'tokens' is not a list.")
    words = [
        _checked_string(token.get("text") if isinstance(token, dict) else token, "a token's text")
        for token in tokens
    ]
    try:
        return get_words_and_spaces([word for word in words if word], text)
    except ValueError:
        raise _BadRecord("'tokens' do not spell 'text'.") from None


def _offsets(record: dict[str, Any], text: str) -> list[tuple[int, int, str]] | None:
    present = [key for key in _SPAN_KEYS if record.get(key) is not None]
    # Beside the spans, `label` may hold classes of the whole text.
    key = next((k for k in present if k in _SPAN_KEYS[:2] or record[k]), None)
    if key is None:
        # Prodigy leaves the key out of an accepted text that has no entities.
        return [] if present or record.get("answer") == "accept" else None
    if not isinstance(record[key], list):
        raise _BadRecord(f"'{key}' is not a list of spans.")
    return [_span(span, text) for span in record[key]]


def _span(span: Any, text: str) -> tuple[int, int, str]:
    match span:
        case (
            {"start": start, "end": end, "label": label}
            | {"start_offset": start, "end_offset": end, "label": label}
            | [start, end, label]
        ) if type(start) is type(end) is int and label:
            if not 0 <= start < end <= len(text):
                raise _BadRecord(
                    f"the span {quote(span)} is empty or outside the text, "
                    f"which has {len(text):,} characters."
                )
            return start, end, _checked_string(label, "a span's label")
    raise _BadRecord(f"{quote(span)} is not a span: it needs a whole start, end and a label.")
