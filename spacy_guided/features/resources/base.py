"""The base class of feature resources, and the inputs that they are built from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from spacy.language import Language

from ..batch import Batch


@dataclass(frozen=True)
class InitResources:
    """The inputs from which feature resources are built when a component is initialised."""

    nlp: Language | None = None
    gazetteers: Mapping[str, Any] = field(default_factory=dict)  # settings, or `TermTables`
    clusters: str | None = None
    # The training tokens, each with an index into `label_names`, or -1.
    labelled: Sequence[tuple[Batch, np.ndarray]] = ()
    label_names: Sequence[str] = ()
    vectors: Any = None  # a file, a pipeline, or a table that has been read already
    are_spans: bool = False  # whether the labels are types of spans, and the first is O


class Resource:
    """Data that feature columns look words up in, such as a gazetteer. It is saved in the model."""

    def initialize(self, init_resources: InitResources) -> None:
        """Build the resource from the training data or the user's files."""
        raise NotImplementedError

    def to_state(self) -> dict[str, Any]:
        raise NotImplementedError

    def training_state(self, n_tokens_seen: int) -> dict[str, Any]:
        """Return extra state that is saved only while the model is early in its training."""
        return {}

    def load_state(self, state: dict[str, Any]) -> None:
        raise NotImplementedError
