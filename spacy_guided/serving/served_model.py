"""A thread-safe wrapper of the pipeline that the server labels with."""

from collections.abc import Callable, Iterator, Sequence
from threading import Semaphore
from typing import TypeVar, cast

from ..inference.batch_labeller import BatchLabeller, LabellingJob
from ..inference.extraction import MAX_BATCH_CHARS, MAX_BATCH_TEXTS, run_in_batches, to_passages
from ..inference.label_studio import LabelsControl, Region, make_region
from ..inference.labelled_doc import LabelledDoc, split_batch
from ..inference.options import LabelOptions
from ..inference.passages import Passage
from ..util.cores import n_cores

T = TypeVar("T")
SOURCE_NAME = "request"
_N_CORES = n_cores()
# Each search keeps a cache of its own, so more of them at once would only take memory. One is
# spare, so that a short request need not wait for a long one's batch.
_free_cores = Semaphore(_N_CORES + 1)


class ServedModel:
    """A loaded pipeline with a version string, which any request thread may use to label texts."""

    def __init__(self, name_or_path: str, version: str, with_confidence: bool) -> None:
        job = LabellingJob(name_or_path, None, "jsonl", LabelOptions(confidence=with_confidence))
        self._labeller = BatchLabeller(job)
        self.version = version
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
        """Label the texts in batches, and yield `convert`'s result for each passage."""

        def label_batch(passages: list[Passage]) -> list[T]:
            with _free_cores, self._labeller.predict(passages, confidence) as batch:
                return list(map(convert, split_batch(batch)))

        passages = to_passages(texts, SOURCE_NAME, self._labeller.nlp.max_length)
        has_several_batches = sum(map(len, texts)) > MAX_BATCH_CHARS or len(texts) > MAX_BATCH_TEXTS
        return run_in_batches(label_batch, passages, _N_CORES if has_several_batches else 1)
