"""`label --keep`: carries the input's fields or columns to the output."""

import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from ..corpora.formats.item_types import check_string
from ..corpora.formats.span_rows import SENTENCE_COLUMN, SENTENCE_START_COLUMN, TEXT_NUMBER_COLUMN
from ..errors import quote

# The names that some output format uses itself, or that `train` would read back as annotation.
_OUTPUT_NAMES = {
    *("source", "id", "source_id", "offset", "text", "start", "end", "label", "labels", "spans"),
    *("span_groups", "tokens", "confidence", "tag", "pos", "morph", "lemma", "entity", "entities"),
    *("nested", SENTENCE_COLUMN, SENTENCE_START_COLUMN, TEXT_NUMBER_COLUMN, "doubts"),
}
_MAX_STORED_INT = 2**63 - 1


def output_names(columns: Sequence[str]) -> list[str]:
    """The names of the kept columns in the output. One that is taken gets the prefix "input_"."""
    names = []
    for name in columns:
        if name.lower() in _OUTPUT_NAMES:
            while name.lower() in _OUTPUT_NAMES or name in columns:
                name = f"input_{name}"
        names.append(name)
    return names


def find_column(name: str, columns: Iterable[str]) -> str | None:
    """Find a column by its exact name, or else ignoring case."""
    matches = [column for column in columns if str(column).lower() == name.lower()]
    return name if name in matches else next(iter(matches), None)


def read_values(fields: Mapping[str, Any], columns: Sequence[str]) -> list[Any]:
    """A record's values for the kept columns, as JSON data. A missing value is None."""
    values = []
    for name in columns:
        column = find_column(name, fields)
        encoded = json.dumps(
            None if column is None else fields[column], ensure_ascii=False, default=str
        )
        check_string(encoded, f"its {quote(name)}")
        values.append(json.loads(encoded, parse_constant=lambda _: None, parse_int=_parse_int))
    return values


def _parse_int(digits: str) -> int | str:
    return int(digits) if abs(int(digits)) <= _MAX_STORED_INT else digits


def as_cell(value: Any) -> Any:
    """Convert a kept value to a table's cell, which cannot hold a list or an object."""
    return json.dumps(value, ensure_ascii=False) if isinstance(value, list | dict) else value
