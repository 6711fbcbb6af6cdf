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
    """Learns a label for each token. The settings are those of `spacy_guided.train`."""

    lang: str | None = None
    vectors: str | PathLike[str] | None = None
    fast: bool = False
    seed: int = 0
    quiet: bool = True

    def fit(self, X: Lists, y: Lists) -> "GuidedLabeller":
        """`X` has a list of words for each sentence, and `y` a list of their labels."""
        token_lists = _token_lists(X)
        label_lists = _label_lists(y, token_lists)
        labels = LabelLists.like(label_lists)
        sentences = labels.read(token_lists, label_lists)
        options = {**self.get_params(), "layers": labels.layer_name}
        quiet = options.pop("quiet")
        self.nlp_ = run(TrainRequest.from_keywords(sentences, None, None, None, quiet, options))
        self._labels = labels
        return self

    def predict(self, X: Lists) -> list[list[Any]]:
        """The labels are written as those of `fit` were, in the same scheme."""
        docs = self._label(_token_lists(X))
        return self._labels.write(docs)

    def score(self, X: Lists, y: Lists) -> float:
        """Span F1 if the labels mark spans, and else accuracy, from 0 to 1."""
        token_lists = _token_lists(X)
        label_lists, predicted = _label_lists(y, token_lists), self.predict(token_lists)
        return self._labels.score(label_lists, predicted)

    @property
    def classes_(self) -> list[Any]:
        self._check_fitted()
        return list(self._labels.counts)

    def _check_fitted(self) -> None:
        if not self.__sklearn_is_fitted__():
            from .not_fitted import NotFittedError  # late, since it imports scikit-learn

            raise NotFittedError("This GuidedLabeller is not fitted yet. Call fit first.")

    def _label(self, token_lists: list[list[str]]) -> Iterable[Doc]:
        self._check_fitted()
        return self.nlp_.pipe(Doc(self.nlp_.vocab, words=words) for words in token_lists)

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def set_params(self, **params: Any) -> "GuidedLabeller":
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
        """The pipeline goes in its saved format, which later releases open too."""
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


def _lists(given: Lists, name: str, what: str) -> list[list[Any]]:
    lists = []
    for index, own in enumerate(given):
        if isinstance(own, str | Mapping) or not isinstance(own, Iterable):
            raise GuidedError(
                f"{name}[{index}] is {quote(own)}. Give a list of {what} for each sentence."
            )
        lists.append(own.tolist() if hasattr(own, "tolist") else list(own))
    return lists


def _token_lists(given: Lists) -> list[list[str]]:
    lists = _lists(given, "X", "words")
    for index, words in enumerate(lists):
        for word in (word for word in words if not isinstance(word, str)):
            raise GuidedError(
                f"X[{index}] holds {quote(word)}. Give the words themselves, as strings: "
                f"GuidedLabeller makes its own features."
            )
    # A pipeline passes over whitespace, but here every token needs its label.
    return [[word if word.strip() else "_" for word in words] for words in lists]


def _label_lists(given: Lists, token_lists: Sequence[Sequence[str]]) -> list[list[Any]]:
    lists = _lists(given, "y", "labels")
    if len(lists) != len(token_lists):
        raise GuidedError(f"X has {len(token_lists):,} sentences, but y has {len(lists):,}.")
    for index, (words, labels) in enumerate(zip(token_lists, lists, strict=True)):
        if len(words) != len(labels):
            raise GuidedError(
                f"X[{index}] has {len(words)} tokens, but y[{index}] has {len(labels)} labels."
            )
    return lists
