"""The writer of an HTML page that shows the texts with their labels highlighted."""

import shutil
import zlib
from collections import defaultdict
from collections.abc import Iterable, Iterator
from tempfile import TemporaryFile
from typing import IO, NamedTuple

from ...annotation.layers import CHUNKS
from ...pages.colours import assign_colours
from ...pages.rendering import render
from ..labelled_doc import LabelledDoc, PredictedSpan
from ..passages import Passage
from .base import Writer

_TEXTS_PLACEHOLDER = "<!-- texts -->"
LOW_CONFIDENCE_THRESHOLD = 0.7


class _MarkTag(NamedTuple):
    """An opening or closing HTML <mark> tag for a span, with what the page shows about the span."""

    opens: bool
    label: str
    key: str
    details: str
    confidence: str
    is_unsure: bool


def _css_key(label: str) -> str:
    """A CSS-safe name for a label, whatever characters it has."""
    return f"t{zlib.crc32(label.encode()):08x}"


class PageWriter(Writer):
    """Writes a self-contained HTML page of the texts, with highlighted spans and a legend."""

    shows_confidence = True
    holds_kept_columns = False

    def span_labels(self, labelled: LabelledDoc) -> list[str]:
        return [span.label for span in self._spans_to_mark(labelled)]

    def assemble(self, parts: Iterable[bytes], file: IO[bytes]) -> None:
        """Write the HTML page. The texts are buffered on disk until the legend has its counts."""
        with TemporaryFile() as texts:
            texts.writelines(parts)
            texts.seek(0)
            colours = assign_colours(sorted(self.label_counts))
            legend = [(x, _css_key(x), colours[x], n) for x, n in self.label_counts.most_common()]
            page = render(
                "labelled.html",
                legend=legend,
                threshold=LOW_CONFIDENCE_THRESHOLD,
                types=self.all_labels,
            )
            header, footer = page.split(_TEXTS_PLACEHOLDER)
            file.write(header.encode())
            shutil.copyfileobj(texts, file)
            file.write(footer.encode())

    def render(self, labelled: LabelledDoc) -> bytes:
        pieces = list(self._text_and_tags(labelled))
        return render("labelled_text.html", name=labelled.passage.name, pieces=pieces).encode()

    def _text_and_tags(self, labelled: LabelledDoc) -> Iterator[str | _MarkTag]:
        """Yield pieces of text and <mark> tags in order. A span that crosses another is split."""
        spans, passage = self._spans_to_mark(labelled), labelled.passage
        starting = defaultdict(list)
        for span in spans:
            starting[span.start].append(span)
        open_spans: list[PredictedSpan] = []
        done = 0
        for position in sorted({*starting, *(span.end for span in spans)}):
            yield labelled.text[done:position]
            done, to_open = position, starting[position]
            while any(span.end <= position for span in open_spans):
                yield self._mark_tag(closed := open_spans.pop(), passage, opens=False)
                if closed.end > position:
                    to_open.append(closed)
            for span in sorted(to_open, key=lambda span: -span.end):
                yield self._mark_tag(span, passage, opens=True)
                open_spans.append(span)
        yield labelled.text[done:]

    def _spans_to_mark(self, labelled: LabelledDoc) -> list[PredictedSpan]:
        """The spans or tagged tokens to mark. Chunks that overlap other spans are left out."""
        if self.schema.lists_tokens and self.schema.attributes:
            labels, spans = labelled.columns[self.schema.attributes[0]], []
            for i in labelled.non_space:
                start, confidence = labelled.starts[i], labelled.token_confidence[i]
                end = start + len(labelled.words[i])
                spans.append(PredictedSpan(start, end, labels[i], confidence, range(i, i + 1)))
            return spans
        chunks = set(labelled.span_groups.get(CHUNKS.key, ())) - set(labelled.entities)
        others = [span for span in labelled.spans if span.tokens and span not in chunks]
        taken = {index for span in others for index in span.tokens}
        return others + [span for span in chunks if span.tokens and taken.isdisjoint(span.tokens)]

    def _mark_tag(self, span: PredictedSpan, passage: Passage, opens: bool) -> _MarkTag:
        details = "characters {} to {}".format(*passage.locate(span.start, span.end))
        shown, is_unsure = "", False
        if span.confidence is not None:
            details += f", confidence {span.confidence:.2f}"
            shown = f" {span.confidence:.2f}" if self.schema.with_confidence else ""
            is_unsure = span.confidence < LOW_CONFIDENCE_THRESHOLD
        return _MarkTag(opens, span.label, _css_key(span.label), details, shown, is_unsure)
