"""The work of one labelling process: load the pipeline once, then label and render batches."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field, replace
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
from ..tokenization.tokenizer import speed_up_tokenizer
from ..util.garbage_collection import raised_gc_threshold
from .active_learning import Candidate, make_candidates
from .labelled_doc import LabelledDoc, OutputSchema
from .options import LabelOptions
from .passages import Passage
from .writers import WRITERS

# Keeping new words in the vocab is fastest. After this many, each batch runs in a memory zone.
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
        if options.confidence or options.least_sure_first:
            for pipe in _require_confidence_pipes(self.nlp, "--confidence or --least-sure-first"):
                pipe.confidence = True
        explainable = (x for x in _guided_pipes(self.nlp) if x.sequence_model.learner.can_explain)
        self._confidence_on_demand = [pipe for pipe in explainable if not pipe.confidence]
        if options.threshold:
            _set_thresholds(self.nlp, PerType.parse("threshold", options.threshold))
        self.uncertainty_pipes = _active_learning_pipes(self.nlp) if options.choose else []
        schema = OutputSchema.from_pipeline(self.nlp, options.tokens, options.confidence)
        if options.choose and not self.nlp.pipe_names:  # the annotator will add the entities
            schema = replace(schema, has_entities=True, has_spans=True)
        self.writer = WRITERS[job.format](schema)
        if not self.writer.needs_sentences and not options.choose:
            _disable_sentence_output(self.nlp)
        self._max_vocab_size = len(self.nlp.vocab) + MAX_NEW_VOCAB_WORDS

    @contextmanager
    def predict(self, passages: list[Passage], confidence: bool) -> Iterator[list[LabelledDoc]]:
        """Run the pipeline, as a context manager. The Docs are valid only inside the block.

        passages (list[Passage]): The texts to label.
        confidence (bool): Whether to compute confidence even in components that have it turned off.
        YIELDS (list[LabelledDoc]): The labelled Docs, in the order of the passages.
        """
        for pipe in self._confidence_on_demand:
            pipe.confidence = confidence
        is_full = len(self.nlp.vocab) > self._max_vocab_size
        with self.nlp.memory_zone() if is_full else nullcontext():
            docs = list(self.nlp.pipe(passage.text for passage in passages))
            if len(docs) != len(passages):
                raise GuidedError(printable(f"The pipeline lost a text after {passages[0].name}."))
            yield list(map(LabelledDoc, docs, passages, repeat(self.writer.schema)))

    def label(self, passages: list[Passage]) -> list[LabellingResult]:
        """Label the passages, and render each in the job's output format."""
        with self.predict(passages, self.writer.shows_confidence) as labelled:
            docs, pipes = [x.doc for x in labelled], self.uncertainty_pipes
            candidates = make_candidates(docs, pipes) if self.job.options.choose else repeat(None)
            return list(map(self._make_result, labelled, candidates))

    def _make_result(self, labelled: LabelledDoc, candidate: Candidate | None) -> LabellingResult:
        confidence = labelled.min_confidence if self.job.options.least_sure_first else 1.0
        rendered, labels = self.writer.render(labelled), self.writer.span_labels(labelled)
        return LabellingResult(rendered, len(labelled.doc), confidence, labels, candidate)


def _guided_pipes(nlp: Language) -> list[GuidedPipe]:
    return [pipe for _, pipe in nlp.pipeline if isinstance(pipe, GuidedPipe)]


def _require_confidence_pipes(nlp: Language, flag: str) -> list[GuidedPipe]:
    """Return the guided components, or raise if there are none or one cannot give confidence.

    flag (str): The command-line flag that needs confidence, for the error message.
    """
    if not (pipes := _guided_pipes(nlp)):
        raise GuidedError(f"{flag} needs a guided component, and this pipeline has none.")
    for pipe in pipes:
        pipe.sequence_model.check_can_explain()
    return pipes


def _active_learning_pipes(nlp: Language) -> list[GuidedPipe]:
    """The components whose uncertainty ranks texts: those that find entities, or else all."""
    pipes = _require_confidence_pipes(nlp, "--choose") if _guided_pipes(nlp) else []
    return [pipe for pipe in pipes if pipe.layers[-1].spec.finds_names] or pipes


def _disable_sentence_output(nlp: Language) -> None:
    """Stop the last component from setting sentence starts, since nothing would read them."""
    for _, pipe in nlp.pipeline[-1:]:
        if isinstance(pipe, GuidedEntityRecognizer):
            pipe.annotate_sents = False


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
# A memory zone belongs to the whole pipeline, so the threads of one process take turns.
_lock = Lock()


def get_labeller(job: LabellingJob) -> BatchLabeller:
    """Return the job's cached `BatchLabeller`. A forked process inherits its parent's cache."""
    if job not in _labeller_cache:
        _labeller_cache.clear()
        _labeller_cache[job] = BatchLabeller(job)
    return _labeller_cache[job]


def label_batch(job: LabellingJob, passages: list[Passage]) -> list[LabellingResult]:
    """Label one batch of passages. This is the task that worker processes and Dask workers run."""
    with _lock, raised_gc_threshold():
        return get_labeller(job).label(passages)
