"""What one process does: load the pipeline once, and turn batches of texts into output."""

from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field
from threading import Lock
from typing import NamedTuple
from uuid import uuid4

from spacy.language import Language

from ..components.base import GuidedPipe
from ..components.span_pipe import SpanPipe
from ..errors import GuidedError, printable
from ..labels.by_type import ALL_TYPES, ByType
from ..storage.pipelines import import_code, load_pipeline
from ..tokens.tokenizer import speed_up
from .labelled import Contents, Labelled
from .options import LabelOptions
from .passages import Passage
from .writers import WRITERS

# The vocabulary keeps the words that it meets, which is quickest, until it has so many more.
MOST_KEPT_WORDS = 80_000


@dataclass(frozen=True)
class Job:
    """All that another process or machine needs to take part."""

    model: str
    code: str | None
    format: str
    options: LabelOptions
    # A cluster's workers outlive a job, and the next one may find a new model at the same path.
    key: str = field(default_factory=lambda: uuid4().hex)


class Result(NamedTuple):
    rendered: bytes
    n_tokens: int
    least_confidence: float


class Worker:
    def __init__(self, job: Job) -> None:
        self.job, options = job, job.options
        import_code(job.code)
        self.nlp = load_pipeline(job.model)
        speed_up(self.nlp)
        if options.confidence or options.least_sure_first:
            _turn_on_confidence(self.nlp)
        if options.threshold:
            _set_thresholds(self.nlp, ByType.parse("threshold", options.threshold))
        contents = Contents.of(self.nlp, options.tokens, options.confidence)
        self.writer = WRITERS[job.format](contents)
        self._most_words = len(self.nlp.vocab) + MOST_KEPT_WORDS

    def label(self, passages: Sequence[Passage]) -> list[Result]:
        is_full = len(self.nlp.vocab) > self._most_words
        with self.nlp.memory_zone() if is_full else nullcontext():
            docs = list(self.nlp.pipe(passage.text for passage in passages))
            if len(docs) != len(passages):
                raise GuidedError(printable(f"The pipeline lost a text after {passages[0].name}."))
            contents = self.writer.contents
            pairs = zip(docs, passages, strict=True)
            return [self._result(Labelled(doc, passage, contents)) for doc, passage in pairs]

    def _result(self, labelled: Labelled) -> Result:
        least = labelled.least_confidence if self.job.options.least_sure_first else 1.0
        return Result(self.writer.render(labelled), len(labelled.doc), least)


def _turn_on_confidence(nlp: Language) -> None:
    ours = [pipe for _, pipe in nlp.pipeline if isinstance(pipe, GuidedPipe)]
    if not ours:
        raise GuidedError(
            "--confidence and --least-sure-first need a guided component, and this pipeline has "
            "none. Leave them out."
        )
    for pipe in ours:
        pipe.labeller.check_explains()
        pipe.confidence = True


def _set_thresholds(nlp: Language, given: ByType) -> None:
    """One for all types takes the place of the pipeline's own."""
    ours = [pipe for _, pipe in nlp.pipeline if isinstance(pipe, SpanPipe)]
    if not ours:
        raise GuidedError("--threshold needs a guided component for spans, and this has none.")
    given.check_types("threshold", [label for own in nlp.pipe_labels.values() for label in own])
    for pipe in ours:
        pipe.labeller.check_explains()
        pipe.threshold = given if ALL_TYPES in given else pipe.thresholds | given


_workers: dict[Job, Worker] = {}
# A memory zone belongs to the whole pipeline, so the threads of one process take turns.
_lock = Lock()


def worker_for(job: Job) -> Worker:
    """A forked process finds its parent's."""
    if job not in _workers:
        _workers.clear()
        _workers[job] = Worker(job)
    return _workers[job]


def label_batch(job: Job, passages: Sequence[Passage]) -> list[Result]:
    with _lock:
        return worker_for(job).label(passages)
