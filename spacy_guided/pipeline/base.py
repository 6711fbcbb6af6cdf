"""What the components share: spaCy's pipe interface, which hands each job on."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any, ClassVar

import numpy as np
from spacy.errors import Errors
from spacy.language import Language
from spacy.pipeline import TrainablePipe
from spacy.tokens import Doc
from spacy.training import Example, validate_examples
from spacy.vocab import Vocab
from thinc.api import Model

from ..annotation.label_sets import Encoding
from ..annotation.layers import Layer
from ..errors import GuidedError, check_flag, check_number
from ..features.batch import Batch
from ..features.resources.base import InitResources
from ..features.token_table import TokenTable
from ..learners.base import Learner
from ..learners.ensemble import Ensemble
from ..model.confidence.calibration import CalibrationSpec
from ..model.confidence.evidence import token_uncertainty
from ..model.sequence_model import SequenceModel
from ..model.updating.alignment import AlignedExamples
from ..model.updating.retokenization import Retokenizer, Tokenizer
from ..model.updating.updater import Updater
from ..storage.model_file import SavedAsModelFile
from ..tokenization.interning import LabelKeeper, intern
from ..util.batching import BATCH_TOKENS, batch_by_size, failing, start_each
from .pipe_meta import PipeMeta

# A bare nlp.initialize() passes this one text, and the labels come with the updates.
SPACYS_DUMMY_TEXTS = ["x y z "]


@dataclass(frozen=True)
class Prediction:
    text: TokenTable
    batch: Batch
    ids: np.ndarray
    confidence: np.ndarray | None = None  # of each token's tag, or of the span that it is in
    inner: Sequence["Prediction"] = ()  # for each depth of spans under these


class GuidedPipe(SavedAsModelFile, TrainablePipe):
    """A subclass reads its layers' labels from Docs as ids, and writes ids back."""

    kind: ClassVar[str]
    layers: Sequence[Layer]
    max_labels: ClassVar[int]
    recipe: ClassVar[CalibrationSpec]
    model_class: ClassVar[type[SequenceModel]] = SequenceModel
    updater_class: ClassVar[type[Updater]] = Updater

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
        self._retokenizer = Retokenizer(tokenizer)
        if self._needs_confidence:
            model.attrs["learner"].check_explains()
        ensemble = Ensemble(model.attrs["learner"], encodings)
        self._adopt(self.model_class(ensemble, (), self.recipe, self._needs_confidence))

    def _adopt(self, sequence_model: SequenceModel) -> None:
        self.sequence_model, self._updater = sequence_model, self._new_updater(sequence_model)
        self.model.attrs["learner"] = sequence_model.learner
        self._take_in_labels()

    # What a subclass provides

    def _new_updater(self, sequence_model: SequenceModel) -> Updater:
        return self.updater_class(sequence_model, self._retokenizer)

    @property
    def _needs_confidence(self) -> bool:
        return self.confidence

    def _read_gold(self, examples: AlignedExamples) -> np.ndarray:
        """A label id or NO_LABEL for each token. New labels are added."""
        raise NotImplementedError

    def _read_docs(self, docs: Sequence[Doc]) -> tuple[TokenTable, np.ndarray | None]:
        """The text, and the ids that are decided already, if any are."""
        raise NotImplementedError

    def _write(self, prediction: Prediction) -> None:
        raise NotImplementedError

    def _memorise(self, given: AlignedExamples) -> None:
        """Remember what is looked up and not learnt, such as the lemmas of known words."""

    def _intern_labels(self, vocab: Vocab) -> np.ndarray:
        """Add the labels to a vocabulary, and return the values that stand for them there."""
        return np.array([intern(vocab, label) for label in self.labels], dtype=np.uint64)

    def _check_label(self, label: str) -> None:
        if not isinstance(label, str) or not label:
            raise GuidedError(f"A label of '{self.name}' must be some text, not {label!r}.")

    def _labels_changed(self) -> None:
        raise NotImplementedError

    @property
    def declarations(self) -> PipeMeta:
        assigns = [name for layer in self.layers for name in layer.assigns]
        weights = {
            name: weight and weight / len(self.layers)
            for layer in self.layers
            for name, weight in layer.score_weights.items()
        }
        return PipeMeta(assigns, self.sequence_model.features.required_annotation, weights)

    def weighted_score(self, examples: Iterable[Example]) -> float:
        """The weighted sum of the component's scores."""
        scores, weights = self.score(examples), self.declarations.score_weights.items()
        return sum(weight * (scores.get(key) or 0) for key, weight in weights if weight)

    @property
    def gold_source(self) -> str:
        return " and ".join(layer.where for layer in self.layers)

    # Labels

    @property
    def labels(self) -> tuple[str, ...]:
        return self.sequence_model.labels

    @property
    def label_data(self) -> list[str]:
        return list(self.labels)

    def add_label(self, label: str) -> int:
        self._check_label(label)
        return self._add_labels([label])

    def _add_labels(self, labels: Iterable[str]) -> int:
        known = set(self.labels)
        new = [label for label in dict.fromkeys(labels) if label not in known]
        if len(known) + len(new) > self.max_labels:
            raise GuidedError(
                f"'{self.name}' takes at most {self.max_labels} labels. Check that "
                f"{self.gold_source} holds what you meant: it has labels such as {new[-1]!r}."
            )
        for label in new:
            self._check_label(label)
        if new:
            with self.sequence_model.labels_lock.writing():
                self.sequence_model.set_labels([*self.labels, *new])
                self._take_in_labels()
        return len(new)

    def _take_in_labels(self) -> None:
        self._labels_changed()
        self._label_keeper = LabelKeeper(self.vocab)

    # Training

    def initialize(
        self,
        get_examples: Callable[[], Iterable[Example]],
        *,
        nlp: Language | None = None,
        labels: Sequence[str] | None = None,
        gazetteers: dict[str, Any] | None = None,
        clusters: str | None = None,
        vectors: Any = None,
    ) -> None:
        """Forget any training, gather the word lists, and find the labels in the examples."""
        method = f"{type(self).__name__}.initialize"
        if not callable(get_examples):
            raise TypeError(Errors.E930.format(method=method, obj=type(get_examples)))
        if isinstance(labels, str):
            raise GuidedError(f"Give '{self.name}' a list of labels, not the text {labels!r}.")
        if nlp is not None:
            self._retokenizer = Retokenizer(nlp.tokenizer)
        self._add_labels(labels or ())
        # A loaded model may spell in an older way than the one that is about to be trained.
        features = self.sequence_model.features.with_standard_spelling()
        trainer = Updater(self.sequence_model, self._retokenizer)
        labelled = trainer.survey(get_examples(), features, self._read_gold, method, self.name)
        if not self.labels and [x.text for x in islice(get_examples(), 2)] != SPACYS_DUMMY_TEXTS:
            raise self._no_labels_error()
        names = ["O", *self.labels]
        init_resources = InitResources(
            nlp, gazetteers or {}, clusters, labelled, names, vectors, self.layers[0].of_spans
        )
        self._adopt(
            self.sequence_model.untrained(features.initialized(init_resources), self.labels)
        )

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
        given = AlignedExamples.of(examples, self.sequence_model.features)
        gold = self._read_gold(given)
        if len(gold) and gold.max() < 0 and not self.labels:
            raise self._no_labels_error()
        self._memorise(given)
        losses[self.name] += self._updater.teach(given, gold, self._read_gold, self.name)
        return losses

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
        if self.sequence_model.n_updates and not self.sequence_model.is_trained:
            # In a mixed corpus, the first evaluation can come before this component's data.
            warnings.warn(f"Nothing is labelled yet. {self._no_labels_error()}", stacklevel=2)
            return lambda: None
        try:
            return partial(self._label, *self._read(docs))
        except Exception as error:
            return failing(error)

    def _finish(self, docs: list[Doc], job: Callable[[], Prediction | None]) -> bool:
        try:
            if prediction := job():
                self.set_annotations(docs, prediction)
        except Exception as error:
            self.get_error_handler()(self.name, self, docs, error)
            return False
        return True

    def _text(self, docs: Sequence[Doc], attributes: Sequence[int] = ()) -> TokenTable:
        return self.sequence_model.features.text(docs, attributes)

    def _check_trained(self) -> None:
        if not self.sequence_model.is_trained:
            raise GuidedError(
                f"'{self.name}' is not trained. Load a trained pipeline, run `spacy train`, or "
                f"call nlp.initialize(...) and then nlp.update(...) with labelled examples."
            )

    def _read(self, docs: Iterable[Doc]) -> tuple[TokenTable, Batch]:
        self._check_trained()
        text, fixed = self._read_docs(list(docs))
        return text, self.sequence_model.read(text, fixed)

    def predict(self, docs: Iterable[Doc]) -> Prediction:
        return self._label(*self._read(docs))

    def _label(self, text: TokenTable, batch: Batch) -> Prediction:
        return Prediction(text, batch, *self.sequence_model.label(batch, self._needs_confidence))

    def set_annotations(self, docs: Iterable[Doc], prediction: Prediction) -> None:
        docs = list(docs)
        self._label_keeper.renew(docs, self._intern_labels)
        prediction.text.docs = docs
        self._write(prediction)

    def explain(self, doc: Doc) -> Any:
        """How each token got its label. The Doc is not changed."""
        from ..explanations.explanation import explain

        text, batch = self._read([doc])
        with self.sequence_model.explaining(batch) as (ensemble, batch):
            return explain(self.name, ensemble, text, batch)

    def alternatives(self, doc: Doc, count: int = 3) -> list[list[tuple[str, float]]]:
        """The best labels of each token with their scores, the chosen one first."""
        from ..explanations.explanation import alternatives

        check_number("count", count, 1, 10**6, whole=True)
        text, batch = self._read([doc])
        with self.sequence_model.explaining(batch) as (ensemble, batch):
            return alternatives(ensemble, text, batch, count)

    def doubts(self, docs: Sequence[Doc]) -> tuple[TokenTable, np.ndarray]:
        """How unsure it is of each position, whatever labels the Docs have by now."""
        text, sequence_model = self._text(docs), self.sequence_model
        if not len(text):
            return text, np.empty(0)
        batch = sequence_model.after_first_pass(sequence_model.read(text))
        with sequence_model.labels_lock.reading():
            return text, token_uncertainty(sequence_model.ensemble, batch)

    def read_with_gold(self, examples: Sequence[Example]) -> tuple[TokenTable, Batch, np.ndarray]:
        """The text, batch and gold ids of examples with gold tokens. New labels are added."""
        gold = self._read_gold(AlignedExamples.of(examples, self.sequence_model.features))
        text = self._text([example.predicted for example in examples])
        return (
            text,
            self.sequence_model.after_first_pass(self.sequence_model.features.read(text)),
            gold,
        )

    # Saving

    def _layout(self) -> list[str]:
        return [self.kind, self.sequence_model.learner.kind]

    def _to_state(self) -> dict[str, Any]:
        return self.sequence_model.to_state()

    def _load_state(self, state: dict[str, Any]) -> None:
        self._adopt(self.sequence_model.loaded(state))


def layers_of(pipe: Any) -> Sequence[Layer]:
    """The layers that a component learns. Empty for one that is not ours."""
    return pipe.layers if isinstance(pipe, GuidedPipe) else ()
