"""A page of the texts with their labels marked, drawn by displaCy."""

import zlib
from html import escape
from typing import Any

from spacy import displacy
from spacy.displacy.templates import TPL_ENT

from ...errors import printable
from ...pages.rendering import render
from ..labelled import Found, Labelled
from .base import Writer

_COLOURS = (
    "#a6e1f5",
    "#ffc58f",
    "#cbb8ff",
    "#bfe8b0",
    "#ffe680",
    "#ffb8d0",
    "#9fe6d4",
    "#e3cdb0",
    "#c4d4ff",
    "#e2ee9a",
    "#f0bcf5",
)
_PLACE_OF_TEXTS = "<!-- texts -->"
_MARK = TPL_ENT.replace("<mark ", '<mark title="{details}" ').replace("{label}", "{label}{chance}")


class PageWriter(Writer):
    def frame(self) -> tuple[bytes, bytes]:
        opening, closing = render("labelled.html").split(_PLACE_OF_TEXTS)
        return opening.encode(), closing.encode()

    def render(self, labelled: Labelled) -> bytes:
        shown = self._shown(labelled)
        marks = [self._mark(span, labelled.passage.offset) for span in shown]
        colours = {
            mark["label"]: self._colour(x.label) for mark, x in zip(marks, shown, strict=True)
        }
        options = {"colors": colours, "template": _MARK}
        data = {"text": labelled.text, "ents": marks, "settings": {"direction": "initial"}}
        drawing = displacy.render(data, "ent", manual=True, jupyter=False, options=options)
        heading = escape(printable(labelled.passage.name))
        return f"<section><h2><bdi>{heading}</bdi></h2>\n{drawing}\n</section>\n".encode()

    def _shown(self, labelled: Labelled) -> list[Found]:
        """Marks cannot overlap, so entities go before other spans."""
        if self.contents.lists_tokens and self.contents.attributes:
            labels, words = labelled.columns[self.contents.attributes[0]], labelled.words
            starts, confidence = labelled.starts, labelled.token_confidence
            return [
                Found(
                    starts[i], starts[i] + len(words[i]), labels[i], confidence[i], range(i, i + 1)
                )
                for i in labelled.solid
            ]
        shown, taken = [], set[int]()
        for span in [*labelled.entities, *labelled.spans]:
            if taken.isdisjoint(span.tokens):
                shown.append(span)
                taken.update(span.tokens)
        return shown

    def _mark(self, span: Found, offset: int) -> dict[str, Any]:
        has_chance = self.contents.with_confidence and span.confidence is not None
        details = f"characters {offset + span.start} to {offset + span.end}"
        return {
            "start": span.start,
            "end": span.end,
            "label": escape(printable(span.label)),  # displaCy escapes the text, but no label
            "params": {
                "details": details,
                "chance": f" {span.confidence:.2f}" if has_chance else "",
            },
        }

    def _colour(self, label: str) -> str:
        """It must be the same in every process. Neighbours in the pipeline's list differ."""
        labels = self.contents.labels
        number = labels.index(label) if label in labels else zlib.crc32(label.encode())
        return _COLOURS[number % len(_COLOURS)]
