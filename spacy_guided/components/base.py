"""What the three components share: spaCy's pipe interface over a committee of learners."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from spacy.errors import Errors
from spacy.language import Language
from spacy.pipeline import TrainablePipe
from spacy.tokens import Doc
from spacy.training import Example, validate_examples
from spacy.vocab import Vocab
from thinc.api import Model

from ..errors import GuidedError, check_flag, check_number
from ..explanations.confidence.calibration import Calibration, Recipe
from ..features.batch import LONG_TRAINING, NO_LABEL, Batch
from ..features.resources.base import Materials
from ..features.text import Text
from ..labels.sets import Encoding
from ..learners.base import Learner
from ..learners.committee import Committee
from ..storage import model_file
from ..storage.files import write_whole
from .alignment import Aligned, View
from .breaks import BreakCounts
from .seen_words import SeenWords
from .streaming import batch_by_size, start_each
from .variation import Tokenizer, Variation

# Enough to hide the cost of each call into numpy, and little enough to stay in the cache.
BATCH_TOKENS = 8192
MODEL_FILE = "model"


def intern(vocab: Vocab, text: str) -> int:
    """A string that is first added inside a memory zone would be freed at the zone's end."""
    return vocab.strings.add(text, allow_transient=False)  # type: ignore[call-arg]


@dataclass(frozen=True)
class Prediction:
    text: Text
    batch: Batch
    ids: np.ndarray
    confidence: np.ndarray | None = None  # of each token's tag, or of the span that it is in


