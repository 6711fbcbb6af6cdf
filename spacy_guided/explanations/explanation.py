"""Builds the results of the components' `explain` and `alternatives`. See docs/reference.md."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
import srsly
from spacy.tokens import Doc, Span

from ..annotation.per_type import RULE_ID_PREFIX
from ..annotation.spans import bilou_names, read_spans, write_span
from ..features.batch import Batch
from ..features.token_table import TokenTable
from ..learners.ensemble import Ensemble
from ..pages import rendering
from . import views
from .replay import ColumnTexts, Data, SearchReplay, replay_members

Replays = Sequence[SearchReplay]  # one for each member of the ensemble


class Explanation:
    """How one component labelled one Doc. It prints as text, and shows as a page in Jupyter.

    data (dict[str, Any]): Each token's label, and the scores and features behind it.
    """

    def __init__(self, data: Data) -> None:
        self._data = data

    def to_json(self) -> dict[str, Any]:
        """Export the explanation as data that `json.dumps` accepts.

        RETURNS (dict[str, Any]): A copy of the data, which docs/reference.md describes.
        """
        return srsly.msgpack_loads(srsly.msgpack_dumps(self._data))  # a quick deep copy

    def to_html(self) -> str:
        """Render the explanation as an interactive page.

        RETURNS (str): A complete HTML document, which needs no other file.
        """
        return views.render_page([self._data])

    def _repr_html_(self) -> str:
        return rendering.wrap_in_iframe(self.to_html(), f"Explanation of {self._data['component']}")

    def __repr__(self) -> str:
        return views.render_text(self._data)


def explain(
    name: str,
    ensemble: Ensemble,
    table: TokenTable,
    batch: Batch,
    is_known: np.ndarray,
    mentions: tuple[np.ndarray, np.ndarray, np.ndarray] | None = None,
    nested: tuple[Ensemble, Sequence[Any]] | None = None,
) -> Explanation:
    """Explain how a component labels one Doc.

    name (str): The component's name.
    ensemble (Ensemble): The component's learners.
    table (TokenTable): The Doc's tokens.
    batch (Batch): The feature values of those tokens.
    is_known (np.ndarray): Whether each of them occurs in the training data.
    mentions (tuple | None): For the tokens that were relabelled after the search, their positions,
        their new label ids, and the positions of the longer names that they match.
    nested (tuple | None): The ensemble for inner spans, and its search at each nesting depth.
    RETURNS (Explanation): The explanation.
    """
    doc, texts = table.docs[0], ensemble.features.read_strings(table, batch)
    data = _explain_search(name, ensemble, doc, table.token_indices, batch, texts)
    tokens = data["tokens"]
    if mentions:
        names = bilou_names(ensemble.names)
        for position, label, source in zip(*mentions, strict=True):
            tokens[position].update(label=names[label], mention_of=tokens[source]["index"])
    if data["spans"] is not None:
        for entity in doc.ents:
            if entity.id_.startswith(RULE_ID_PREFIX):
                _record_rule(entity, tokens[slice(*table.positions(0, entity.start, entity.end))])
    if nested is not None:
        inner, depths = nested
        names, data["inner"] = bilou_names(inner.names), []
        for number, depth in enumerate(depths, start=1):
            columns = {**texts, "outer_label": [names[label] for label in depth.above]}
            columns = {key: [values[i] for i in depth.positions] for key, values in columns.items()}
            title, indices = f"{name}, depth {number}", table.token_indices[depth.positions]
            data["inner"].append(_explain_search(title, inner, doc, indices, depth.batch, columns))
    known = set(table.token_indices[is_known].tolist())
    for search in data, *data.get("inner", ()):
        for token in search["tokens"]:
            token["known"] = token["index"] in known
    return Explanation(data)


def _record_rule(entity: Span, tokens: list[Data]) -> None:
    """Mark an entity's tokens as set by a rule, with its label even if the model lacks that."""
    ids, names = np.zeros(len(tokens), dtype=int), bilou_names([entity.label_])
    write_span(ids, 0, len(ids), 0)
    for token, label_id in zip(tokens, ids, strict=True):
        token["rule"] = entity.id_.removeprefix(RULE_ID_PREFIX)
        if token["label"][2:] != entity.label_:
            token["label"] = names[label_id]


