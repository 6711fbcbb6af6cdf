"""What every resource offers, and what it may be made from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from spacy.language import Language

from ..batch import Batch


@dataclass(frozen=True)
class InitResources:
    """What columns may draw on when a pipeline is initialised."""

    nlp: Language | None = None
    gazetteers: Mapping[str, Any] = field(default_factory=dict)  # settings, or `TermTables`
    clusters: str | None = None
    # The training tokens, each with an index into `label_names`, or -1.
    labelled: Sequence[tuple[Batch, np.ndarray]] = ()
    label_names: Sequence[str] = ()
    vectors: Any = None  # a file, a pipeline, or a table that has been read already
    are_spans: bool = False  # whether the labels are types of spans, and the first is O


class Resource:
    """Data behind some columns, which is gathered once and saved with the model."""

    def initialize(self, init_resources: InitResources) -> None:
        raise NotImplementedError

    def to_state(self) -> dict[str, Any]:
        raise NotImplementedError

    def training_state(self, n_tokens_learnt: int) -> dict[str, Any]:
        """Extra state that is saved only while the model still has much training ahead."""
        return {}

    def load_state(self, state: dict[str, Any]) -> None:
        raise NotImplementedError