class GuidedPipe(TrainablePipe):
    """A subclass reads labels from Docs as ids, and writes ids back."""

    kind: ClassVar[str]
    gold_source: str  # where the training labels come from, for messages
    max_labels: ClassVar[int]
    recipe: ClassVar[Recipe]

    def __init__(
        self,
        vocab: Vocab,
        model: Model,
        name: str,
        encodings: Sequence[Encoding],
        *,
        tokenizer: Tokenizer,
        scorer: Callable[..., Any] | None,
        confidence: bool,
        threads: int,
    ) -> None:
        check_flag("confidence", confidence)
        check_number("threads", threads, 1, 1024, whole=True)
        if not isinstance(model.attrs.get("learner"), Learner):
            raise GuidedError(
                f"'{name}' needs a model from a spacy_guided architecture, such as "
                f"spacy_guided.GuidedPerceptron.v1, not '{model.name}'."
            )
        self.vocab, self.model, self.name, self.scorer = vocab, model, name, scorer
        self.cfg: dict[str, Any] = {}
        self.confidence, self.threads = confidence, threads
        self._tokenizer = tokenizer
        if self._needs_confidence:
            model.attrs["learner"].check_explains()
        self._restart(Committee(model.attrs["learner"], encodings))

    def _restart(self, committee: Committee, labels: Sequence[str] = ()) -> None:
        self._committee = committee
        self.model.attrs["learner"] = committee.learners[0]
        self._label_ids = {label: index for index, label in enumerate(labels)}
        self._seen_words, self._breaks = SeenWords(), BreakCounts()
        self._variation = Variation(committee.learners[0].variety, self._tokenizer)
        twin = committee.untrained() if self._needs_confidence else None
        self._calibration = Calibration(self.recipe, twin)
        self._calibration.set_labels(labels)
        self._n_updates = self._n_tokens_learnt = 0
        self._labels_changed()

    @property
    def _learners(self) -> list[Learner[Any]]:
        """Those that label, and those that learn beside them to calibrate the confidence."""
        twin = self._calibration.twin
        return [*self._committee.learners, *(twin.learners if twin else ())]

    # What a subclass provides

    @property
    def _needs_confidence(self) -> bool:
        return self.confidence

    def _read_gold(self, examples: Aligned) -> np.ndarray:
        """A label id or NO_LABEL for each token. New labels are added."""
        raise NotImplementedError

    def _read_docs(self, docs: Sequence[Doc]) -> tuple[Text, np.ndarray | None]:
        """The text, and the ids that are decided already, if any are."""
        raise NotImplementedError

    def _write(self, prediction: Prediction) -> None:
        raise NotImplementedError

    def _layout(self) -> list[str]:
        """The settings that decide what the saved label ids mean."""
        raise NotImplementedError

    def _intern_labels(self, vocab: Vocab) -> np.ndarray:
        """Add the labels to a vocabulary, and return the values that stand for them there."""
        return np.array([intern(vocab, label) for label in self._label_ids], dtype=np.uint64)

    def _check_pipeline(self, nlp: Language) -> None:
        """Warn of settings elsewhere in the config that would spoil training."""

    def _check_label(self, label: str) -> None:
        if not isinstance(label, str) or not label:
            raise GuidedError(f"A label of '{self.name}' must be some text, not {label!r}.")

    def _labels_changed(self) -> None:
        raise NotImplementedError

    # Labels

    @property
    def labels(self) -> tuple[str, ...]:
        return tuple(self._label_ids)

    @property
    def label_data(self) -> list[str]:
        return list(self._label_ids)

    def add_label(self, label: str) -> int:
        self._check_label(label)
        return self._add_labels([label])

    def _add_labels(self, labels: Iterable[str]) -> int:
        new = [label for label in dict.fromkeys(labels) if label not in self._label_ids]
        if len(self._label_ids) + len(new) > self.max_labels:
            raise GuidedError(
                f"'{self.name}' takes at most {self.max_labels} labels. Check that "
                f"{self.gold_source} holds what you meant: it has labels such as {new[-1]!r}."
            )
        for label in new:
            self._check_label(label)
        if new:
            self._label_ids = {label: i for i, label in enumerate([*self._label_ids, *new])}
            self._committee.set_labels(self.labels)
            self._calibration.set_labels(self.labels)
            self._labels_changed()
        return len(new)

    # Training

    def initialize(
        self,
        get_examples: Callable[[], Iterable[Example]],
        *,
        nlp: Language | None = None,
        labels: Sequence[str] | None = None,
        gazetteers: dict[str, Any] | None = None,
        clusters: str | None = None,
    ) -> None:
        """Forget any training, gather the word lists, and find the labels in the examples."""
        method = f"{type(self).__name__}.initialize"
        if not callable(get_examples):
            raise TypeError(Errors.E930.format(method=method, obj=type(get_examples)))
        if isinstance(labels, str):
            raise GuidedError(f"Give '{self.name}' a list of labels, not the text {labels!r}.")
        if nlp is not None:
            self._check_pipeline(nlp)
            self._tokenizer = nlp.tokenizer
        self._add_labels(labels or ())
        # A loaded model may spell in an older way than the one that is about to be trained.
        features = self._committee.features.with_standard_spelling()
        variation = Variation(self._variation.variety, self._tokenizer)
        labelled = []
        for examples in batch_by_size(get_examples(), 16 * BATCH_TOKENS):
            validate_examples(examples, method)
            for aligned, counts in variation.every_token(examples, features):
                classes = self._committee.classes(self._read_gold(aligned))
                classes = np.where(counts, classes, NO_LABEL)
                labelled.append((features.read_spelling(aligned.text), classes))
        # A bare nlp.initialize() passes this one Doc, and the labels come with the updates.
        if not self.labels and [e.text for e in islice(get_examples(), 2)] != ["x y z "]:
            raise self._no_labels_error()
        if variation.variety.raw_text and not variation.knows_script(islice(get_examples(), 20)):
            warnings.warn(
                f"The pipeline's tokenizer finds few of the gold tokens, so '{self.name}' will "
                f"work on ready-made tokens but not on raw text. Check the pipeline's language, "
                f"or set raw_text = 0 for the model and gold_tokens = true for the dev corpus.",
                stacklevel=2,
            )
        materials = Materials(nlp, gazetteers or {}, clusters, labelled, ["O", *self.labels])
        committee = self._committee.untrained(features.initialized(materials))
        committee.set_labels(self.labels)
        self._restart(committee, self.labels)

    def _no_labels_error(self) -> GuidedError:
        return GuidedError(
            f"The training examples have no labels for '{self.name}', which learns from "
            f"{self.gold_source} in each reference Doc. Check the data. If the labels only come "
            f"later in a stream, list them under [initialize.components.{self.name}] labels."
        )

    def update(
        self,
        examples: Iterable[Example],
        *,
        drop: float = 0.0,
        sgd: Any = None,
        losses: dict[str, float] | None = None,
    ) -> dict[str, float]:
        """Learn from the examples. The optimizer and `drop` play no part."""
        losses = {} if losses is None else losses
        losses.setdefault(self.name, 0.0)
        examples = list(examples)
        validate_examples(examples, f"{type(self).__name__}.update")
        if not any(len(example.predicted) for example in examples):
            return losses
        features = self._committee.features
        given = Aligned([View.of(x.predicted, x.reference) for x in examples], features)
        gold = self._read_gold(given)
        n_labelled = int(np.count_nonzero(gold >= 0))
        if len(gold) and not n_labelled and not self.labels:
            raise self._no_labels_error()
        if n_labelled:
            self._committee.learners[0].check_learns()
            self._study(given, gold)
            losses[self.name] += self._learn(self._variation.draw(examples, features))
        self._n_updates += 1
        self._n_tokens_learnt += n_labelled
        return losses

    def _study(self, given: Aligned, gold: np.ndarray) -> None:
        """Take note of the examples as they were given, before learning from them."""
        words = self._committee.features.read_spelling(given.text).words
        self._seen_words.add(words, self._committee.classes(gold))
        self._breaks.add(given.text, gold >= 0, self._committee.encodings[0].goes_on(gold))

    def _learn(self, aligned: Aligned) -> float:
        gold = self._read_gold(aligned)
        self._cut_at_breaks(aligned.text)
        bounds = aligned.sentence_bounds()
        has_trained_long = self._n_tokens_learnt > LONG_TRAINING * len(gold)
        is_drill = self._variation.is_repeat(aligned) and has_trained_long
        if not is_drill:  # a correction in other forms would change far more than it should
            self._variation.hide_case(aligned, bounds)
        batch = self._committee.features.read(aligned.text, training=True)
        batch = replace(batch, bounds=bounds, is_drill=is_drill)
        self._calibration.update(batch, gold)
        return self._committee.update(batch, gold)

    def _cut_at_breaks(self, text: Text) -> None:
        can_learn = "line_break" in self._committee.features.columns
        text.add_bounds(self._breaks.sentence_starts(text, can_learn))

    def finish_update(self, sgd: Any) -> None:
        """There are no gradients to apply."""

    def use_params(self, params: Any) -> Iterator[None]:  # type: ignore[override]
        """Predictions always use averaged weights. spaCy calls `next` on this generator."""
        yield

    # Labelling

    def __call__(self, doc: Doc) -> Doc:
        self._finish([doc], self._prepare([doc]))
        return doc

    def pipe(self, stream: Iterable[Doc], *, batch_size: int = 128) -> Iterator[Doc]:
        batches = batch_by_size(stream, BATCH_TOKENS, batch_size)
        for docs, job in start_each(((x, self._prepare(x)) for x in batches), self.threads):
            if self._finish(docs, job):
                yield from docs

    def _prepare(self, docs: list[Doc]) -> Callable[[], Prediction | None]:
        """Read the Docs, and return the search, which any thread may run."""
        if self._n_updates and not self._n_tokens_learnt:
            # In a mixed corpus, the first evaluation can come before this component's data.
            warnings.warn(f"Nothing is labelled yet. {self._no_labels_error()}", stacklevel=2)
            return lambda: None
        try:
            return partial(self._label, *self._read(docs))
        except Exception as error:
            # Raised in its turn, after the Docs before these have been yielded.
            failed: Future[None] = Future()
            failed.set_exception(error)
            return failed.result

    def _finish(self, docs: list[Doc], job: Callable[[], Prediction | None]) -> bool:
        try:
            if prediction := job():
                self.set_annotations(docs, prediction)
        except Exception as error:
            self.get_error_handler()(self.name, self, docs, error)
            return False
        return True

    def _text(self, docs: Sequence[Doc], attributes: Sequence[int] = ()) -> Text:
        return self._committee.features.text(docs, attributes)

    def _read(self, docs: Iterable[Doc]) -> tuple[Text, Batch]:
        if not self._n_tokens_learnt:
            raise GuidedError(
                f"'{self.name}' is not trained. Load a trained pipeline, run `spacy train`, or "
                f"call nlp.initialize(...) and then nlp.update(...) with labelled examples."
            )
        text, fixed = self._read_docs(list(docs))
        self._cut_at_breaks(text)
        batch = self._committee.features.read(text)
        return text, batch if fixed is None else replace(batch, fixed=fixed)

    def predict(self, docs: Iterable[Doc]) -> Prediction:
        return self._label(*self._read(docs))

    def _label(self, text: Text, batch: Batch) -> Prediction:
        batch = self._committee.after_first_pass(batch)
        if self._needs_confidence:
            return Prediction(text, batch, *self._calibration.assess(self._committee, batch))
        return Prediction(text, batch, self._committee.predict(batch))

    def set_annotations(self, docs: Iterable[Doc], prediction: Prediction) -> None:
        docs = list(docs)
        # A sourced component keeps the vocabulary of the pipeline that it came from.
        for vocab in {id(doc.vocab): doc.vocab for doc in docs}.values():
            if vocab is not self.vocab:
                self._intern_labels(vocab)
        prediction.text.docs = docs
        self._write(prediction)

    def explain(self, doc: Doc) -> Any:
        """How each token got its label. The Doc is not changed."""
        from ..explanations.explanation import explain

        return explain(self.name, self._committee, *self._read_to_explain(doc))

    def alternatives(self, doc: Doc, count: int = 3) -> list[list[tuple[str, float]]]:
        """The best labels of each token with their scores, the chosen one first."""
        from ..explanations.explanation import alternatives

        check_number("count", count, 1, 10**6, whole=True)
        return alternatives(self._committee, *self._read_to_explain(doc), count)

    def _read_to_explain(self, doc: Doc) -> tuple[Text, Batch]:
        """Labels on the Doc count as fixed, unless they change nothing, as our own do not."""
        text, batch = self._read([doc])
        free = self._committee.after_first_pass(replace(batch, fixed=np.full(len(text), NO_LABEL)))
        batch = self._committee.after_first_pass(batch)
        same = np.array_equal(self._committee.predict(free), self._committee.predict(batch))
        return text, free if same else batch

    # Saving

    def to_bytes(self, *, exclude: Iterable[str] = ()) -> bytes:
        learners = self._committee.learners
        return model_file.seal(
            {
                "layout": [self.kind, learners[0].kind, *self._layout()],
                "labels": self.label_data,
                "progress": [self._n_updates, self._n_tokens_learnt],
                "features": self._committee.features.to_state(),
                "learners": [learner.to_state() for learner in learners],
                "seen_words": self._seen_words.to_state(),
                "breaks": self._breaks.to_state(),
                "calibration": self._calibration.coefficients(),
            }
        )

    def from_bytes(self, bytes_data: bytes, *, exclude: Iterable[str] = ()) -> "GuidedPipe":
        return self._load(bytes_data, f"The model given to '{self.name}'")

    def _load(self, content: bytes, source: str) -> "GuidedPipe":
        with model_file.unsealed(content, source) as state:
            layout = [self.kind, self._committee.learners[0].kind, *self._layout()]
            if state["layout"] != layout:
                raise GuidedError(
                    f"It was trained as {state['layout']}, but '{self.name}' is set up as "
                    f"{layout}. Use the config that it was trained with."
                )
            committee = self._committee.untrained(
                self._committee.features.loaded(state["features"])
            )
            committee.set_labels(state["labels"])
            for learner, learner_state in zip(committee.learners, state["learners"], strict=True):
                learner.load_state(learner_state)
            self._restart(committee, state["labels"])
            self._n_updates, self._n_tokens_learnt = state["progress"]
            self._seen_words = SeenWords(state["seen_words"])
            self._breaks = BreakCounts(state["breaks"])
            if self._n_tokens_learnt:
                # A twin made now would have seen the old Docs, so the saved fit stays.
                self._calibration = Calibration(self.recipe, None, state["calibration"])
        return self

    def to_disk(self, path: str | Path, *, exclude: Iterable[str] = ()) -> None:
        write_whole(Path(path) / MODEL_FILE, self.to_bytes())

    def from_disk(self, path: str | Path, *, exclude: Iterable[str] = ()) -> "GuidedPipe":
        file = Path(path) / MODEL_FILE
        if not file.is_file():
            raise GuidedError(f"The model file {file} is missing. Copy the whole pipeline again.")
        return self._load(file.read_bytes(), f"The model file {file}")
