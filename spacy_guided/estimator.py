"""`GuidedLabeller`: `train` as a scikit-learn estimator. It works without scikit-learn."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, fields
from os import PathLike
from typing import Any

from spacy.tokens import Doc
from spacy.util import load_config_from_str, load_model_from_config

from .corpora.label_lists import LabelLists
from .errors import GuidedError, check_choice, quote
from .training.request import TrainRequest
from .training.run import run

Lists = Iterable[Iterable[Any]]


@dataclass(eq=False)
class GuidedLabeller:
    """A scikit-learn estimator that labels each token of a sentence, by `spacy_guided.train`.

    After `fit`, `nlp_` is the trained spaCy pipeline.

    lang (str | None): The language code. With None, the language is detected.
    vectors (str | PathLike | None): "auto", an encoder, or a file or pipeline with word vectors.
    fast (bool): Whether to use fewer features, which label faster and are less accurate.
    seed (int): The random seed.
    quiet (bool): Whether to print nothing while training.
    """

    lang: str | None = None
    vectors: str | PathLike[str] | None = None
    fast: bool = False
    seed: int = 0
    quiet: bool = True

    def fit(self, X: Lists, y: Lists) -> "GuidedLabeller":
        """Train a new pipeline. Labels in a scheme such as IOB are learnt as spans, others as tags.

        X (Iterable[Iterable[str]]): A list of words for each sentence.
        y (Iterable[Iterable]): A list of labels for each sentence. None marks an unlabelled token.
        RETURNS (GuidedLabeller): The estimator itself.
        """
        token_lists = _read_words(X)
        label_lists = _read_labels(y, token_lists)
        labels = LabelLists.from_labels(label_lists)
        sentences = labels.to_sentences(token_lists, label_lists)
        options = {**self.get_params(), "layers": labels.layer_name}
        quiet = options.pop("quiet")
        self.nlp_ = run(TrainRequest.from_keywords(sentences, None, None, None, quiet, options))
        self._labels = labels
        return self

    def predict(self, X: Lists) -> list[list[Any]]:
        """Predict a label for each token.

        X (Iterable[Iterable[str]]): A list of words for each sentence.
        RETURNS (list[list]): Each sentence's labels, in the scheme and spelling that `fit` saw.
        """
        token_lists = _read_words(X)
        self._check_fitted()
        docs = self.nlp_.pipe(Doc(self.nlp_.vocab, words=words) for words in token_lists)
        return self._labels.labels_from_docs(docs)

    def score(self, X: Lists, y: Lists) -> float:
        """Predict the labels of some sentences, and score them against the gold labels.

        X (Iterable[Iterable[str]]): A list of words for each sentence.
        y (Iterable[Iterable]): A list of gold labels for each sentence.
        RETURNS (float): Span F1 if the labels mark spans, and otherwise accuracy, from 0 to 1.
        """
        token_lists = _read_words(X)
        label_lists, predicted = _read_labels(y, token_lists), self.predict(token_lists)
        return self._labels.score(label_lists, predicted)

    @property
    def classes_(self) -> list[Any]:
        """RETURNS (list): The different labels that `fit` saw."""
        self._check_fitted()
        return list(self._labels.counts)

    def _check_fitted(self) -> None:
        if not self.__sklearn_is_fitted__():
            from .not_fitted import NotFittedError  # late, since it imports scikit-learn

            raise NotFittedError("This GuidedLabeller is not fitted yet. Call fit first.")

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Get the estimator's parameters.

        deep (bool): Ignored, since no parameter is an estimator.
        RETURNS (dict[str, Any]): The value of each constructor argument.
        """
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def set_params(self, **params: Any) -> "GuidedLabeller":
        """Set parameters for the next call of `fit`.

        **params: New values for any of the constructor's arguments.
        RETURNS (GuidedLabeller): The estimator itself.
        """
        for name in params:
            check_choice("parameter", name, self.get_params())
        vars(self).update(params)
        return self

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "nlp_")

    def __sklearn_tags__(self) -> Any:
        from sklearn.utils import InputTags, Tags, TargetTags

        inputs = InputTags(two_d_array=False, string=True)
        return Tags(estimator_type=None, target_tags=TargetTags(required=True), input_tags=inputs)

    def __getstate__(self) -> dict[str, Any]:
        """Pickle the pipeline in its saved format, which later releases can load too."""
        state = self.get_params()
        if self.__sklearn_is_fitted__():
            pipeline = self.nlp_.config.to_str(), self.nlp_.to_bytes()
            state["fitted"] = *pipeline, asdict(self._labels)
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({name: value for name, value in state.items() if name != "fitted"})
        if "fitted" in state:
            config, content, labels = state["fitted"]
            self.nlp_ = load_model_from_config(load_config_from_str(config)).from_bytes(content)
            self._labels = LabelLists(**labels)


def _as_lists(rows: Lists, name: str, what: str) -> list[list[Any]]:
    """Convert X or y to a list of lists. `name` and `what`, its items' name, are for errors."""
    lists = []
    for index, row in enumerate(rows):
        if isinstance(row, str | Mapping) or not isinstance(row, Iterable):
            raise GuidedError(
                f"{name}[{index}] is {quote(row)}. Give a list of {what} for each sentence."
            )
        lists.append(row.tolist() if hasattr(row, "tolist") else list(row))
    return lists


def _read_words(X: Lists) -> list[list[str]]:
    lists = _as_lists(X, "X", "words")
    for index, words in enumerate(lists):
        if invalid := [word for word in words if not isinstance(word, str)]:
            raise GuidedError(
                f"X[{index}] holds {quote(invalid[0])}. Give the words themselves, as strings: "
                f"GuidedLabeller makes its own features."
            )
    # A pipeline skips whitespace, but here every token needs its label.
    return [[word if word.strip() else "_" for word in words] for words in lists]


def _read_labels(y: Lists, token_lists: Sequence[Sequence[str]]) -> list[list[Any]]:
    lists = _as_lists(y, "y", "labels")
    if len(lists) != len(token_lists):
        raise GuidedError(f"X has {len(token_lists):,} sentences, but y has {len(lists):,}.")
    for index, (words, labels) in enumerate(zip(token_lists, lists, strict=True)):
        if len(words) != len(labels):
            raise GuidedError(
                f"X[{index}] has {len(words)} tokens, but y[{index}] has {len(labels)} labels."
            )
    return lists
