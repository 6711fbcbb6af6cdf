"""The writer of JSON Lines with character offsets, which Prodigy and `read_docs` can read."""

import json
from typing import Any

from ..labelled_doc import LabelledDoc
from .base import Writer

# JSON allows these in a string, but many programs would end the line there.
_LINE_END_ESCAPES = {"\x85": "\\u0085", "\u2028": "\\u2028", "\u2029": "\\u2029"}
_ENCODER = json.JSONEncoder(ensure_ascii=False, check_circular=False)


def json_line(record: dict[str, Any]) -> bytes:
    """Encode a record as one line of JSON in UTF-8, with Unicode's line separators escaped."""
    line = _ENCODER.encode(record)
    for character, escape in _LINE_END_ESCAPES.items():
        line = line.replace(character, escape)
    return f"{line}\n".encode()


class JsonLinesWriter(Writer):
    """Writes one JSON record for each text, with its spans and its tokens' labels."""

    def render(self, labelled: LabelledDoc) -> bytes:
        return json_line(labelled.record)
