"""What `explain` and `alternatives` return. docs/reference.md describes the data."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
import srsly
from spacy.tokens import Doc, Span

from ..annotation.per_type import RULE_ID
from ..annotation.spans import bilou_names, read_spans, write_span
from ..features.batch import Batch
from ..features.token_table import TokenTable
from ..learners.ensemble import Ensemble
from ..pages import rendering
from . import views
from .replay import Replay, Spelling, replay_members


class Explanation:
    """How one component labelled one Doc. It shows itself in a terminal and in Jupyter."""

    def __init__(self, data: dict[str, Any]) -> None:
        self._data = data

    def to_json(self) -> dict[str, Any]:
        """Plain data, ready for `json.dumps`."""
        return srsly.msgpack_loads(srsly.msgpack_dumps(self._data))  # a quick deep copy

    def to_html(self) -> str:
        """A whole page, which needs no other file."""
        return views.as_page([self._data])

    def _repr_html_(self) -> str:
        return rendering.framed(self.to_html(), f"Explanation of {self._data['component']}")

    def __repr__(self) -> str:
        return views.as_text(self._data)


def explain(
    name: str,
    ensemble: Ensemble,
    text: TokenTable,
    batch: Batch,
    mentions: Any = None,
    inside: tuple[Ensemble, Sequence[Any]] | None = None,
) -> Explanation:
    """Explain one Doc.

    `mentions` are the tokens that were relabelled after the search. `inside` has the committee for
    inner spans, and each of the depths that it searched.
    """
    spelling = ensemble.features.spell(text, batch)
    data = _search_data(name, ensemble, text.docs[0], text.kept, batch, spelling)
    doc, tokens = text.docs[0], data["tokens"]
    for position, label, source in zip(*mentions, strict=True) if mentions else ():
        tokens[position].update(
            label=bilou_names(ensemble.names)[label], mention_of=tokens[source]["index"]
        )
    for entity in doc.ents if data["spans"] is not None else ():
        if entity.id_.startswith(RULE_ID):
            _note_rule(entity, tokens[slice(*text.positions(0, entity.start, entity.end))])
    if inside is not None:
        inner, depths = inside
        names, data["inner"] = bilou_names(inner.names), []
        for number, depth in enumerate(depths, start=1):
            columns = {**spelling, "outer_label": [names[label] for label in depth.above]}
            own = {key: [values[i] for i in depth.positions] for key, values in columns.items()}
            title, indices = f"{name}, depth {number}", text.kept[depth.positions]
            data["inner"].append(_search_data(title, inner, doc, indices, depth.batch, own))
    return Explanation(data)


def _note_rule(entity: Span, tokens: list[dict[str, Any]]) -> None:
    """Record the rule on its span's tokens, and fix their labels: an unknown type shows as O."""
    ids, names = np.zeros(len(tokens), dtype=int), bilou_names([entity.label_])
    write_span(ids, 0, len(ids), 0)
    for token, label_id in zip(tokens, ids, strict=True):
        token["rule"] = entity.id_.removeprefix(RULE_ID)
        if token["label"][2:] != entity.label_:
            token["label"] = names[label_id]


def _search_data(
    name: str, ensemble: Ensemble, doc: Doc, indices: np.ndarray, batch: Batch, spelling: Spelling
) -> dict[str, Any]:
    """The data that explains one search. `indices` are the batch's tokens' places in the Doc."""
    replays = replay_members(ensemble, batch)
    names, ids = _outcome(ensemble, replays)
    starts = set(replays[0].paper.bounds.tolist())
    decisions = zip(*(replay.decisions(spelling) for replay in replays), strict=True)
    resemblances = ensemble.features.resemblances(batch)
    tokens = [
        {
            "index": index,
            "text": doc[index].text,
            "starts_sentence": position in starts,
            "label": names[ids[position]],
            "resembles": [{"word": word, "label": its} for word, its in resemblances[position]],
            "decisions": list(own),
        }
        for position, (index, own) in enumerate(zip(indices.tolist(), decisions, strict=True))
    ]
    labels_spans = ensemble.learners[0].labels.outside is not None
    return {
        "component": name,
        "encodings": [encoding.name for encoding in ensemble.encodings],
        "tokens": tokens,
        "spans": _proposed_spans(ensemble, replays, doc, indices) if labels_spans else None,
        "examples": ensemble.features.examples(spelling),
    }


def _outcome(ensemble: Ensemble, replays: Sequence[Replay]) -> tuple[Sequence[str], np.ndarray]:
    """Label names and each token's index in them. The result of a vote is in BILOU."""
    if len(replays) == 1:
        return replays[0].names, replays[0].labels
    return bilou_names(ensemble.names), ensemble.combine([replay.ballot for replay in replays])


def _proposed_spans(
    ensemble: Ensemble, replays: Sequence[Replay], doc: Doc, indices: np.ndarray
) -> list[dict[str, Any]]:
    voters = defaultdict(list)
    for replay in replays:
        for span in read_spans(replay.ballot).tolist():
            voters[tuple(span)].append(replay.encoding.name)
    winners = read_spans(ensemble.combine([replay.ballot for replay in replays]))
    kept = set(map(tuple, winners.tolist()))
    proposed = []
    for (start, stop, type_), votes in sorted(voters.items()):
        first, end = int(indices[start]), int(indices[stop - 1]) + 1
        proposed.append(
            {
                "start": first,
                "end": end,
                "text": doc[first:end].text,
                "label": ensemble.names[type_],
                "votes": votes,
                "kept": (start, stop, type_) in kept,
            }
        )
    return proposed


def alternatives(
    ensemble: Ensemble, text: TokenTable, batch: Batch, count: int
) -> list[list[tuple[str, float]]]:
    replays = replay_members(ensemble, batch)
    found: list[list[tuple[str, float]]] = [[] for _ in range(text.n_tokens)]
    names, ids = _outcome(ensemble, replays)
    if len(replays) == 1:
        scores, legal = replays[0].scores(), replays[0].legal()
    else:
        scores, legal = _pooled(replays, ids, len(names))
    for position, index in enumerate(text.kept.tolist()):
        chosen, row = ids[position], scores[position]
        if batch.fixed[position] >= 0:
            found[index] = [(names[chosen], 0.0)]
            continue
        ranked = np.argsort(-row, kind="stable")
        others = ranked[legal[position, ranked] & (ranked != chosen)][: count - 1]
        found[index] = [(names[label], float(row[label])) for label in (chosen, *others)]
    return found


def _pooled(
    replays: Sequence[Replay], ids: np.ndarray, n_labels: int
) -> tuple[np.ndarray, np.ndarray]:
    """The members' mean score for each BILOU label, and whether most of them allow it."""
    scores, n_allowing = np.zeros((2, len(ids), n_labels))
    for replay in replays:
        own = np.empty(scores.shape, dtype=np.intp)
        # A label's encoding can depend on the next token's label, so change alternate tokens only.
        for label, parity in np.ndindex(n_labels, 2):
            changed = ids.copy()
            changed[parity::2] = label
            own[parity::2, label] = replay.encoding.encode(changed, replay.paper.bounds)[parity::2]
        scores += np.take_along_axis(replay.scores(), own, axis=1)
        n_allowing += np.take_along_axis(replay.legal(), own, axis=1)
    return scores / len(replays), 2 * n_allowing > len(replays)
