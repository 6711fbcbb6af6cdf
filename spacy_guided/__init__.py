"""Guided-learning taggers, entity recognisers and chunkers for spaCy."""

from collections.abc import Iterable, Iterator
from os import PathLike
from typing import TYPE_CHECKING, Any

from .errors import GuidedError

if TYPE_CHECKING:
    from spacy.language import Language

    from .estimator import GuidedLabeller

__all__ = ["GuidedError", "GuidedLabeller", "extract", "train"]

_Path = str | PathLike[str]
_DataSource = _Path | Iterable[Any]


def train(
    data: _DataSource | None = None,
    output: _Path | None = None,
    *,
    dev: _DataSource | None = None,
    test: _DataSource | None = None,
    quiet: bool = False,
    **options: Any,
) -> "Language":
    """Train a pipeline, as the command `spacy-guided train` does.

    data (str | PathLike | Iterable | None): The training data. It is a path, or an iterable of
        paths, Docs, Examples, `(text, spans)` pairs or dicts. With None, give `unlabelled`, and
        `teacher` or `terms`.
    output (str | PathLike | None): The folder for the pipeline, its config and its report. With
        None, nothing is written.
    dev (str | PathLike | Iterable | None): Data to tune on, in the same forms. With None, parts of
        `data` are held out.
    test (str | PathLike | Iterable | None): Data to score the finished pipeline on.
    quiet (bool): Whether to print nothing.
    **options: The command's other flags, such as `lang="en"` or `fast=True`.
    RETURNS (Language): The trained pipeline. With `config_only=True` it is untrained.
    """
    # Imported late: spaCy imports this package for every pipeline.
    from .training.request import TrainRequest
    from .training.run import run

    return run(TrainRequest.from_keywords(data, output, dev, test, quiet, options))


def extract(
    nlp: "Language", texts: Iterable[Any], *, confidence: bool = False, threads: int = 1
) -> Iterator[dict[str, Any]]:
    """Label texts, and yield the records that `spacy-guided label` writes as JSON Lines.

    This is faster than `nlp.pipe`, since it makes no Doc unless a component needs one.

    nlp (Language): Any pipeline. It is not changed.
    texts (Iterable): The texts, which are read in batches. A missing value is an empty text.
    confidence (bool): Whether to give each label's confidence.
    threads (int): How many threads label. A pipeline that needs Docs uses one.
    YIELDS (dict[str, Any]): A record for each text, in order, whose `id` counts from 1. A text of
        over `nlp.max_length` characters gives several, each later one with its `offset`.
    """
    from .inference import extraction

    return extraction.extract(nlp, texts, confidence, threads)


def __getattr__(name: str) -> Any:
    if name != "GuidedLabeller":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from .estimator import GuidedLabeller

    return GuidedLabeller
