"""What one process does: load the pipeline once, and turn batches of texts into output."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field
from itertools import repeat
from threading import Lock
from typing import NamedTuple
from uuid import uuid4

from spacy.language import Language

from ..annotation.per_type import ALL_TYPES, PerType
from ..errors import GuidedError, printable
from ..pipeline.base import GuidedPipe
from ..pipeline.ner import GuidedEntityRecognizer
from ..pipeline.span_pipe import SpanPipe
from ..storage.pipelines import import_code, load_pipeline
from ..tokenization.tokenizer import speed_up
from ..util.garbage_collection import raised_gc_threshold
from .active_learning import Candidate, candidates_in
from .labelled_doc import LabelledDoc, OutputSchema
from .options import LabelOptions
from .passages import Passage
from .writers import WRITERS

# The vocabulary keeps the words that it meets, which is quickest, until it has so many more.
MOST_KEPT_WORDS = 80_000


@dataclass(frozen=True)
class LabellingJob:
    """All that another process or machine needs to take part."""

    model: str
    code: str | None
    format: str
    options: LabelOptions
    # A cluster's workers outlive a job, and the next one may find a new model at the same path.
    key: str = field(default_factory=lambda: uuid4().hex)


class LabellingResult(NamedTuple):
    rendered: bytes
    n_tokens: int
    least_confidence: float
    types: list[str]
    lesson: Candidate | None  # for --choose


class BatchLabeller:
    def __init__(self, job: LabellingJob) -> None:
        self.job, options = job, job.options
        import_code(job.code)
        self.nlp = load_pipeline(job.model)
        speed_up(self.nlp)
        if options.confidence or options.least_sure_first:
            for pipe in _explaining(self.nlp, "--confidence or --least-sure-first"):
                pipe.confidence = True
        self._unrated = [
            x for x in _ours(self.nlp) if x.sequence_model.learner.explains and not x.confidence
        ]
        if options.threshold:
            _set_thresholds(self.nlp, PerType.parse("threshold", options.threshold))
        self._doubters = _to_improve(_explaining(self.nlp, "--choose")) if options.choose else []
        self.writer = WRITERS[job.format](
            OutputSchema.of(self.nlp, options.tokens, options.confidence)
        )
        if not self.writer.needs_sentences and not options.choose:
            _leave_out_sentences(self.nlp)
        self._most_words = len(self.nlp.vocab) + MOST_KEPT_WORDS

    @contextmanager
    def labelling(self, passages: Sequence[Passage], rates: bool) -> Iterator[list[LabelledDoc]]:
        """The Docs last only for the block. `rates` asks for any confidence that there is."""
        for pipe in self._unrated:
            pipe.confidence = rates
        is_full = len(self.nlp.vocab) > self._most_words
        with self.nlp.memory_zone() if is_full else nullcontext():
            docs = list(self.nlp.pipe(passage.text for passage in passages))
            if len(docs) != len(passages):
                raise GuidedError(printable(f"The pipeline lost a text after {passages[0].name}."))
            yield list(map(LabelledDoc, docs, passages, repeat(self.writer.contents)))

    def label(self, passages: Sequence[Passage]) -> list[LabellingResult]:
        with self.labelling(passages, self.writer.shows_confidence) as labelled:
            docs = [own.doc for own in labelled]
            lessons = candidates_in(docs, self._doubters) if self._doubters else repeat(None)
            return list(map(self._result, labelled, lessons))

    def _result(self, labelled: LabelledDoc, lesson: Candidate | None) -> LabellingResult:
        least = labelled.least_confidence if self.job.options.least_sure_first else 1.0
        rendered, types = self.writer.render(labelled), self.writer.count(labelled)
        return LabellingResult(rendered, len(labelled.doc), least, types, lesson)


def _ours(nlp: Language) -> list[GuidedPipe]:
    return [pipe for _, pipe in nlp.pipeline if isinstance(pipe, GuidedPipe)]


def _explaining(nlp: Language, flag: str) -> list[GuidedPipe]:
    if not (ours := _ours(nlp)):
        raise GuidedError(f"{flag} needs a guided component, and this pipeline has none.")
    for pipe in ours:
        pipe.sequence_model.check_explains()
    return ours


def _to_improve(pipes: list[GuidedPipe]) -> list[GuidedPipe]:
    """The components whose doubts guide --choose: those that find names, if any do."""
    return [pipe for pipe in pipes if pipe.layers[-1].spec.finds_names] or pipes


def _leave_out_sentences(nlp: Language) -> None:
    """Stop the last component from setting sentences, since no later one can read them."""
    for _, pipe in nlp.pipeline[-1:]:
        if isinstance(pipe, GuidedEntityRecognizer):
            pipe.annotate_sents = False


def _set_thresholds(nlp: Language, given: PerType) -> None:
    """Add the thresholds to the pipeline's. One that is for all types replaces those."""
    ours = [pipe for _, pipe in nlp.pipeline if isinstance(pipe, SpanPipe)]
    if not ours:
        raise GuidedError("--threshold needs a guided component for spans, and this has none.")
    given.check_types("threshold", [label for own in nlp.pipe_labels.values() for label in own])
    for pipe in ours:
        pipe.sequence_model.check_explains()
        pipe.threshold = given if ALL_TYPES in given else pipe.thresholds | given


_workers: dict[LabellingJob, BatchLabeller] = {}
# A memory zone belongs to the whole pipeline, so the threads of one process take turns.
_lock = Lock()


def labeller_for(job: LabellingJob) -> BatchLabeller:
    """The job's worker, made once. A forked process inherits its parent's."""
    if job not in _workers:
        _workers.clear()
        _workers[job] = BatchLabeller(job)
    return _workers[job]


def label_batch(job: LabellingJob, passages: Sequence[Passage]) -> list[LabellingResult]:
    with _lock, raised_gc_threshold():
        return labeller_for(job).label(passages)
