"""JSON Lines with character offsets, as Prodigy and doccano export them."""

import json
import re
from collections import Counter
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any, NamedTuple

import spacy
from spacy.attrs import SPACY
from spacy.parts_of_speech import IDS as UNIVERSAL_POS
from spacy.tokens import Doc

from ...tokens.joining import text_of, words_of
from ..findings import CorpusError, quote
from ..schemes import RESPELLED, spelling_key
from ..sentences import CHUNKS_KEY, Sentence
from ..surface import find_in_text
from ..text_file import TextFile
from .cells import FEATURES
from .offsets import align_offsets

Tokenizer = Callable[[str], Doc]
MAX_COVERAGE = 1000
_SPAN_KEYS = ("spans", "entities", "label", "labels")
_FITS_ROLE: dict[str, Callable[[str], Any]] = {
    "tag": bool,
    "pos": UNIVERSAL_POS.__contains__,
    "morph": lambda value: value == "_" or FEATURES.fullmatch(value),
    "lemma": bool,
}


class _Record(NamedTuple):
    text: str = ""
    tokens: Any = None
    offsets: list[tuple[int, int, str]] | None = None
    chunk_offsets: list[tuple[int, int, str]] | None = None
    skipped_as: str = ""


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
    labels: Counter[str] = Counter()
    for _, record in _records(file):
        labels.update(label for _, _, label in record.offsets or ())
    spellings: dict[str, str] = {}
    for label, _ in labels.most_common():
        spellings.setdefault(spelling_key(label), label)

    for number, (text, tokens, offsets, chunk_offsets, skipped_as) in _records(file):
        warn = partial(file.warn, number)
        if skipped_as:
            warn(f"Records skipped as {skipped_as}")
            continue
        try:
            sentence = _given_tokens(tokens, text) if tokens else _tokenize(text, tokenizer)
        except _BadRecord as error:
            raise file.error(number, str(error)) from None
        align = partial(align_offsets, text, sentence.words, sentence.spaces or [], warn=warn)
        if chunk_offsets is not None:
            sentence.chunks = align(chunk_offsets)
        if offsets is not None:
            respelled = [(start, end, spellings[spelling_key(x)]) for start, end, x in offsets]
            if respelled != offsets:
                warn(RESPELLED)
            sentence.ents = align(respelled)
        elif not sentence.values and not sentence.chunks:
            warn(f"Records left unannotated because they have none of {', '.join(_SPAN_KEYS)}")
        sentence.starts_doc = True
        yield sentence


def _records(file: TextFile) -> Iterator[tuple[int, _Record]]:
    for number, line in file.lines():
        if line.strip():
            try:
                record = _record(_parse(line))
            except _BadRecord as error:
                raise file.error(number, str(error)) from None
            yield number, record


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


def _record(fields: dict[str, Any]) -> _Record:
    if fields.get("answer") in ("reject", "ignore"):
        return _Record(skipped_as="rejected or ignored")
    text = _checked_string(fields.get("text", fields.get("data")), "'text'")
    groups = fields.get("span_groups")
    chunks = _offsets({"spans": groups.get(CHUNKS_KEY)}, text) if isinstance(groups, dict) else None
    offsets = _offsets(fields, text)
    return _Record(text, fields.get("tokens"), offsets, chunks, "" if text else "empty")


def _tokenize(text: str, tokenizer: Tokenizer) -> Sentence:
    doc = tokenizer(text)
    if text_of(doc) != text:
        raise _BadRecord("the tokenizer changes this text, so offsets cannot be placed.")
    return Sentence(words_of(doc), doc.to_array(SPACY).astype(bool).tolist())


def _checked_string(value: Any, name: str) -> str:
    if not isinstance(value, str):
        raise _BadRecord(f"{name} is missing, or is not a string.")
    try:
        value.encode()
    except UnicodeEncodeError:
        raise _BadRecord(f"{name} holds half of a surrogate pair.") from None
    return value


def _given_tokens(tokens: Any, text: str) -> Sentence:
    if not isinstance(tokens, list):
        raise _BadRecord("'tokens' is not a list.")
    words = [
        _checked_string(token.get("text") if isinstance(token, dict) else token, "a token's text")
        for token in tokens
    ]
    # spaCy's get_words_and_spaces does this in quadratic time.
    found = find_in_text([word.strip() for word in words if word.strip()], text)
    if not found:
        raise _BadRecord("'tokens' do not spell 'text'.")
    solid = [token for token, word in zip(tokens, words, strict=True) if word.strip()]
    values = {
        role: [column[token.start] if token.end > token.start else "" for token in found]
        for role, column in _token_labels(solid).items()
    }
    return Sentence([token.text for token in found], [token.space for token in found], values)


def _token_labels(tokens: list[Any]) -> dict[str, list[str]]:
    """Other tools use these keys for other things, so a column counts only if all of it fits."""
    labels = {}
    for role, fits in _FITS_ROLE.items():
        column = [token.get(role, "") if isinstance(token, dict) else "" for token in tokens]
        if any(column) and all(isinstance(x, str) and (not x or fits(x)) for x in column):
            labels[role] = [_checked_string(label, f"a token's {role}") for label in column]
    return labels


def _offsets(record: dict[str, Any], text: str) -> list[tuple[int, int, str]] | None:
    present = [key for key in _SPAN_KEYS if record.get(key) is not None]
    # Beside the spans, `label` may hold classes of the whole text.
    key = next((k for k in present if k in _SPAN_KEYS[:2] or record[k]), None)
    if key is None:
        # Prodigy leaves the key out of an accepted text that has no entities.
        return [] if present or record.get("answer") == "accept" else None
    if not isinstance(record[key], list):
        raise _BadRecord(f"'{key}' is not a list of spans.")
    offsets = [_span(span, text) for span in record[key]]
    if sum(end - start for start, end, _ in offsets) > MAX_COVERAGE * len(text):
        raise _BadRecord(f"the spans cover the text more than {MAX_COVERAGE:,} times over.")
    return offsets


def _span(span: Any, text: str) -> tuple[int, int, str]:
    match span:
        case (
            {"start": start, "end": end, "label": label}
            | {"start_offset": start, "end_offset": end, "label": label}
            | [start, end, label]
        ) if _is_whole(start) and _is_whole(end) and str(label).strip():
            start, end = int(float(start)), int(float(end))
            if not 0 <= start < end <= len(text):
                raise _BadRecord(
                    f"the span {quote(span)} is empty or outside the text, "
                    f"which has {len(text):,} characters."
                )
            return start, end, _checked_string(label, "a span's label").strip()
    raise _BadRecord(f"{quote(span)} is not a span: it needs a whole start, end and a label.")


def _is_whole(offset: Any) -> bool:
    """Data frames and spreadsheets turn 12 into 12.0 or "12"."""
    return bool(re.fullmatch(r"-?[0-9]{1,12}(\.0)?", str(offset)))
