"""Special cases for Label Studio, doccano, Prodigy, chat transcripts and spaCy v2's JSON."""

import json
import re
import zlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from spacy.training.gold_io import json_to_annotations

from ...errors import quote
from ..containers.json_files import parse_single_value
from ..containers.literals import BadLiteral
from ..diagnostics import BadRecord
from ..options import ReadOptions
from .item_types import AnnotatedText, Item, LabelledTokens, UnreadItem, WarningItem, check_string

# Fields that `label` and `audit` add to an annotation tool's tasks, which come back in its export.
CHECKSUM_KEY, CORRECTION_KEY = "guessed", "corrects"
_PREDICTION_FIELDS = ("spans", "tokens", "span_groups")
_IS_ASSISTANT_ROLE = {"user": False, "human": False, "assistant": True, "gpt": True, "model": True}
_SPACY_V2_COLUMNS = {"tags": "xpos", "pos": "upos", "morphs": "morph", "lemmas": "lemma"}


def _as_object_list(value: Any, name: str) -> list[dict[str, Any]]:
    """Return `value` as a list of dicts, or raise `BadRecord`, calling the field `name`."""
    if value is None:
        return []
    if not isinstance(value, list) or not all(isinstance(item, dict) for item in value):
        raise BadRecord(f"'{name}' holds {quote(value)}, which is not a list of objects.")
    return value


def span_checksum(spans: Iterable[Sequence[Any]]) -> str:
    """A checksum of spans, to detect whether anyone edited them in doccano, which does not say."""
    return f"spans-{zlib.crc32(json.dumps(sorted(map(list, spans))).encode()):08x}"


def drop_predictions(record: dict[str, Any], options: ReadOptions) -> Iterator[Any]:
    """Yield a record without the predictions that `label` wrote, if it has a person's spans too."""
    has_lists = any(isinstance(record.get(name), list) for name in ("label", "labels", "entities"))
    has_tool_spans = has_lists or "annotation_id" in record
    spans = record.get("spans") if "source" in record else None
    has_predictions = isinstance(spans, list) and "labels" not in str(spans[:1])
    if has_tool_spans and has_predictions and "spans" not in options.spans_fields:
        yield UnreadItem("the model's guesses in 'spans' (see --spans-field)")
        record = {name: value for name, value in record.items() if name not in _PREDICTION_FIELDS}
    yield record


def is_label_studio(record: dict[str, Any]) -> bool:
    """Whether a record is a task in Label Studio's full JSON export."""
    has_annotations = record.keys() & {"annotations", "completions", "predictions"}
    match record.get("annotations"):
        case [{"start": _} | [*_], *_]:  # plain spans, not annotations with a `result`
            return False
    return isinstance(record.get("data"), dict) and bool(has_annotations)


def is_doccano(record: dict[str, Any], field: str | None) -> bool:
    """Whether a record is from doccano, which writes `Comments` (a numeric id before 1.8).

    field (str | None): The name of the record's spans field.
    """
    match record.get(field or ""):
        case [[*_] | {"start_offset": _}, *_] if field in ("label", "labels", "entities"):
            return "Comments" in record or str(record.get("id")).isdecimal()
    return False


def read_label_studio(task: dict[str, Any], text_fields: Sequence[str]) -> Iterator[Any]:
    """Convert a task in Label Studio's full export to a flat record with a text and its spans.

    Before version 1, Label Studio called annotations "completions".
    """
    annotations = _as_object_list(task.get("annotations") or task.get("completions"), "annotations")
    done = [x for x in annotations if not x.get("was_cancelled") and not x.get("skipped")]
    if task.get("predictions"):
        yield UnreadItem("'predictions'")
    if not done:
        yield WarningItem("Records skipped as not annotated yet, or cancelled")
        return
    if len(done) > 1:
        yield UnreadItem("all but one annotation of a task (its ground truth, or else the last)")
    chosen = next((x for x in done if x.get("ground_truth")), done[-1])
    spans = []
    for result in _as_object_list(chosen.get("result"), "result"):
        if result.get("type", "labels") == "labels":
            spans.append(result.get("value"))
        else:
            yield UnreadItem(f"results of the type {quote(result['type'])}")
    texts = {name: value for name, value in task["data"].items() if isinstance(value, str)}
    texts |= {f"data.{x}": text for x, text in texts.items() if f"data.{x}" in text_fields}
    yield {**texts, "id": task.get("id"), "annotation_id": chosen.get("id", 0), "annotation": spans}


