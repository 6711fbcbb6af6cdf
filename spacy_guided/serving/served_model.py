"""A loaded pipeline that any thread may ask, in `label`'s terms or in Label Studio's."""

from collections.abc import Callable, Iterator, Sequence
from itertools import count
from threading import Lock
from typing import Any, TypeVar, cast

from ..corpora.formats.item_types import has_surrogate
from ..errors import GuidedError
from ..inference import label_studio
from ..inference.batch_labeller import BatchLabeller, LabellingJob
from ..inference.label_studio import Control
from ..inference.labelled_doc import LabelledDoc
from ..inference.options import LabelOptions
from ..inference.passages import Passage, cut_to_length
from ..inference.run import BATCH_CHARACTERS, BATCH_TEXTS
from ..util.batching import batch_by_size

Answer = TypeVar("Answer")
SOURCE = "request"


class ServedModel:
    def __init__(self, place: str, version: str, with_confidence: bool) -> None:
        self._worker = BatchLabeller(
            LabellingJob(place, None, "jsonl", LabelOptions(confidence=with_confidence))
        )
        self.version, self._lock = version, Lock()
        self.types = self._worker.writer.contents.types

    def records(self, texts: Sequence[str]) -> bytes:
        """The texts' records as a JSON array, with ids that count from 1."""
        records = self._answers(texts, self._worker.writer.render, rates=False)
        return b"[" + b",".join(record.rstrip() for record in records) + b"]"

    def regions(self, texts: Sequence[str], controls: Sequence[Control]) -> list[list[Any]]:
        """For each text, the spans that its control has a choice for."""
        found: list[list[Any]] = [[] for _ in texts]
        for passage, spans in self._answers(texts, lambda x: (x.passage, x.to_correct), rates=True):
            index, offset = cast(int, passage.id) - 1, passage.offset
            for span in spans:
                if value := controls[index].value_for(span.label):
                    placed = span._replace(start=span.start + offset, end=span.end + offset)
                    found[index].append(
                        label_studio.region(placed, texts[index], value, controls[index])
                    )
        return found

    def _answers(
        self, texts: Sequence[str], answer: Callable[[LabelledDoc], Answer], rates: bool
    ) -> Iterator[Answer]:
        """Label in batches, releasing the lock (which guards the memory zone) between them."""
        for batch in batch_by_size(self._passages(texts), BATCH_CHARACTERS, BATCH_TEXTS):
            with self._lock, self._worker.labelling(batch, rates) as labelled:
                answers = list(map(answer, labelled))
            yield from answers

    def _passages(self, texts: Sequence[str]) -> Iterator[Passage]:
        numbers = count(1)
        for own_id, text in enumerate(texts, start=1):
            if has_surrogate(text):
                raise GuidedError(f"Text {own_id} holds half of a surrogate pair.")
            for offset, piece in cut_to_length([text], self._worker.nlp.max_length):
                yield Passage(SOURCE, own_id, offset, piece, next(numbers))
