"""What some tools do to records, beyond naming their fields in their own way."""

import json
import re
import zlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from spacy.training.gold_io import json_to_annotations

from ...errors import quote
from ..containers.json_files import parse_whole
from ..containers.literals import BadLiteral
from ..diagnostics import BadRecord
from ..options import ReadOptions
from .item_types import Item, LabelledTokens, Mark, MarkedText, Unread, checked_string, skipped

# Fields that we add to a tool's tasks, and find again in its export.
GUESSED, CORRECTS = "guessed", "corrects"
_OUR_GUESSES = ("spans", "tokens", "span_groups")
_IS_MODEL = {"user": False, "human": False, "assistant": True, "gpt": True, "model": True}
_SPACY_2_COLUMNS = {"tags": "xpos", "pos": "upos", "morphs": "morph", "lemmas": "lemma"}


def _objects(value: Any, name: str) -> list[dict[str, Any]]:
    if value is None:
        return []
    if not isinstance(value, list) or not all(isinstance(item, dict) for item in value):
        raise BadRecord(f"'{name}' holds {quote(value)}, which is not a list of objects.")
    return value


def fingerprint(spans: Iterable[Sequence[Any]]) -> str:
    """A checksum of spans, to tell whether anyone edited them in doccano, which does not say."""
    return f"spans-{zlib.crc32(json.dumps(sorted(map(list, spans))).encode()):08x}"


def without_our_guesses(record: dict[str, Any], options: ReadOptions) -> Iterator[Any]:
    """The record without the guesses that `label` wrote, if a tool exported them with its spans."""
    is_theirs = "annotation_id" in record or any(
        isinstance(record.get(name), list) for name in ("label", "labels", "entities")
    )
    spans = record.get("spans")
    is_ours = "source" in record and isinstance(spans, list) and "labels" not in str(spans[:1])
    if is_theirs and is_ours and "spans" not in options.spans_fields:
        yield Unread("the model's guesses in 'spans' (see --spans-field)")
        record = {name: value for name, value in record.items() if name not in _OUR_GUESSES}
    yield record


def is_label_studio(record: dict[str, Any]) -> bool:
    has_answers = record.keys() & {"annotations", "completions", "predictions"}
    match record.get("annotations"):
        case [{"start": _} | [*_], *_]:  # spans, and not a person's answer with its `result`
            return False
    return isinstance(record.get("data"), dict) and bool(has_answers)


def is_doccano(record: dict[str, Any], field: str | None) -> bool:
    """Its exports have `Comments` since version 1.8, and before that a number for an id."""
    match record.get(field or ""):
        case [[*_] | {"start_offset": _}, *_] if field in ("label", "labels", "entities"):
            return "Comments" in record or str(record.get("id")).isdecimal()
    return False


def label_studio(task: dict[str, Any], text_fields: Sequence[str]) -> Iterator[Any]:
    """The record in a task of Label Studio's full export. Before version 1 it had "completions"."""
    annotations = _objects(task.get("annotations") or task.get("completions"), "annotations")
    done = [x for x in annotations if not x.get("was_cancelled") and not x.get("skipped")]
    if task.get("predictions"):
        yield Unread("'predictions'")
    if not done:
        yield skipped("not annotated yet, or cancelled")
        return
    if len(done) > 1:
        yield Unread("all but one annotation of a task (its ground truth, or else the last)")
    chosen = next((x for x in done if x.get("ground_truth")), done[-1])
    spans = []
    for result in _objects(chosen.get("result"), "result"):
        if result.get("type", "labels") == "labels":
            spans.append(result.get("value"))
        else:
            yield Unread(f"results of the type {quote(result['type'])}")
    texts = {name: value for name, value in task["data"].items() if isinstance(value, str)}
    texts |= {f"data.{x}": text for x, text in texts.items() if f"data.{x}" in text_fields}
    yield {**texts, "id": task.get("id"), "annotation_id": chosen.get("id", 0), "annotation": spans}


