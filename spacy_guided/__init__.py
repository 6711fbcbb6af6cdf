"""Guided-learning taggers, entity recognisers and chunkers for spaCy."""

from collections.abc import Iterable
from os import PathLike
from typing import TYPE_CHECKING, Any

from .errors import GuidedError

if TYPE_CHECKING:
    from spacy.language import Language

    from .estimator import GuidedLabeller

__all__ = ["GuidedError", "GuidedLabeller", "train"]

_Place = str | PathLike[str]
_Data = _Place | Iterable[Any]


def train(
    data: _Data,
    output: _Place | None = None,
    *,
    dev: _Data | None = None,
    test: _Data | None = None,
    quiet: bool = False,
    **options: Any,
) -> "Language":
    """Train a pipeline as `spacy-guided train` does. Options are named as its flags.

    `data`, `dev` and `test` are each a path, or an iterable of paths, Docs, Examples,
    `(text, spans)` pairs or records.

    Without an `output` folder, nothing is written. With `config_only`, nothing is learnt.
    """
    # Imported late: spaCy imports this package for every pipeline.
    from .training.request import TrainRequest
    from .training.run import run

    return run(TrainRequest.from_keywords(data, output, dev, test, quiet, options))


def __getattr__(name: str) -> Any:
    if name != "GuidedLabeller":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from .estimator import GuidedLabeller

    return GuidedLabeller