def _explain_search(
    name: str, ensemble: Ensemble, doc: Doc, indices: np.ndarray, batch: Batch, texts: ColumnTexts
) -> Data:
    """Build the JSON data for one search. `indices` has each batch token's index in the Doc."""
    replays = replay_members(ensemble, batch)
    names, ids = _final_labels(ensemble, replays)
    starts = set(replays[0].batch.bounds.tolist())
    decisions = list(zip(*(replay.decisions(texts) for replay in replays), strict=True))
    similar_words = ensemble.features.similar_words(batch)
    tokens = [
        {
            "index": index,
            "text": doc[index].text,
            "starts_sentence": position in starts,
            "label": names[ids[position]],
            "resembles": [{"word": word, "label": tag} for word, tag in similar_words[position]],
            "decisions": list(decisions[position]),
        }
        for position, index in enumerate(indices.tolist())
    ]
    has_spans = ensemble.learners[0].labels.outside is not None
    return {
        "component": name,
        "encodings": [encoding.name for encoding in ensemble.encodings],
        "tokens": tokens,
        "spans": _span_votes(ensemble, replays, doc, indices) if has_spans else None,
        "examples": ensemble.features.example_words(texts),
    }


def _final_labels(ensemble: Ensemble, replays: Replays) -> tuple[Sequence[str], np.ndarray]:
    """The label names, and each token's final label id. An ensemble's vote is in BILOU."""
    if len(replays) == 1:
        return replays[0].names, replays[0].labels
    return bilou_names(ensemble.names), ensemble.combine([replay.vote for replay in replays])


def _span_votes(ensemble: Ensemble, replays: Replays, doc: Doc, indices: np.ndarray) -> list[Data]:
    """List each span that any ensemble member predicted, with its votes and whether it won."""
    voters = defaultdict(list)
    for replay in replays:
        for span in read_spans(replay.vote).tolist():
            voters[tuple(span)].append(replay.encoding.name)
    winners = read_spans(ensemble.combine([replay.vote for replay in replays]))
    kept = set(map(tuple, winners.tolist()))
    proposed = []
    for (start, stop, type_), votes in sorted(voters.items()):
        first, end = int(indices[start]), int(indices[stop - 1]) + 1
        label, is_kept = ensemble.names[type_], (start, stop, type_) in kept
        place = {"start": first, "end": end, "text": doc[first:end].text}
        proposed.append({**place, "label": label, "votes": votes, "kept": is_kept})
    return proposed


def alternatives(
    ensemble: Ensemble, table: TokenTable, batch: Batch, count: int
) -> list[list[tuple[str, float]]]:
    """Each token's best `count` legal (label, score) pairs, the predicted one first."""
    replays = replay_members(ensemble, batch)
    by_token: list[list[tuple[str, float]]] = [[] for _ in range(table.n_tokens)]
    names, ids = _final_labels(ensemble, replays)
    if len(replays) == 1:
        scores, is_legal = replays[0].label_scores(), replays[0].legal_labels()
    else:
        scores, is_legal = _mean_scores(replays, ids, len(names))
    for position, index in enumerate(table.token_indices.tolist()):
        chosen, row = ids[position], scores[position]
        if batch.fixed[position] >= 0:
            by_token[index] = [(names[chosen], 0.0)]
            continue
        ranked = np.argsort(-row, kind="stable")
        others = ranked[is_legal[position, ranked] & (ranked != chosen)][: count - 1]
        by_token[index] = [(names[label], float(row[label])) for label in (chosen, *others)]
    return by_token


def _mean_scores(replays: Replays, ids: np.ndarray, n_labels: int) -> tuple[np.ndarray, np.ndarray]:
    """The ensemble members' mean score for each BILOU label, and whether most members allow it."""
    scores, n_allowing = np.zeros((2, len(ids), n_labels))
    for replay in replays:
        encoded, bounds = np.empty(scores.shape, dtype=np.intp), replay.batch.bounds
        # A label's encoding can depend on the next token's label, so change alternate tokens only.
        for label, parity in np.ndindex(n_labels, 2):
            changed = ids.copy()
            changed[parity::2] = label
            encoded[parity::2, label] = replay.encoding.encode(changed, bounds)[parity::2]
        scores += np.take_along_axis(replay.label_scores(), encoded, axis=1)
        n_allowing += np.take_along_axis(replay.legal_labels(), encoded, axis=1)
    return scores / len(replays), 2 * n_allowing > len(replays)
