"""A page of the texts with their labels marked."""

import zlib
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from ...labels.layers import CHUNKS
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


class _Edge(NamedTuple):
    """Where a mark opens or closes."""

    opens: bool
    label: str
    colour: str
    details: str
    chance: str


class PageWriter(Writer):
    def frame(self) -> tuple[bytes, bytes]:
        opening, closing = render("labelled.html").split(_PLACE_OF_TEXTS)
        return opening.encode(), closing.encode()

    def render(self, labelled: Labelled) -> bytes:
        pieces = list(self._pieces(labelled))
        return render("labelled_text.html", name=labelled.passage.name, pieces=pieces).encode()

    def _pieces(self, labelled: Labelled) -> Iterator[str | _Edge]:
        """Marks nest, so a span that crosses the end of another is drawn as two."""
        shown, offset = self._shown(labelled), labelled.passage.offset
        starting = defaultdict(list)
        for span in shown:
            starting[span.start].append(span)
        open_spans: list[Found] = []
        done = 0
        for place in sorted({*starting, *(span.end for span in shown)}):
            yield labelled.text[done:place]
            done, opening = place, starting[place]
            while any(span.end <= place for span in open_spans):
                yield self._edge(closed := open_spans.pop(), offset, opens=False)
                opening += [closed] * (closed.end > place)
            for span in sorted(opening, key=lambda span: -span.end):
                yield self._edge(span, offset, opens=True)
                open_spans.append(span)
        yield labelled.text[done:]

    def _shown(self, labelled: Labelled) -> list[Found]:
        """A chunk is left out where it would hide among the other spans."""
        if self.contents.lists_tokens and self.contents.attributes:
            labels, words = labelled.columns[self.contents.attributes[0]], labelled.words
            starts, confidence = labelled.starts, labelled.token_confidence
            return [
                Found(
                    starts[i], starts[i] + len(words[i]), labels[i], confidence[i], range(i, i + 1)
                )
                for i in labelled.solid
            ]
        chunks = set(labelled.span_groups.get(CHUNKS.key, ())) - set(labelled.entities)
        others = [span for span in labelled.spans if span.tokens and span not in chunks]
        taken = {index for span in others for index in span.tokens}
        return others + [span for span in chunks if span.tokens and taken.isdisjoint(span.tokens)]

    def _edge(self, span: Found, offset: int, opens: bool) -> _Edge:
        has_chance = self.contents.with_confidence and span.confidence is not None
        details = f"characters {offset + span.start} to {offset + span.end}"
        chance = f" {span.confidence:.2f}" if has_chance else ""
        return _Edge(opens, span.label, self._colour(span.label), details, chance)

    def _colour(self, label: str) -> str:
        """It must be the same in every process. Neighbours in the pipeline's list differ."""
        labels = self.contents.labels
        number = labels.index(label) if label in labels else zlib.crc32(label.encode())
        return _COLOURS[number % len(_COLOURS)]
