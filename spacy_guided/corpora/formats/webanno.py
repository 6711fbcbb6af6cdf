"""Reading WebAnno TSV 3, as INCEpTION exports it. INCEpTION's user guide has the specification."""

import re
from collections.abc import Iterator
from itertools import groupby
from typing import Any, NamedTuple

from ...errors import quote
from ..containers.text_file import TextFile
from ..diagnostics import BadRecord
from .item_types import NO_SPANS_WARNING, AnnotatedText, Items, TextSpan, UnreadItem, WarningItem

SIGNATURE = "#FORMAT=WebAnno TSV 3"
_LAYER_HEADER = re.compile(r"#T_(SP|CH|RL)=(.*)")
_TOKEN_ROW = re.compile(r"([0-9]+)-[0-9]+(\.[0-9]+)?\t([0-9]{1,12})-([0-9]{1,12})\t([^\t]*)\t?(.*)")
# One of the annotations in a cell, with the number that its tokens share.
_CELL_ANNOTATION = re.compile(r"((?:\\.|[^\\|\[])+)(?:\[([0-9]+)\])?")
_ESCAPE = re.compile(r"\\(->|[\\\[\]|_;*tn])")
_TOKEN_ROLES = {"POS.PosValue": "tag", "POS.coarseValue": "pos", "Lemma.value": "lemma"}
_LABEL_FEATURES = ("value", "label", "type", "category")
_NO_VALUE = ("_", "*", "")


class _TokenRow(NamedTuple):
    """One token line of a WebAnno TSV file. A subtoken is a part of the token on the line above."""

    line_number: int
    sentence: str
    is_subtoken: bool
    start: int
    end: int
    word: str
    cells: list[str]


def read_webanno(file: TextFile) -> Items:
    """Read the sentences of a WebAnno TSV 3 file, with tags, lemmas and one layer of spans."""
    names, are_spans = _read_header(file)
    filled = {
        index
        for row in _iter_rows(file)
        if isinstance(row, _TokenRow)
        for index, cell in enumerate(row.cells[: len(names)])
        if any(value not in _NO_VALUE for value, _ in _CELL_ANNOTATION.findall(cell))
    }
    roles = {index: _TOKEN_ROLES[names[index]] for index in filled if names[index] in _TOKEN_ROLES}
    candidates = [index for index, is_span in enumerate(are_spans) if is_span]
    entities = max(
        candidates, key=lambda i: (i in filled, *_entity_column_rank(names[i])), default=None
    )
    for index in sorted(filled - {entities, *roles}):
        yield 1, UnreadItem(f"the layer {quote(names[index])}")
    if not names:  # a layer with no annotation in a document is left out of its file
        yield 1, NO_SPANS_WARNING
    starts_doc = True
    for _, group in groupby(_iter_rows(file), key=lambda row: getattr(row, "sentence", None)):
        rows: list[Any] = list(group)
        if not isinstance(rows[0], _TokenRow):
            yield from rows
            continue
        # A span of no width has a row of its own, with no word.
        if empty := [row for row in rows if row.is_subtoken and row.start == row.end]:
            warning = WarningItem("Sentences with spans of no width, which are skipped")
            yield empty[0].line_number, warning
            rows = [row for row in rows if row not in empty]
        yield rows[0].line_number, _parse_sentence(rows, len(names), roles, entities, starts_doc)
        starts_doc = False


def _read_header(file: TextFile) -> tuple[list[str], list[bool]]:
    """Each WebAnno annotation column's "Layer.feature" name, and whether it could hold entities."""
    names, are_spans = [], []
    for _, line in file.lines():
        if layer := _LAYER_HEADER.match(line):
            type_name, *features = layer[2].rstrip("\t ").split("|")
            is_custom = type_name.endswith("NamedEntity") or "dkpro.core" not in type_name
            for feature in features or [""]:
                names.append(f"{type_name.rpartition('.')[2]}.{feature}")
                is_link = "." in feature
                are_spans.append(layer[1] == "SP" and is_custom and not is_link)
        elif _TOKEN_ROW.match(line):
            break
    return names, are_spans


def _entity_column_rank(name: str) -> tuple[bool, bool]:
    """A sort key that is highest for the WebAnno column most likely to hold the entity labels."""
    layer, _, feature = name.partition(".")
    return feature != "identifier" and layer == "NamedEntity", feature.lower() in _LABEL_FEATURES


def _iter_rows(file: TextFile) -> Iterator[_TokenRow | tuple[int, BadRecord]]:
    for number, line in file.lines():
        if row := _TOKEN_ROW.match(line):
            sentence, part, _, _, word, cells = row.groups()
            start, end = int(row[3]), int(row[4])
            # INCEpTION writes a token as it is. One that is longer than its offsets was escaped.
            is_escaped = len(word.encode("utf-16-le")) > 2 * (end - start)
            word = _unescape(word) if is_escaped else word
            yield _TokenRow(number, sentence, bool(part), start, end, word, cells.split("\t"))
        elif line.strip() and not line.startswith("#"):
            yield number, BadRecord(f"{quote(line)} is not a row of WebAnno TSV 3.")


def _unescape(value: str) -> str:
    return _ESCAPE.sub(lambda escape: " " if escape[1] in "tn" else escape[1], value)


def _parse_sentence(
    rows: list[_TokenRow], width: int, roles: dict[int, str], entities: int | None, starts_doc: bool
) -> AnnotatedText | BadRecord:
    """Build an annotated text from one sentence's WebAnno rows.

    width (int): The number of annotation columns.
    roles (dict[int, str]): The role of each column of token labels, such as "tag", by its index.
    entities (int | None): The index of the entity column, if there is one.
    """
    if rows[0].is_subtoken or any(len(row.cells) < width or not row.word.strip() for row in rows):
        return BadRecord(f"a row of this sentence lacks its word or one of {width} annotations.")
    text, tokens = "", []
    by_id: dict[object, TextSpan] = {}
    token, token_start = rows[0], 0
    for row in rows:
        word = row.word
        if row.is_subtoken:
            # The offsets count UTF-16 units, so convert the part's start to characters.
            prefix = token.word.encode("utf-16-le")[: 2 * (row.start - token.start)]
            start = token_start + len(prefix.decode("utf-16-le", "ignore"))
        else:
            text += " " if text and row.start > token.end else ""
            token, token_start, start = row, len(text), len(text)
            text += word
            values = {role: row.cells[index] for index, role in roles.items()}
            labels = {x: _unescape(cell) for x, cell in values.items() if cell not in _NO_VALUE}
            tokens.append({"text": word, **labels})
        if entities is None or row.cells[entities] == "_":
            continue
        for label, number in _CELL_ANNOTATION.findall(row.cells[entities]):
            span = TextSpan(start, start + len(word), _unescape(label), is_uncertain=label == "*")
            first = by_id.setdefault(number or object(), span)
            if number:
                by_id[number] = first._replace(end=span.end)
    # Each span quotes its words, so that detection cannot prefer another offset unit.
    quoted = [span._replace(words=text[span.start : span.end]) for span in by_id.values()]
    spans = None if entities is None and width else quoted
    return AnnotatedText(text + " ", spans, tokens=tokens, starts_doc=starts_doc)
