"""A page of the texts with their labels marked."""

import shutil
import zlib
from collections import defaultdict
from collections.abc import Iterable, Iterator
from tempfile import TemporaryFile
from typing import IO, NamedTuple

from ...annotation.layers import CHUNKS
from ...pages.colours import colours_of
from ...pages.rendering import render
from ..labelled_doc import LabelledDoc, PredictedSpan
from .base import Writer

_PLACE_OF_TEXTS = "<!-- texts -->"
UNSURE_BELOW = 0.7


class _Edge(NamedTuple):
    """Where a mark opens or closes."""

    opens: bool
    label: str
    key: str
    details: str
    chance: str
    is_unsure: bool


def _key(label: str) -> str:
    """A CSS-safe name for a label, whatever characters it has."""
    return f"t{zlib.crc32(label.encode()):08x}"


class PageWriter(Writer):
    shows_confidence = True

    def count(self, labelled: LabelledDoc) -> list[str]:
        return [span.label for span in self._shown(labelled)]

    def assemble(self, parts: Iterable[bytes], file: IO[bytes]) -> None:
        """Write the page. The parts wait on disk, since the legend above them counts spans."""
        with TemporaryFile() as texts:
            texts.writelines(parts)
            texts.seek(0)
            colours = colours_of(sorted(self.types))
            legend = [(x, _key(x), colours[x], count) for x, count in self.types.most_common()]
            page = render("labelled.html", legend=legend, unsure_below=UNSURE_BELOW)
            opening, closing = page.split(_PLACE_OF_TEXTS)
            file.write(opening.encode())
            shutil.copyfileobj(texts, file)
            file.write(closing.encode())

    def render(self, labelled: LabelledDoc) -> bytes:
        pieces = list(self._pieces(labelled))
        return render("labelled_text.html", name=labelled.passage.name, pieces=pieces).encode()

    def _pieces(self, labelled: LabelledDoc) -> Iterator[str | _Edge]:
        """The text and its marks' edges, in order. A span that crosses another is drawn as two."""
        shown, offset = self._shown(labelled), labelled.passage.offset
        starting = defaultdict(list)
        for span in shown:
            starting[span.start].append(span)
        open_spans: list[PredictedSpan] = []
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

    def _shown(self, labelled: LabelledDoc) -> list[PredictedSpan]:
        """The spans or tagged tokens to mark. Chunks that overlap other spans are left out."""
        if self.contents.lists_tokens and self.contents.attributes:
            labels, words = labelled.columns[self.contents.attributes[0]], labelled.words
            starts, confidence = labelled.starts, labelled.token_confidence
            return [
                PredictedSpan(
                    starts[i], starts[i] + len(words[i]), labels[i], confidence[i], range(i, i + 1)
                )
                for i in labelled.solid
            ]
        chunks = set(labelled.span_groups.get(CHUNKS.key, ())) - set(labelled.entities)
        others = [span for span in labelled.spans if span.tokens and span not in chunks]
        taken = {index for span in others for index in span.tokens}
        return others + [span for span in chunks if span.tokens and taken.isdisjoint(span.tokens)]

    def _edge(self, span: PredictedSpan, offset: int, opens: bool) -> _Edge:
        details = f"characters {offset + span.start} to {offset + span.end}"
        if span.confidence is None:
            return _Edge(opens, span.label, _key(span.label), details, "", False)
        chance = f" {span.confidence:.2f}"
        shown, is_unsure = chance * self.contents.with_confidence, span.confidence < UNSURE_BELOW
        return _Edge(
            opens, span.label, _key(span.label), f"{details}, confidence{chance}", shown, is_unsure
        )
