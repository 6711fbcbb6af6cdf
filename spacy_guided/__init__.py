"""Guided-learning taggers, entity recognisers and chunkers for spaCy."""

from os import PathLike
from typing import TYPE_CHECKING, Any

from .errors import GuidedError

if TYPE_CHECKING:
    from spacy.language import Language

__all__ = ["GuidedError", "train"]

_Place = str | PathLike[str]


def train(
    data: _Place,
    output: _Place | None = None,
    *,
    dev: _Place | None = None,
    test: _Place | None = None,
    quiet: bool = False,
    **options: Any,
) -> "Language":
    """Train a pipeline as `spacy-guided train` does. Options are named as its flags.

    Without an `output` folder, nothing is written. With `config_only`, nothing is learnt.
    """
    # Imported late: spaCy imports this package for every pipeline.
    from .training.request import Request
    from .training.run import Training

    places = {"data": data, "output": output, "dev": dev, "test": test}
    return Training(Request.from_keywords(places, options, quiet)).run()
