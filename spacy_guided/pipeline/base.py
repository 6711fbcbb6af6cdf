"""The base class of the trainable components, which implements spaCy's pipe interface."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial
from itertools import islice
from typing import Any, ClassVar

import numpy as np
from spacy.errors import Errors
from spacy.language import Language
from spacy.pipeline import TrainablePipe
from spacy.tokens import Doc
from spacy.training import Example, validate_examples
from spacy.util import logger
from spacy.vocab import Vocab
from thinc.api import Model

from .. import defaults
from ..annotation.label_sets import LabelEncoding
from ..annotation.layers import Layer
from ..annotation.stores.base import TokenStore
from ..annotation.stores.docs import DocTokenStore
from ..defaults import GuidedSettings, ModelSettings
from ..errors import GuidedError, check_flag, check_number
from ..features.batch import Batch
from ..features.feature_set import FeatureSet
from ..features.resources.base import InitResources
from ..features.resources.lookups import has_word_tables
from ..features.token_table import TokenTable
from ..learners.base import Learner
from ..learners.ensemble import Ensemble
from ..learners.guided.learner import GuidedLearner
from ..model.confidence.calibration import CalibrationSpec
from ..model.confidence.evidence import token_uncertainty
from ..model.priors.rare_type_bias import RareTypeBias
from ..model.sequence_model import SequenceModel
from ..model.updating.alignment import AlignedExamples
from ..model.updating.retokenization import Retokenizer, Tokenizer
from ..model.updating.updater import Updater
from ..storage.model_file import ModelFileMixin
from ..tokenization.interning import LabelInterner, intern
from ..util.batching import BATCH_TOKENS, batch_by_size, failing_job, start_jobs
from .auto_preset import DataProfile, resolve_auto
from .pipe_meta import PipeMeta

# A bare nlp.initialize() passes this one text, and the labels come with the updates.
SPACY_DUMMY_TEXTS = ["x y z "]


@dataclass
class Prediction:
    """A component's predictions for a batch of Docs, as `set_annotations` takes them.

    tokens (TokenTable): The Docs' tokens.
    batch (Batch): Their features, and their preset labels.
    ids (np.ndarray): The predicted label id of each non-whitespace token.
    confidence (np.ndarray | None): For each token, the confidence in its tag or in its span.
    inner (Sequence[Prediction]): For nested spans, the predictions at each deeper level.
    """

    tokens: TokenTable
    batch: Batch
    ids: np.ndarray
    confidence: np.ndarray | None = None
    inner: Sequence["Prediction"] = ()


class GuidedPipe(ModelFileMixin, TrainablePipe):
    """The base class of the trainable components. It connects Docs to a `SequenceModel`.

    A subclass converts the annotation on Docs to label ids, and writes predicted ids back. It sets
    `kind`, its name in the saved model, and `layers`, the kinds of annotation that it learns.
    """

    kind: ClassVar[str]
    layers: Sequence[Layer]
    max_labels: ClassVar[int]
    calibration_spec: ClassVar[CalibrationSpec]
    model_class: ClassVar[type[SequenceModel]] = SequenceModel
    updater_class: ClassVar[type[Updater]] = Updater

    def __init__(
        self,
        vocab: Vocab,
        model: Model,
        name: str,
        *,
        encodings: Sequence[LabelEncoding],
        tokenizer: Tokenizer,
        scorer: Callable[..., Any] | None,
        confidence: bool,
        threads: int,
    ) -> None:
        """Make an untrained component.

        vocab (Vocab): The shared vocabulary.
        model (Model): A model from one of spacy_guided's architectures.
        name (str): The component's name in the pipeline.
        encodings (Sequence[LabelEncoding]): The label encodings. One learner is trained for each.
        tokenizer (Callable[[str], Doc]): The pipeline's tokenizer, for training on raw text.
        scorer (Callable | None): The scoring method.
        confidence (bool): Whether to write each label's confidence to an extension attribute.
        threads (int): How many threads `pipe` uses.
        """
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
        learner: Learner[Any] = model.attrs["learner"]
        self._label_encodings, self._calibrates = encodings, confidence or self._has_threshold
        if self._calibrates:
            learner.check_can_explain()
        self._auto_keys: list[str] = learner.settings.auto_keys
        features = learner.features
        if features.is_auto:  # until `initialize` has seen the data
            features = features.with_auto(defaults.FACTORY_MODELS[self.kind]["templates"])
        self._use_model(self._untrained_model(features, (), {}), {})

    def _untrained_model(
        self, features: FeatureSet, labels: Sequence[str], choice: ModelSettings
    ) -> SequenceModel:
        """Make a model whose "auto" settings are those of `choice`, or else the factory's."""
        learner = self.model.attrs["learner"]
        values = asdict(GuidedSettings()) | defaults.FACTORY_MODELS[self.kind] | choice
        settings = replace(learner.settings, **{key: values[key] for key in self._auto_keys})
        ensemble = Ensemble(type(learner)(features, settings), self._label_encodings)
        return self.model_class(ensemble, labels, self.calibration_spec, self._calibrates)

    def _use_model(self, sequence_model: SequenceModel, choice: ModelSettings) -> None:
        """Switch to another model. `choice` has what the preset `auto` chose for it, if any."""
        self._auto_choice = choice
        self.sequence_model, self._updater = sequence_model, self._new_updater(sequence_model)
        self.model.attrs["learner"] = sequence_model.learner
        self._refresh_labels()

    # What a subclass provides

    def _new_updater(self, sequence_model: SequenceModel) -> Updater:
        return self.updater_class(sequence_model, self._retokenizer)

    @property
    def _has_threshold(self) -> bool:
        return False

    def _read_gold(self, aligned: AlignedExamples) -> np.ndarray:
        """Read each token's gold label id, or NO_LABEL, and add any new labels to the model."""
        raise NotImplementedError

    def _read_tokens(self, store: TokenStore) -> tuple[TokenTable, np.ndarray | None]:
        """Read the tokens, and the ids of any labels that are already set on them."""
        raise NotImplementedError

    def _write_prediction(self, prediction: Prediction) -> None:
        """Write a prediction to the store of its tokens."""
        raise NotImplementedError

    def _update_lookups(self, aligned: AlignedExamples) -> None:
        """Add training examples to any lookup table, such as that of the known words' lemmas."""

    def _intern_labels(self, vocab: Vocab) -> np.ndarray:
        """Add the component's labels to a vocabulary's strings, and return their hashes."""
        return np.array([intern(vocab, label) for label in self.labels], dtype=np.uint64)

    def _check_label(self, label: str) -> None:
        if not isinstance(label, str) or not label:
            raise GuidedError(f"A label of '{self.name}' must be some text, not {label!r}.")

    def _rebuild_label_maps(self) -> None:
        raise NotImplementedError

    @property
    def pipe_meta(self) -> PipeMeta:
        """What the component assigns, requires and is scored by, given its settings."""
        assigns = [name for layer in self.layers for name in layer.assigns]
        weights = {
            name: weight and weight / len(self.layers)
            for layer in self.layers
            for name, weight in layer.score_weights.items()
        }
        return PipeMeta(assigns, self.sequence_model.features.required_annotation, weights)

    def weighted_score(self, examples: Iterable[Example]) -> float:
        """Score predicted examples, and sum the scores by the component's score weights."""
        scores, weights = self.score(examples), self.pipe_meta.score_weights.items()
        return sum(weight * (scores.get(key) or 0) for key, weight in weights if weight)

    @property
    def gold_attrs(self) -> str:
        """The attributes that the component learns from, such as "doc.ents", for messages."""
        return " and ".join(layer.location for layer in self.layers)

    # Labels

    @property
    def labels(self) -> tuple[str, ...]:
        """RETURNS (tuple[str, ...]): The component's labels: its tags, span types or rules."""
        return self.sequence_model.labels

    @property
    def label_data(self) -> list[str]:
        """RETURNS (list[str]): The labels, in the form that `initialize` takes."""
        return list(self.labels)

    def add_label(self, label: str) -> int:
        """Add a label before any example has it. `update` adds the examples' labels by itself.

        label (str): The label to add.
        RETURNS (int): 0 if the component has the label already, and otherwise 1.
        """
        self._check_label(label)
        return self._add_labels([label])

    def _add_labels(self, labels: Iterable[str]) -> int:
        known = set(self.labels)
        new = [label for label in dict.fromkeys(labels) if label not in known]
        if len(known) + len(new) > self.max_labels:
            raise GuidedError(
                f"'{self.name}' takes at most {self.max_labels} labels. Check that "
                f"{self.gold_attrs} holds what you meant: it has labels such as {new[-1]!r}."
            )
        for label in new:
            self._check_label(label)
        if new:
            with self.sequence_model.labels_lock.writing():
                self.sequence_model.set_labels([*self.labels, *new])
                self._refresh_labels()
        return len(new)

    def _refresh_labels(self) -> None:
        self._rebuild_label_maps()
        self._label_keeper = LabelInterner(self.vocab)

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
        """Prepare for training: find the labels and build the word lists. Any training is lost.

        With the preset `auto`, this also chooses the templates and the settings that are "auto",
        from the language, the installed word tables, and the amount and length of the examples.

        get_examples (Callable[[], Iterable[Example]]): Returns the training examples.
        nlp (Language | None): The pipeline that the component is part of.
        labels (Sequence[str] | None): Labels to add before those of the examples.
        gazetteers (dict[str, Any] | None): Lists of names, each as a path or a dict of settings.
        clusters (str | None): The path of Brown clusters, or "lookups" for spacy-lookups-data's.
        vectors (Any): "auto", a file of word vectors, or a pipeline's or encoder's name or folder.
        """
        method = f"{type(self).__name__}.initialize"
        if not callable(get_examples):
            raise TypeError(Errors.E930.format(method=method, obj=type(get_examples)))
        if isinstance(labels, str):
            raise GuidedError(f"Give '{self.name}' a list of labels, not the text {labels!r}.")
        if nlp is not None:
            self._retokenizer = Retokenizer(nlp.tokenizer)
        self._add_labels(labels or ())
        # A loaded model may normalize words in an older way than the new model will.
        features = self.sequence_model.features.with_default_normalizer()
        has_tables = nlp is not None and has_word_tables(str(nlp.lang))
        profile = DataProfile(self.layers, has_tables, has_vectors=vectors is not None)
        labelled = Updater(self.sequence_model, self._retokenizer).collect_labelled_tokens(
            profile.counting(get_examples()), features, self._read_gold, method, self.name
        )
        if not self.labels and [eg.text for eg in islice(get_examples(), 2)] != SPACY_DUMMY_TEXTS:
            raise self._no_labels_error()
        names = ["O", *self.labels]
        resources = InitResources(
            nlp, gazetteers or {}, clusters, labelled, names, vectors, self.layers[0].is_span_level
        )
        choice: ModelSettings = {}
        if features.is_auto and isinstance(self.sequence_model.learner, GuidedLearner):
            choice = resolve_auto(profile)
            features = features.with_auto(templates := choice.pop("templates"))
            logger.info("The preset 'auto' of '%s' chose %s with %s", self.name, templates, choice)
        model = self._untrained_model(features.with_resources(resources), self.labels, choice)
        if choice:  # the rare-type bias gains nothing beside the recall bias that `auto` sets
            model.rare_types = RareTypeBias([])
        self._use_model(model, choice)

    def _no_labels_error(self) -> GuidedError:
        return GuidedError(
            f"The training examples have no labels for '{self.name}', which learns from "
            f"{self.gold_attrs} in each reference Doc. Check the data. If the labels only come "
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
        """Learn from a batch of examples, and add any new labels. A loaded model can be updated.

        A repeated batch is treated as a correction. That is a batch with the same reference words
        as at least two of the last 16, for a model that has trained on over 100 times as many
        tokens as the batch has. Its letter case is then not varied at random. If the weight
        average is also that long, the guided perceptron updates the averaged weights directly,
        since ordinary updates would barely move them. So a few repeats change the predictions.
        The average restarts on loading, and at `add_types`.

        examples (Iterable[Example]): The training examples. Unannotated tokens are ignored.
        drop (float): Ignored. The model has a `feature_dropout` setting instead.
        sgd (Optimizer | None): Ignored, since the learners use no optimizer.
        losses (dict[str, float] | None): A record of the losses, by component name.
        RETURNS (dict[str, float]): The updated losses.
        """
        losses = {} if losses is None else losses
        losses.setdefault(self.name, 0.0)
        examples = list(examples)
        validate_examples(examples, f"{type(self).__name__}.update")
        if not any(len(example.predicted) for example in examples):
            return losses
        aligned = AlignedExamples.from_examples(examples, self.sequence_model.features)
        gold = self._read_gold(aligned)
        if len(gold) and gold.max() < 0 and not self.labels:
            raise self._no_labels_error()
        self._update_lookups(aligned)
        losses[self.name] += self._updater.update(aligned, gold, self._read_gold, self.name)
        return losses

    def finish_update(self, sgd: Any) -> None:
        """Do nothing, since `update` changes the weights itself and leaves no gradients."""

    def use_params(self, params: Any) -> Iterator[None]:  # type: ignore[override]
        """Ignore `params`, since predictions always use the averaged weights.

        This is a plain generator, because spaCy calls `next` on it.
        """
        yield

    # Labelling

    def __call__(self, doc: Doc) -> Doc:
        """Apply the component to one Doc, in place.

        doc (Doc): The Doc to annotate.
        RETURNS (Doc): The same Doc.
        """
        self._finish_job([doc], self._prepare_job(DocTokenStore([doc])))
        return doc

    def pipe(
        self, stream: Iterable[Doc], *, batch_size: int = 128, _confidence: bool = False
    ) -> Iterator[Doc]:
        """Apply the component to a stream of Docs, in batches and on `self.threads` threads.

        stream (Iterable[Doc]): The Docs to annotate.
        batch_size (int): The most Docs in a batch. A batch of long Docs is closed sooner.
        YIELDS (Doc): The annotated Docs, in order.
        """
        batches = batch_by_size(stream, BATCH_TOKENS, batch_size)
        jobs = ((docs, self._prepare_job(DocTokenStore(docs, _confidence))) for docs in batches)
        for docs, job in start_jobs(jobs, self.threads):
            if self._finish_job(docs, job):
                yield from docs

    @property
    def needs_docs(self) -> bool:
        """Whether the component reads something that only a Doc has."""
        return self.sequence_model.features.needs_docs

    def annotate(self, store: TokenStore) -> None:
        """Apply the component to a batch of texts, which may have no Docs."""
        if prediction := self._prepare_job(store)():
            self._annotate(prediction)

    def _writes_confidence(self, store: TokenStore) -> bool:
        return self.confidence or (
            store.wants_confidence and self.sequence_model.learner.can_explain
        )

    def _needs_confidence(self, store: TokenStore) -> bool:
        return self._writes_confidence(store) or self._has_threshold

    def _prepare_job(self, store: TokenStore) -> Callable[[], Prediction | None]:
        """Extract the tokens' features, and return a function that predicts on any thread."""
        if self.sequence_model.n_updates and not self.sequence_model.is_trained:
            # In a mixed corpus, the first evaluation can come before this component's data.
            warnings.warn(f"Nothing is labelled yet. {self._no_labels_error()}", stacklevel=2)
            return lambda: None
        try:
            return partial(self._predict_batch, *self._make_batch(store))
        except Exception as error:
            return failing_job(error)

    def _finish_job(self, docs: list[Doc], job: Callable[[], Prediction | None]) -> bool:
        """Write a job's prediction to its Docs. On an error, call the handler and return False."""
        try:
            if prediction := job():
                self.set_annotations(docs, prediction)
        except Exception as error:
            self.get_error_handler()(self.name, self, docs, error)
            return False
        return True

    def _token_table(self, store: TokenStore, attributes: Sequence[int] = ()) -> TokenTable:
        return self.sequence_model.features.token_table(store, attributes)

    def _check_trained(self) -> None:
        if not self.sequence_model.is_trained:
            raise GuidedError(
                f"'{self.name}' is not trained. Load a trained pipeline, run `spacy train`, or "
                f"call nlp.initialize(...) and then nlp.update(...) with labelled examples."
            )

    def _make_batch(self, store: TokenStore) -> tuple[TokenTable, Batch]:
        """Read the tokens, and extract their features and preset labels for prediction."""
        self._check_trained()
        tokens, fixed = self._read_tokens(store)
        return tokens, self.sequence_model.make_batch(tokens, fixed)

    def predict(self, docs: Iterable[Doc]) -> Prediction:
        """Predict the labels of a batch of Docs, without changing the Docs.

        docs (Iterable[Doc]): The Docs to label.
        RETURNS (Prediction): The label ids and any confidences, for `set_annotations`.
        """
        return self._predict_batch(*self._make_batch(DocTokenStore(list(docs))))

    def _predict_batch(self, tokens: TokenTable, batch: Batch) -> Prediction:
        with_confidence = self._needs_confidence(tokens.store)
        return Prediction(tokens, batch, *self.sequence_model.label(batch, with_confidence))

    def set_annotations(self, docs: Iterable[Doc], prediction: Prediction) -> None:
        """Write predicted labels to a batch of Docs.

        docs (Iterable[Doc]): The Docs to annotate.
        prediction (Prediction): What `predict` returned for these Docs.
        """
        docs, store = list(docs), prediction.tokens.store
        if docs != store.docs:
            prediction.tokens.store = DocTokenStore(docs, store.wants_confidence)
        self._annotate(prediction)

    def _annotate(self, prediction: Prediction) -> None:
        self._label_keeper.ensure_interned(prediction.tokens.store.vocabs, self._intern_labels)
        self._write_prediction(prediction)

    def explain(self, doc: Doc) -> Any:
        """Explain how each token gets its label: by which features, and in what order.

        doc (Doc): The Doc to explain. It is not changed.
        RETURNS (Explanation): It prints as text, and has `to_html` and `to_json`.
        """
        from ..explanations.explanation import explain

        tokens, batch = self._make_batch(DocTokenStore([doc]))
        is_known = self.sequence_model.count_word_labels(tokens) > 0
        with self.sequence_model.prepare_explanation(batch) as (ensemble, batch):
            extras = self._explanation_extras(batch)
            return explain(self.name, ensemble, tokens, batch, is_known, *extras)

    def _explanation_extras(self, batch: Batch) -> tuple[Any, ...]:
        """What an explanation shows after the main search: relabelled words and nested spans."""
        return ()

    def alternatives(self, doc: Doc, count: int = 3) -> list[list[tuple[str, float]]]:
        """List the best labels for each token, without changing the Doc.

        doc (Doc): The Doc to label.
        count (int): The most labels to list for a token.
        RETURNS (list[list[tuple[str, float]]]): For each token, pairs of a label and its score,
            with the chosen label first. A score is no probability.
        """
        from ..explanations.explanation import alternatives

        check_number("count", count, 1, 10**6, whole=True)
        tokens, batch = self._make_batch(DocTokenStore([doc]))
        with self.sequence_model.prepare_explanation(batch) as (ensemble, batch):
            return alternatives(ensemble, tokens, batch, count)

    def predict_uncertainty(
        self, docs: Sequence[Doc] | TokenStore
    ) -> tuple[TokenTable, np.ndarray]:
        """Measure the model's uncertainty at each token, ignoring any labels on the Docs.

        docs (Sequence[Doc] | TokenStore): The Docs or their tokens, which are not changed.
        RETURNS (tuple[TokenTable, np.ndarray]): The non-whitespace tokens, and a value for each:
            0.5 if two labels tie, and near 0 if one is clear.
        """
        store = docs if isinstance(docs, TokenStore) else DocTokenStore(docs)
        tokens, sequence_model = self._token_table(store), self.sequence_model
        if not len(tokens):
            return tokens, np.empty(0)
        batch = sequence_model.run_first_pass(sequence_model.make_batch(tokens))
        with sequence_model.labels_lock.reading():
            return tokens, token_uncertainty(sequence_model.ensemble, batch)

    def read_with_gold(self, examples: Sequence[Example]) -> tuple[TokenTable, Batch, np.ndarray]:
        """Extract the features and gold labels of examples, and add any new labels to the model.

        examples (Sequence[Example]): Examples whose predicted Docs have the gold tokens.
        RETURNS (tuple[TokenTable, Batch, np.ndarray]): The tokens, features and gold label ids.
        """
        gold = self._read_gold(
            AlignedExamples.from_examples(examples, self.sequence_model.features)
        )
        tokens = self._token_table(DocTokenStore([example.predicted for example in examples]))
        batch = self.sequence_model.features.read(tokens)
        return tokens, self.sequence_model.run_first_pass(batch), gold

    # Saving

    def _layout(self) -> list[str]:
        return [self.kind, self.sequence_model.learner.kind]

    def _to_state(self) -> dict[str, Any]:
        state = self.sequence_model.to_state()
        return state | {"auto": self._auto_choice} if self._auto_choice else state

    def _load_state(self, state: dict[str, Any]) -> None:
        features, choice = self.sequence_model.features, dict(state.get("auto", {}))
        model = self._untrained_model(
            features.with_state(state["features"]), state["labels"], choice
        )
        model.load_state(state)
        self._use_model(model, choice)


def layers_of(pipe: Any) -> Sequence[Layer]:
    """The kinds of annotation that a component learns. Empty if it is not a `GuidedPipe`."""
    return pipe.layers if isinstance(pipe, GuidedPipe) else ()