def chat_turns(record: dict[str, Any]) -> list[tuple[bool, str]]:
    """The messages in a chat transcript, each as (whether the assistant wrote it, its text)."""
    messages, turns = record.get("messages") or record.get("conversations"), []
    if not isinstance(messages, list):
        return []
    for message in messages:
        fields = message if isinstance(message, dict) else {}
        is_model = _IS_ASSISTANT_ROLE.get(str(fields.get("role", fields.get("from"))).lower())
        content = fields.get("content", fields.get("value"))
        if isinstance(content, list):  # parts, of which some may be images
            content = "".join(str(x.get("text") or "") for x in content if isinstance(x, dict))
        if is_model is not None and isinstance(content, str):
            turns.append((is_model, content))
    return turns


def chat_record(turns: list[tuple[bool, str]]) -> dict[str, Any]:
    """Convert a chat to a record: the user's last message, and the JSON entities in the reply."""
    text = next((text for is_model, text in reversed(turns) if not is_model), "")
    is_answered, answer = turns[-1]
    fenced = re.search(r"(?s)```\w*(.*?)```", answer) or re.search(r"(?s)([\[{].*[\]}])", answer)
    try:
        entities = parse_single_value(fenced[1] if fenced else "") if is_answered else None
    except BadLiteral:
        cause = f'its answer {quote(answer)} is not JSON like {{"PER": ["Ada"]}}.'
        raise BadRecord(cause) from None
    return {"text": text, "entities": entities}


def as_prodigy_binary(record: dict[str, Any], item: AnnotatedText) -> AnnotatedText | None:
    """If a record is a Prodigy accept/reject decision, its text as partly annotated. Else None."""
    if not item.spans or record.get("answer") == "ignore":
        return None
    raw = record.get("spans")
    has_answers = isinstance(raw, list) and any(isinstance(x, dict) and "answer" in x for x in raw)
    is_binary = record["_view_id"] == "ner" if "_view_id" in record else has_answers
    if is_binary and record.get("answer") == "reject":
        item = replace(item, spans=[span._replace(is_uncertain=True) for span in item.spans])
    return replace(item, is_partial=True) if is_binary else None


def read_spacy_v2(document: dict[str, Any]) -> Iterator[Item]:
    """Read a spaCy v2 JSON document. Each paragraph becomes a Doc, as in `spacy convert`."""
    try:
        paragraphs = list(json_to_annotations(document))
    except (LookupError, TypeError, AttributeError) as error:
        cause = f"has 'paragraphs', but not as spaCy 2's training format has them ({error!r})."
        raise BadRecord(cause) from None
    for paragraph in paragraphs:
        tokens, doc = paragraph["token_annotation"], paragraph["doc_annotation"]
        if "heads" in tokens:
            yield UnreadItem("dependencies")
        if doc["cats"]:
            yield UnreadItem("'cats'")
        columns = {name: tokens[key] for key, name in _SPACY_V2_COLUMNS.items() if key in tokens}
        columns |= {"ner": doc["entities"]} if any(doc["entities"]) else {}
        words = [check_string(word, "a token's 'orth'") for word in tokens["words"]]
        spaces = _infer_spaces(words, tokens["spaces"], paragraph["text"])
        starts = [index for index, flag in enumerate(tokens["sent_starts"]) if flag == 1]
        for sent in map(slice, starts, [*starts[1:], None]):
            labels = {name: column[sent] for name, column in columns.items()}
            sent_spaces = spaces and spaces[sent]
            yield LabelledTokens(words[sent], labels, sent_spaces, starts_doc=not sent.start)


def _infer_spaces(words: list[str], flags: list[Any], raw: Any) -> list[bool] | None:
    """Whether a space follows each word, from `flags` or else the raw text. None if unknown."""
    if None not in flags:
        return list(map(bool, flags))
    spaces, offset = [], 0
    for word in words:
        offset = raw.find(word, offset) if isinstance(raw, str) else -1
        if offset < 0:
            return None
        offset += len(word)
        spaces.append(raw.startswith(" ", offset))
    return spaces