def chat_turns(record: dict[str, Any]) -> list[tuple[bool, str]]:
    """Each message of a chat with a language model, as (whether it is the model's, its text)."""
    messages, turns = record.get("messages") or record.get("conversations"), []
    for message in messages if isinstance(messages, list) else ():
        fields = message if isinstance(message, dict) else {}
        is_model = _IS_MODEL.get(str(fields.get("role", fields.get("from"))).lower())
        content = fields.get("content", fields.get("value"))
        if isinstance(content, list):  # parts, of which some may be images
            content = "".join(str(x.get("text") or "") for x in content if isinstance(x, dict))
        if is_model is not None and isinstance(content, str):
            turns.append((is_model, content))
    return turns


def chat_record(turns: list[tuple[bool, str]]) -> dict[str, Any]:
    """The user's last message, with the entities that the answer lists as JSON."""
    text = next((text for is_model, text in reversed(turns) if not is_model), "")
    is_answered, answer = turns[-1]
    fenced = re.search(r"(?s)```\w*(.*?)```", answer) or re.search(r"(?s)([\[{].*[\]}])", answer)
    try:
        entities = parse_whole(fenced[1] if fenced else "") if is_answered else None
    except BadLiteral:
        raise BadRecord(
            f'its answer {quote(answer)} is not JSON like {{"PER": ["Ada"]}}.'
        ) from None
    return {"text": text, "entities": entities}


def prodigy_binary(record: dict[str, Any], marked: MarkedText) -> MarkedText | None:
    """The text as partly annotated, if the record is Prodigy's yes or no to spans; else None."""
    spans = record.get("spans") if marked.marks else None
    has_answers = isinstance(spans, list) and any(
        isinstance(x, dict) and "answer" in x for x in spans
    )
    is_binary = record["_view_id"] == "ner" if "_view_id" in record else has_answers
    if not is_binary or not marked.marks or record.get("answer") == "ignore":
        return None
    marks: list[Mark] = marked.marks
    if record.get("answer") == "reject":
        marks = [mark._replace(is_doubtful=True) for mark in marks]
    return replace(marked, marks=marks, is_partial=True)


def spacy_2(document: dict[str, Any]) -> Iterator[Item]:
    """spaCy 2's training format. A paragraph becomes a Doc, as in `spacy convert`."""
    try:
        paragraphs = list(json_to_annotations(document))
    except (LookupError, TypeError, AttributeError) as error:
        cause = f"has 'paragraphs', but not as spaCy 2's training format has them ({error!r})."
        raise BadRecord(cause) from None
    for paragraph in paragraphs:
        tokens, whole = paragraph["token_annotation"], paragraph["doc_annotation"]
        yield from [Unread("dependencies")] * ("heads" in tokens)
        yield from [Unread("'cats'")] * bool(whole["cats"])
        columns = {name: tokens[key] for key, name in _SPACY_2_COLUMNS.items() if key in tokens}
        columns |= {"ner": whole["entities"]} if any(whole["entities"]) else {}
        words = [checked_string(word, "a token's 'orth'") for word in tokens["words"]]
        spaces = _spaces(words, tokens["spaces"], paragraph["text"])
        starts = [index for index, flag in enumerate(tokens["sent_starts"]) if flag == 1]
        for own in map(slice, starts, [*starts[1:], None]):
            labels = {name: column[own] for name, column in columns.items()}
            yield LabelledTokens(
                words[own], labels, spaces and spaces[own], starts_doc=not own.start
            )


def _spaces(words: list[str], given: list[Any], raw: Any) -> list[bool] | None:
    if None not in given:
        return list(map(bool, given))
    spaces, offset = [], 0
    for word in words:
        offset = raw.find(word, offset) if isinstance(raw, str) else -1
        if offset < 0:
            return None
        offset += len(word)
        spaces.append(raw.startswith(" ", offset))
    return spaces
