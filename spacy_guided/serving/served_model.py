"""A thread-safe wrapper of the pipeline that the server labels with."""

from collections.abc import Callable, Iterator, Sequence
from itertools import count
from threading import Lock
from typing import TypeVar, cast

from ..corpora.formats.item_types import has_surrogate
from ..errors import GuidedError
from ..inference.batch_labeller import BatchLabeller, LabellingJob
from ..inference.label_studio import LabelsControl, Region, make_region
from ..inference.labelled_doc import LabelledDoc
from ..inference.options import LabelOptions
from ..inference.passages import Passage, split_long_text
from ..inference.run import MAX_BATCH_CHARS, MAX_BATCH_TEXTS
from ..util.batching import batch_by_size

T = TypeVar("T")
SOURCE_NAME = "request"


class ServedModel:
    """A loaded pipeline with a version string, which any request thread may use to label texts."""

    def __init__(self, name_or_path: str, version: str, with_confidence: bool) -> None:
        job = LabellingJob(name_or_path, None, "jsonl", LabelOptions(confidence=with_confidence))
        self._labeller = BatchLabeller(job)
        self.version, self._lock = version, Lock()
        self.types = self._labeller.writer.schema.types

    def label_as_json(self, texts: Sequence[str]) -> bytes:
        """Label the texts, and return their records as a JSON array, with ids that count from 1."""
        records = self._label(texts, self._labeller.writer.render, confidence=False)
        return b"[" + b",".join(record.rstrip() for record in records) + b"]"

    def predict_regions(
        self, texts: list[str], controls: list[LabelsControl]
    ) -> list[list[Region]]:
        """Predict each text's Label Studio regions, for the labels that its control offers."""
        regions: list[list[Region]] = [[] for _ in texts]
        pairs = self._label(texts, lambda x: (x.passage, x.editable_spans), confidence=True)
        for passage, spans in pairs:
            index, offset = cast(int, passage.id) - 1, passage.offset
            for span in spans:
                if value := controls[index].value_for(span.label):
                    span = span._replace(start=span.start + offset, end=span.end + offset)
                    regions[index].append(make_region(span, texts[index], value, controls[index]))
        return regions

    def _label(
        self, texts: Sequence[str], convert: Callable[[LabelledDoc], T], confidence: bool
    ) -> Iterator[T]:
        """Label the texts in batches, and yield `convert`'s result for each labelled Doc.

        The lock guards the pipeline's memory zone, and is released between batches.
        """
        for batch in batch_by_size(self._to_passages(texts), MAX_BATCH_CHARS, MAX_BATCH_TEXTS):
            with self._lock, self._labeller.predict(batch, confidence) as labelled:
                results = list(map(convert, labelled))
            yield from results

    def _to_passages(self, texts: Sequence[str]) -> Iterator[Passage]:
        numbers = count(1)
        for text_id, text in enumerate(texts, start=1):
            if has_surrogate(text):
                raise GuidedError(f"Text {text_id} holds half of a surrogate pair.")
            for offset, piece in split_long_text([text], self._labeller.nlp.max_length):
                yield Passage(SOURCE_NAME, text_id, offset, piece, next(numbers))
