"""WebAnno TSV 3, as INCEpTION exports it. Its user guide has the specification."""

import re
from collections.abc import Iterator
from itertools import groupby
from typing import Any, NamedTuple

from ...errors import quote
from ..containers.text_file import TextFile
from ..diagnostics import BadRecord, Severity
from .item_types import Item, Items, Mark, MarkedText, Remark, Unread

SIGNATURE = "#FORMAT=WebAnno TSV 3"
_LAYER = re.compile(r"#T_(SP|CH|RL)=(.*)")
_ROW = re.compile(r"([0-9]+)-[0-9]+(\.[0-9]+)?\t([0-9]{1,12})-([0-9]{1,12})\t([^\t]*)\t?(.*)")
# One of the annotations in a cell, with the number that its tokens share.
_ANNOTATION = re.compile(r"((?:\\.|[^\\|\[])+)(?:\[([0-9]+)\])?")
_ESCAPE = re.compile(r"\\(->|[\\\[\]|_;*tn])")
_TOKEN_ROLES = {"POS.PosValue": "tag", "POS.coarseValue": "pos", "Lemma.value": "lemma"}
_USUAL_FEATURES = ("value", "label", "type", "category")
_NO_VALUE = ("_", "*", "")


class _TokenRow(NamedTuple):
    line_number: int
    sentence: str
    is_part: bool  # whether it is a part of the token above it
    start: int
    end: int
    word: str
    cells: list[str]


def webanno_items(file: TextFile) -> Items:
    names, are_spans = _columns(file)
    filled = {
        index
        for row in _rows(file)
        for index, cell in enumerate(row.cells[: len(names)] if isinstance(row, _TokenRow) else ())
        if any(value not in _NO_VALUE for value, _ in _ANNOTATION.findall(cell))
    }
    roles = {index: _TOKEN_ROLES[names[index]] for index in filled if names[index] in _TOKEN_ROLES}
    candidates = [index for index, is_span in enumerate(are_spans) if is_span]
    entities = max(candidates, key=lambda i: (i in filled, *_merit(names[i])), default=None)
    for index in sorted(filled - {entities, *roles}):
        yield 1, Unread(f"the layer {quote(names[index])}")
    if not names:  # a layer with no annotation in a document is left out of its file
        yield 1, Remark("Files with no spans, read as having no entities", Severity.DOUBT)
    starts_doc = True
    for _, group in groupby(_rows(file), key=lambda row: getattr(row, "sentence", None)):
        rows: list[Any] = list(group)
        if not isinstance(rows[0], _TokenRow):
            yield from rows
            continue
        # A span of no width has a row of its own, with no word.
        if empty := [row for row in rows if row.is_part and row.start == row.end]:
            yield (
                empty[0].line_number,
                Remark("Sentences with spans of no width, which are skipped"),
            )
            rows = [row for row in rows if row not in empty]
        yield rows[0].line_number, _sentence(rows, len(names), roles, entities, starts_doc)
        starts_doc = False


def _columns(file: TextFile) -> tuple[list[str], list[bool]]:
    """Each column's layer and feature, and whether it could hold entities."""
    names, are_spans = [], []
    for _, line in file.lines():
        if layer := _LAYER.match(line):
            type_name, *features = layer[2].rstrip("\t ").split("|")
            is_custom = type_name.endswith("NamedEntity") or "dkpro.core" not in type_name
            for feature in features or [""]:
                names.append(f"{type_name.rpartition('.')[2]}.{feature}")
                is_link = "." in feature
                are_spans.append(layer[1] == "SP" and is_custom and not is_link)
        elif _ROW.match(line):
            break
    return names, are_spans


def _merit(name: str) -> tuple[bool, bool]:
    layer, _, feature = name.partition(".")
    return feature != "identifier" and layer == "NamedEntity", feature.lower() in _USUAL_FEATURES


def _rows(file: TextFile) -> Iterator[_TokenRow | tuple[int, BadRecord]]:
    for number, line in file.lines():
        if row := _ROW.match(line):
            sentence, part, start, end, word, cells = row.groups()
            # INCEpTION writes a token as it is. One that is longer than its offsets was escaped.
            is_escaped = len(word.encode("utf-16-le")) > 2 * (int(end) - int(start))
            word = _unescaped(word) if is_escaped else word
            yield _TokenRow(
                number, sentence, bool(part), int(start), int(end), word, cells.split("\t")
            )
        elif line.strip() and not line.startswith("#"):
            yield number, BadRecord(f"{quote(line)} is not a row of WebAnno TSV 3.")


def _unescaped(value: str) -> str:
    return _ESCAPE.sub(lambda escape: " " if escape[1] in "tn" else escape[1], value)


def _sentence(
    rows: list[_TokenRow], width: int, roles: dict[int, str], entities: int | None, starts_doc: bool
) -> Item:
    if rows[0].is_part or any(len(row.cells) < width or not row.word.strip() for row in rows):
        return BadRecord(f"a row of this sentence lacks its word or one of {width} annotations.")
    text, tokens = "", []
    spans: dict[object, Mark] = {}
    token, token_start = rows[0], 0
    for row in rows:
        word = row.word
        if row.is_part:
            # The offsets count UTF-16 units, so convert the part's start to characters.
            skipped = token.word.encode("utf-16-le")[: 2 * (row.start - token.start)]
            start = token_start + len(skipped.decode("utf-16-le", "ignore"))
        else:
            text += " " if text and row.start > token.end else ""
            token, token_start, start = row, len(text), len(text)
            text += word
            values = {role: row.cells[index] for index, role in roles.items()}
            labels = {x: _unescaped(cell) for x, cell in values.items() if cell not in _NO_VALUE}
            tokens.append({"text": word, **labels})
        cell = "_" if entities is None else row.cells[entities]
        for label, number in _ANNOTATION.findall(cell) if cell != "_" else ():
            mark = Mark(start, start + len(word), _unescaped(label), is_doubtful=label == "*")
            first = spans.setdefault(number or object(), mark)
            if number:
                spans[number] = first._replace(end=mark.end)
    marks = None if entities is None and width else [_quoted(mark, text) for mark in spans.values()]
    return MarkedText(text + " ", marks, tokens=tokens, starts_doc=starts_doc)


def _quoted(mark: Mark, text: str) -> Mark:
    """The mark with its text filled in, so that detection cannot prefer another offset unit."""
    return mark._replace(words=text[mark.start : mark.end])
