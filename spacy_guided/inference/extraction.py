"""`extract`: from texts to records. It makes no Doc, unless the pipeline needs one."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import date
from functools import partial
from numbers import Number
from typing import Any, TypeVar

from spacy.language import Language

from ..annotation.layers import ENTITIES
from ..annotation.stores.arrays import ArrayTokenStore
from ..annotation.stores.base import TokenStore
from ..annotation.stores.docs import DocTokenStore
from ..corpora.containers.rows import cell_to_str
from ..corpora.formats.item_types import has_surrogate
from ..errors import GuidedError, check_flag, check_number, printable
from ..pipeline.base import GuidedPipe
from ..pipeline.multiwords import MultiwordFinder
from ..pipeline.rules import RuleMatcher
from ..tokenization.array_tokenizer import find_run_cache
from ..util.batching import Job, batch_by_size, failing_job, start_jobs
from .labelled_batch import LabelledBatch, Record
from .passages import Passage, split_long_text
from .schema import OutputSchema

T = TypeVar("T")
MAX_BATCH_CHARS = 150_000
MAX_BATCH_TEXTS = 1000
SOURCE_NAME = "texts"


class Extractor:
    """Runs a pipeline on batches of passages. Without Docs, several threads may do so at once.

    nlp (Language): The pipeline, which is not changed.
    needs_docs (bool): Whether to make Docs even if the pipeline could do without.
    """

    def __init__(self, nlp: Language, needs_docs: bool = False) -> None:
        self.nlp, self._pipes = nlp, _pipes_without_docs(nlp)
        self._run_cache = None if needs_docs or self._pipes is None else find_run_cache(nlp)

    @property
    def makes_docs(self) -> bool:
        return self._run_cache is None

    def annotate(self, passages: Sequence[Passage], confidence: bool) -> TokenStore:
        """Label the passages. With `confidence`, every component that can sets confidences."""
        texts = [passage.text for passage in passages]
        if self._run_cache is None:
            names = [name for name, pipe in self.nlp.pipeline if _has_our_method(pipe, "pipe")]
            settings = {name: {"_confidence": confidence} for name in names}
            docs = list(self.nlp.pipe(texts, component_cfg=settings))
            if len(docs) != len(passages):
                raise GuidedError(printable(f"The pipeline lost a text after {passages[0].name}."))
            return DocTokenStore(docs)
        tokens = self._run_cache.make_arrays(texts)
        store = ArrayTokenStore(texts, tokens, self.nlp.vocab, confidence)
        for pipe in self._pipes or ():
            pipe.annotate(store)
        return store


def _has_our_method(pipe: Any, name: str) -> bool:
    """Whether a component has a method of `GuidedPipe`, which no subclass has replaced."""
    return getattr(type(pipe), name, None) is getattr(GuidedPipe, name)


def _pipes_without_docs(nlp: Language) -> list[GuidedPipe | RuleMatcher] | None:
    """Return the components that the records depend on, or None if one of them needs a Doc."""
    pipes: list[Any] = []
    assigned: set[str] = set()
    for _, pipe in nlp.pipeline:
        if type(pipe) is MultiwordFinder:  # no record holds what it finds
            continue
        if type(pipe) is RuleMatcher and not pipes:  # later, it would split annotated tokens
            assigned.update(ENTITIES.assigns)
        elif isinstance(pipe, GuidedPipe) and _is_unchanged(pipe) and not pipe.needs_docs:
            if not assigned.issuperset(pipe.pipe_meta.requires):  # a Doc gives the better error
                return None
            assigned.update(pipe.pipe_meta.assigns)
        else:
            return None
        pipes.append(pipe)
    return pipes


def _is_unchanged(pipe: GuidedPipe) -> bool:
    methods = "__call__", "pipe", "predict", "set_annotations"
    return all(_has_our_method(pipe, name) for name in methods)


def guided_pipes(nlp: Language) -> list[GuidedPipe]:
    return [pipe for _, pipe in nlp.pipeline if isinstance(pipe, GuidedPipe)]


def require_confidence_pipes(nlp: Language, flag: str) -> list[GuidedPipe]:
    """Return the guided components, or raise if there are none or one cannot give confidence.

    flag (str): The flag or argument that needs confidence, for the error message.
    """
    if not (pipes := guided_pipes(nlp)):
        raise GuidedError(f"{flag} needs a guided component, and this pipeline has none.")
    for pipe in pipes:
        pipe.sequence_model.check_can_explain()
    return pipes


def extract(
    nlp: Language, texts: Iterable[Any], confidence: bool, threads: int
) -> Iterator[Record]:
    """Check the arguments of `spacy_guided.extract`, and return its lazy records."""
    if not isinstance(nlp, Language):
        raise GuidedError(f"Give extract a pipeline, as from spacy.load, not {type(nlp).__name__}.")
    if isinstance(texts, str | bytes | Mapping) or hasattr(type(texts), "columns"):
        advice = 'Give a list such as [text], or one column, such as frame["text"].'
        raise GuidedError(f"extract takes many texts, not one {type(texts).__name__}. {advice}")
    check_flag("confidence", confidence)
    check_number("threads", threads, 1, 1024, whole=True)
    if confidence:
        require_confidence_pipes(nlp, "confidence=True")
    extractor = Extractor(nlp)
    schema = OutputSchema.from_pipeline(nlp, False, confidence, extractor.makes_docs)

    def make_records(passages: list[Passage]) -> list[Record]:
        return LabelledBatch(extractor.annotate(passages, confidence), passages, schema).records

    passages = to_passages(iter(texts), SOURCE_NAME, nlp.max_length)
    # Other people's components may not be safe on several threads.
    n_threads = 1 if extractor.makes_docs else threads
    return run_in_batches(make_records, passages, n_threads, nlp.batch_size)


def to_passages(texts: Iterable[Any], source: str, max_length: int) -> Iterator[Passage]:
    """Yield a passage for each text, or several if it is too long. The ids count from 1."""
    for text_id, value in enumerate(texts, start=1):
        text = value if type(value) is str else _as_text(value, text_id)
        if has_surrogate(text):
            raise GuidedError(f"Text {text_id} holds half of a surrogate pair.")
        if len(text) <= max_length:
            yield Passage(source, text_id, 0, text)
        else:
            for offset, piece in split_long_text([text], max_length):
                yield Passage(source, text_id, offset, piece)


def _as_text(value: Any, text_id: int) -> str:
    """Convert a table's cell to text. A missing value is empty, so that it still gets a record."""
    if hasattr(value, "as_py"):  # from Arrow
        value = value.as_py()
    # pandas' own missing values, which are told by name so as not to import it.
    if value is None or type(value).__name__ in ("NAType", "NaTType"):
        return ""
    if isinstance(value, str):
        return "".join(value)
    if isinstance(value, Number | date):
        return "" if value != value else cell_to_str(value)  # NaN differs from itself
    advice = "Decode it first." if isinstance(value, bytes) else "Give only strings."
    raise GuidedError(f"Text {text_id} is of type {type(value).__name__}. {advice}")


def run_in_batches(
    label: Callable[[list[Passage]], list[T]],
    passages: Iterable[Passage],
    threads: int,
    max_texts: int = MAX_BATCH_TEXTS,
) -> Iterator[T]:
    """Call `label` on batches of passages, on several threads, and yield the results in order."""
    for _, job in start_jobs(_batch_jobs(label, passages, max_texts), threads):
        yield from job()


def _batch_jobs(
    label: Callable[[list[Passage]], Any], passages: Iterable[Passage], max_texts: int
) -> Iterator[tuple[None, Job]]:
    """Yield a job for each batch. If reading fails, the earlier texts are still labelled."""
    errors: list[Exception] = []

    def until_error() -> Iterator[Passage]:
        try:
            yield from passages
        except Exception as error:
            errors.append(error)

    for batch in batch_by_size(until_error(), MAX_BATCH_CHARS, max_texts):
        yield None, partial(label, batch)
    if errors:
        yield None, failing_job(errors[0])
