"""One learner's search over a Doc, with every score taken apart into its features."""

import json
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ..annotation.label_sets import Encoding
from ..features.batch import Batch
from ..features.templates import BIAS, LABEL_OFFSETS, Atom, view_label
from ..kernel.guided.scoring import FIRST_LABEL_CODE, UNKNOWN_CODE
from ..kernel.words import ABSENT, EDGE
from ..learners.base import Learner
from ..learners.ensemble import Ensemble
from ..learners.guided.learner import UNIT

Spelling = Mapping[str, Sequence[str | None]]

EDGE_WORD = "<edge>"


def replay_members(ensemble: Ensemble, batch: Batch) -> list["Replay"]:
    pairs = zip(ensemble.members(), ensemble.member_batches(batch), strict=True)
    return [Replay(encoding, learner, paper, batch.fixed) for (encoding, learner), paper in pairs]


class Replay:
    """One member's traced search. `labels` are in its encoding, `ballot` in the component's."""

    def __init__(
        self, encoding: Encoding, learner: Learner[Any], paper: Batch, fixed: np.ndarray
    ) -> None:
        self.encoding, self.learner, self.paper = encoding, learner, paper
        self.names = learner.labels.names
        self.labels, self.trace = learner.trace(paper)
        self.ballot = encoding.decode(self.labels, paper.bounds, fixed)

    def scores(self) -> np.ndarray:
        """Every label's score at each token, given the labels that the token saw."""
        return self.learner.score_labels(self.paper, self.trace["context"]) / UNIT

    def legal(self) -> np.ndarray:
        """Whether each label could stand between the labels that each token saw beside it."""
        legal = np.ones((len(self.paper), len(self.names)), dtype=bool)
        if self.learner.labels.rules is not None:
            allowed, index = self.learner.labels.rules
            for place in map(LABEL_OFFSETS.index, (-1, 1)):
                rules = index[place, self.trace["context"][:, place]]
                legal[rules >= 0] &= allowed[rules[rules >= 0]]
        if allowed_by_word := self.paper.allowed:
            legal &= allowed_by_word.table[allowed_by_word.rows]
        return legal

    def decisions(self, spelling: Spelling) -> Iterator[dict[str, Any]]:
        """Each token's decision as plain data: its label, step, score, runner-up and features."""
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
                    {"offset": offset, "label": self._name_of(code)}
                    for offset, code in zip(LABEL_OFFSETS, record["context"], strict=True)
                    if code != UNKNOWN_CODE
                ]
                decision["score"] = int(record["score"]) / UNIT
                decision["features"] = self._contributions(position, spelling)
                if record["rival"] >= 0:
                    decision["runner_up"] = {
                        "label": self.names[record["rival"]],
                        "score": int(record["rival_score"]) / UNIT,
                    }
            yield decision

    def _name_of(self, code: int) -> str | None:
        return self.names[code - FIRST_LABEL_CODE] if code >= FIRST_LABEL_CODE else None

    @cached_property
    def _atom_values(self) -> dict[Atom, list[int]]:
        """The hash that each atom read at each token."""
        features = self.learner.features
        views = dict(zip(features.label_views, features.label_values(self.names), strict=True))
        values = {}
        for atom in {atom for template in features.templates for atom in template.atoms}:
            if atom.reads_label:
                codes = self.trace["context"][:, LABEL_OFFSETS.index(atom.offset)]
                values[atom] = views[atom.column][codes].tolist()
            else:
                values[atom] = features.values(self.paper, atom.column, atom.offset).tolist()
        return values

    def _in_words(self, atom: Atom, position: int, spelling: Spelling) -> str:
        if self._atom_values[atom][position] == EDGE:
            return f"{atom}={EDGE_WORD}"
        if atom.reads_label:
            code = self.trace["context"][position, LABEL_OFFSETS.index(atom.offset)]
            value: str | None = view_label(atom.column, self.names[code - FIRST_LABEL_CODE])
        else:
            value = spelling[atom.column][position + atom.offset]
        return f"{atom}={json.dumps(value, ensure_ascii=False)}"

    def _contributions(self, position: int, spelling: Spelling) -> list[dict[str, Any]]:
        """The features that weigh on the label or its runner-up, those most in favour first."""
        label, rival = self.labels[position], self.trace["rival"][position]

        def weigh(row: np.ndarray) -> tuple[float, float]:
            return int(row[label]) / UNIT, int(row[rival]) / UNIT if rival >= 0 else 0.0

        found = [(cause, weigh(bias)) for cause, bias in self.learner.label_biases().items()]
        for template in self.learner.features.templates:
            values = [self._atom_values[atom][position] for atom in template.atoms]
            if ABSENT in values:
                continue
            weights = weigh(self.learner.feature_weights(template.key(values)))
            if any(weights):
                words = (self._in_words(atom, position, spelling) for atom in template.atoms)
                found.append((" ".join(words) or BIAS, weights))
        found.sort(key=lambda feature: feature[1][1] - feature[1][0])
        return [
            {"feature": name, "weight": weight, "runner_up_weight": other}
            for name, (weight, other) in found
            if weight or other
        ]
