"""JSON Lines with character offsets, in the shape that Prodigy and our own reader take."""

import json
from typing import Any

from ..labelled_doc import LabelledDoc, PredictedSpan
from .base import Writer

# JSON allows these in a string, but many programs would end the line there.
_LINE_ENDS = {"\x85": "\\u0085", "\u2028": "\\u2028", "\u2029": "\\u2029"}


def json_line(record: dict[str, Any]) -> bytes:
    line = json.dumps(record, ensure_ascii=False, check_circular=False)
    for character, escape in _LINE_ENDS.items():
        line = line.replace(character, escape)
    return f"{line}\n".encode()


class JsonLinesWriter(Writer):
    needs_sentences = False

    def render(self, labelled: LabelledDoc) -> bytes:
        passage, contents = labelled.passage, self.contents
        record: dict[str, Any] = {"source": passage.source}
        if passage.id is not None:
            record["id"] = passage.id
        if passage.offset:
            record["offset"] = passage.offset
        record["text"] = labelled.text
        # An empty list says that the text has no entities, which a tagger alone cannot know.
        if contents.has_entities:
            record["spans"] = list(map(self._span, labelled.entities))
        if groups := labelled.span_groups:
            record["span_groups"] = {key: list(map(self._span, groups[key])) for key in groups}
        if contents.attributes:
            record["tokens"] = self._tokens(labelled)
        return json_line(record)

    def _span(self, span: PredictedSpan) -> dict[str, Any]:
        record: dict[str, Any] = {"start": span.start, "end": span.end, "label": span.label}
        if self.contents.attributes:  # with tokens, Prodigy needs these; token_end is inclusive
            record |= {"token_start": span.tokens[0], "token_end": span.tokens[-1]}
        if self.contents.with_confidence:
            record["confidence"] = span.confidence
        return record

    def _tokens(self, labelled: LabelledDoc) -> list[dict[str, Any]]:
        spaces = labelled.doc.to_array("SPACY").astype(bool).tolist()
        rows = zip(labelled.words, labelled.starts, spaces, strict=True)
        tokens = [
            {"id": index, "text": word, "start": start, "end": start + len(word), "ws": has_space}
            for index, (word, start, has_space) in enumerate(rows)
        ]
        columns: dict[str, list[Any]] = dict(labelled.columns)
        if self.contents.with_confidence:
            columns["confidence"] = labelled.token_confidence
        for name, values in columns.items():
            for token, value in zip(tokens, values, strict=True):
                token[name] = value
        return tokens
