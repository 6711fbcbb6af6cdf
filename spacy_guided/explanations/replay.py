"""Repeats one learner's search over a Doc, and breaks each score down by feature."""

import json
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ..annotation.label_sets import LabelEncoding
from ..features.batch import Batch
from ..features.templates import BIAS, LABEL_OFFSETS, Atom, read_label_part
from ..kernel.guided.scoring import FIRST_LABEL_CODE, UNKNOWN_CODE
from ..kernel.words import ABSENT, EDGE
from ..learners.base import Learner
from ..learners.ensemble import Ensemble
from ..learners.guided.learner import WEIGHT_SCALE

Data = dict[str, Any]  # a part of an explanation's JSON
ColumnTexts = Mapping[str, Sequence[str | None]]  # each feature column's values, as text

EDGE_TEXT = "<edge>"  # shown for a position beyond the sentence


def replay_members(ensemble: Ensemble, batch: Batch) -> list["SearchReplay"]:
    """Repeat the search of each ensemble member on a batch, recording every decision."""
    pairs = zip(ensemble.members(), ensemble.member_batches(batch), strict=True)
    return [SearchReplay(*member, encoded, batch.fixed) for member, encoded in pairs]


class SearchReplay:
    """One ensemble member's search over a Doc, with a record of how it chose each label.

    `labels` holds the prediction in the member's encoding, and `vote` in the component's label ids.

    batch (Batch): The batch, with its preset labels in the member's encoding.
    fixed (ndarray): The preset labels, as the component's label ids.
    """

    def __init__(
        self, encoding: LabelEncoding, learner: Learner, batch: Batch, fixed: np.ndarray
    ) -> None:
        self.encoding, self.learner, self.batch = encoding, learner, batch
        self.names = learner.labels.names
        self.labels, self.trace = learner.trace(batch)
        self.vote = encoding.decode(self.labels, batch.bounds, fixed)

    def label_scores(self) -> np.ndarray:
        """Every label's score at each token, given the neighbouring labels known at its turn."""
        return self.learner.score_labels(self.batch, self.trace["context"]) / WEIGHT_SCALE

    def legal_labels(self) -> np.ndarray:
        """Whether each label was allowed at each token, given its word and its neighbours."""
        legal = np.ones((len(self.batch), len(self.names)), dtype=bool)
        if self.learner.labels.rules is not None:
            allowed, index = self.learner.labels.rules
            for place in map(LABEL_OFFSETS.index, (-1, 1)):
                rules = index[place, self.trace["context"][:, place]]
                legal[rules >= 0] &= allowed[rules[rules >= 0]]
        if allowed_by_word := self.batch.allowed:
            legal &= allowed_by_word.table[allowed_by_word.rows]
        return legal

    def decisions(self, texts: ColumnTexts) -> Iterator[Data]:
        """Yield each token's decision as JSON: its label, step, score, runner-up and features."""
        steps = self.trace["step"]
        # The kernel's steps have gaps where its windows overlap.
        ranks = np.sort(steps[steps >= 0]).searchsorted(steps) + 1
        for position, record in enumerate(self.trace):
            decision = {
                "encoding": self.encoding.name,
                "label": self.names[self.labels[position]],
                "step": None,
                "saw": [],
                "score": 0.0,
                "runner_up": None,
                "features": [],
            }
            if record["step"] >= 0:
                decision["step"] = int(ranks[position])
                decision["saw"] = [
                    {"offset": offset, "label": self._label_name(code)}
                    for offset, code in zip(LABEL_OFFSETS, record["context"], strict=True)
                    if code != UNKNOWN_CODE
                ]
                decision["score"] = int(record["score"]) / WEIGHT_SCALE
                decision["features"] = self._contributions(position, texts)
                if record["rival"] >= 0:
                    score = int(record["rival_score"]) / WEIGHT_SCALE
                    decision["runner_up"] = {"label": self.names[record["rival"]], "score": score}
            yield decision

    def _label_name(self, code: int) -> str | None:
        """The label that has this code in the kernel, or None for a place beyond the sentence."""
        return self.names[code - FIRST_LABEL_CODE] if code >= FIRST_LABEL_CODE else None

    @cached_property
    def _atom_values(self) -> dict[Atom, list[int]]:
        """For each (column, offset) that a template reads, its hashed value at each token."""
        features = self.learner.features
        views = dict(zip(features.label_columns, features.label_values(self.names), strict=True))
        values = {}
        for atom in {atom for template in features.templates for atom in template.atoms}:
            if atom.reads_label:
                codes = self.trace["context"][:, LABEL_OFFSETS.index(atom.offset)]
                values[atom] = views[atom.column][codes].tolist()
            else:
                values[atom] = features.atom_values(self.batch, atom.column, atom.offset).tolist()
        return values

    def _format_atom(self, atom: Atom, position: int, texts: ColumnTexts) -> str:
        """Format one value that a feature read at a token, as in `lower[-1]="of"`."""
        if self._atom_values[atom][position] == EDGE:
            return f"{atom}={EDGE_TEXT}"
        if atom.reads_label:
            code = self.trace["context"][position, LABEL_OFFSETS.index(atom.offset)]
            value: str | None = read_label_part(atom.column, self.names[code - FIRST_LABEL_CODE])
        else:
            value = texts[atom.column][position + atom.offset]
        return f"{atom}={json.dumps(value, ensure_ascii=False)}"

    def _contributions(self, position: int, texts: ColumnTexts) -> list[Data]:
        """The features with a weight for a token's label or runner-up, most favourable first."""
        label, rival = self.labels[position], self.trace["rival"][position]

        def pick_weights(row: np.ndarray) -> tuple[float, float]:
            other = int(row[rival]) if rival >= 0 else 0
            return int(row[label]) / WEIGHT_SCALE, other / WEIGHT_SCALE

        features = [(name, pick_weights(row)) for name, row in self.learner.label_biases().items()]
        for template in self.learner.features.templates:
            values = [self._atom_values[atom][position] for atom in template.atoms]
            if ABSENT in values:
                continue
            weights = pick_weights(self.learner.feature_weights(template.key(values)))
            if any(weights):
                atoms = (self._format_atom(atom, position, texts) for atom in template.atoms)
                features.append((" ".join(atoms) or BIAS, weights))
        features.sort(key=lambda feature: feature[1][1] - feature[1][0])
        return [
            {"feature": name, "weight": weight, "runner_up_weight": other}
            for name, (weight, other) in features
            if weight or other
        ]
