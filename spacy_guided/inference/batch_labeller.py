"""The work of one labelling process: load the pipeline once, then label and render batches."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from itertools import repeat
from threading import Lock
from typing import NamedTuple
from uuid import uuid4

from spacy.language import Language

from ..annotation.per_type import ALL_TYPES, PerType
from ..errors import GuidedError
from ..pipeline.base import GuidedPipe
from ..pipeline.span_pipe import SpanPipe
from ..storage.pipelines import import_code, load_pipeline
from ..tokenization.tokenizer import speed_up_tokenizer
from ..util.garbage_collection import raised_gc_threshold
from .active_learning import Candidate, make_candidates
from .extraction import Extractor, guided_pipes, require_confidence_pipes
from .kept_columns import output_names
from .labelled_batch import LabelledBatch
from .labelled_doc import LabelledDoc, split_batch
from .options import LabelOptions
from .passages import Passage
from .schema import OutputSchema
from .writers import WRITERS

# With Docs, keeping new words is fastest. After this many, each batch runs in a memory zone.
MAX_NEW_VOCAB_WORDS = 80_000


@dataclass(frozen=True)
class LabellingJob:
    """The picklable settings that a worker process or machine needs to label batches of text."""

    model: str
    code: str | None
    format: str
    options: LabelOptions
    # Unique, since a cluster's workers outlive a job, and the model at a path may have changed.
    key: str = field(default_factory=lambda: uuid4().hex)


class LabellingResult(NamedTuple):
    """The result of labelling one passage, which a worker sends back to the main process.

    rendered (bytes): The passage's part of the output file.
    min_confidence (float): The lowest confidence of its labels, for --least-sure-first.
    span_labels (list[str]): The label of each span, if the output format lists its labels.
    candidate (Candidate | None): The passage as an active-learning candidate, for --choose.
    """

    rendered: bytes
    n_tokens: int
    min_confidence: float
    span_labels: list[str]
    candidate: Candidate | None


class BatchLabeller:
    """Holds a loaded pipeline and a writer, and turns batches of passages into rendered output."""

    def __init__(self, job: LabellingJob) -> None:
        self.job, options = job, job.options
        import_code(job.code)
        self.nlp = load_pipeline(job.model)
        speed_up_tokenizer(self.nlp)
        self._wants_confidence = options.confidence or options.least_sure_first
        if self._wants_confidence:
            require_confidence_pipes(self.nlp, "--confidence or --least-sure-first")
        if options.threshold:
            _set_thresholds(self.nlp, PerType.parse("threshold", options.threshold))
        self.uncertainty_pipes = _active_learning_pipes(self.nlp) if options.choose else []
        writer_class = WRITERS[job.format]
        self._extractor = Extractor(self.nlp, writer_class.needs_docs)
        needs_probe = self._extractor.makes_docs
        schema = OutputSchema.from_pipeline(
            self.nlp, options.tokens, options.confidence, needs_probe
        )
        if options.choose and not self.nlp.pipe_names:  # the annotator will add the entities
            schema = replace(schema, has_entities=True, has_spans=True)
        self.writer = writer_class(replace(schema, kept=output_names(options.keep or ())))
        self._max_vocab_size, self._doc_lock = len(self.nlp.vocab) + MAX_NEW_VOCAB_WORDS, Lock()
        # So that an untrained pipeline is refused now, and a server's first request does not wait.
        self._extractor.annotate([Passage("", None, 0, "It rains.")], False)

    @contextmanager
    def predict(self, passages: list[Passage], confidence: bool) -> Iterator[LabelledBatch]:
        """Run the pipeline on any thread. If it makes Docs, they are valid only inside the block.

        passages (list[Passage]): The texts to label.
        confidence (bool): Whether to compute confidence even if the job's options ask for none.
        """
        with ExitStack() as until_done:
            if self._extractor.makes_docs:
                # A memory zone belongs to the whole pipeline, so threads take turns.
                until_done.enter_context(self._doc_lock)
                if len(self.nlp.vocab) > self._max_vocab_size:
                    until_done.enter_context(self.nlp.memory_zone())
            store = self._extractor.annotate(passages, confidence or self._wants_confidence)
            yield LabelledBatch(store, passages, self.writer.schema)

    def label(self, passages: list[Passage]) -> list[LabellingResult]:
        """Label the passages, and render each in the job's output format."""
        with self.predict(passages, self.writer.shows_confidence) as batch:
            candidates: Iterable[Candidate | None] = repeat(None)
            if self.job.options.choose:
                candidates = make_candidates(batch.store, self.uncertainty_pipes)
            return list(map(self._make_result, split_batch(batch), candidates))

    def _make_result(self, labelled: LabelledDoc, candidate: Candidate | None) -> LabellingResult:
        confidence = labelled.min_confidence if self.job.options.least_sure_first else 1.0
        rendered, labels = self.writer.render(labelled), self.writer.span_labels(labelled)
        return LabellingResult(rendered, labelled.n_tokens, confidence, labels, candidate)


def _active_learning_pipes(nlp: Language) -> list[GuidedPipe]:
    """The components whose uncertainty ranks texts: those that find entities, or else all."""
    pipes = require_confidence_pipes(nlp, "--choose") if guided_pipes(nlp) else []
    return [pipe for pipe in pipes if pipe.layers[-1].spec.finds_names] or pipes


def _set_thresholds(nlp: Language, thresholds: PerType) -> None:
    """Add confidence thresholds to the span components. One for all types replaces their own."""
    pipes = [pipe for _, pipe in nlp.pipeline if isinstance(pipe, SpanPipe)]
    if not pipes:
        raise GuidedError("--threshold needs a guided component for spans, and this has none.")
    thresholds.check_types("threshold", [x for labels in nlp.pipe_labels.values() for x in labels])
    for pipe in pipes:
        pipe.sequence_model.check_can_explain()
        pipe.threshold = thresholds if ALL_TYPES in thresholds else pipe.thresholds | thresholds


_labeller_cache: dict[LabellingJob, BatchLabeller] = {}
_cache_lock = Lock()  # a Dask worker may have several threads


def get_labeller(job: LabellingJob) -> BatchLabeller:
    """Return the job's cached `BatchLabeller`. A forked process inherits its parent's cache."""
    with _cache_lock:
        if job not in _labeller_cache:
            _labeller_cache.clear()
            _labeller_cache[job] = BatchLabeller(job)
        return _labeller_cache[job]


def label_batch(job: LabellingJob, passages: list[Passage]) -> list[LabellingResult]:
    """Label one batch of passages. This is the task that worker processes and Dask workers run."""
    with raised_gc_threshold():
        return get_labeller(job).label(passages)
