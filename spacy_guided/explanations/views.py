"""Renders an explanation's JSON data as terminal text or as an HTML page."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from ..annotation.lemma_rules import LOOKUP_LABEL
from ..errors import printable
from ..pages import rendering
from .remedies import suggest_remedy
from .replay import EDGE_TEXT, Data
from .wording import Wording, describe_offset, strip_values

TextRows = Iterator[tuple[str, str]]  # (heading, description)

N_FEATURES_SHOWN = 3
FIRST_HUE, GOLDEN_ANGLE = 215, 137  # steps of this many degrees keep any number of hues apart


class Contribution(NamedTuple):
    """How much a group of features favours a token's label over the runner-up.

    words (str): The description in English that the features share.
    amount (float): The sum of the differences between the two labels' weights.
    features (Sequence[str]): The features, as in `lower[-1]="of"`.
    """

    words: str
    amount: float
    features: Sequence[str] = ()


class LeadBreakdown(NamedTuple):
    """A label's margin over the runner-up, and the features for and against, strongest first."""

    lead: float
    favouring: list[Contribution]
    opposing: list[Contribution]


def _make_wording(data: Data) -> Wording:
    return Wording(data["spans"] is not None, data.get("examples", {}))


def _break_down_lead(decision: Data, wording: Wording) -> LeadBreakdown:
    """Split a label's margin over the runner-up among groups of features described alike."""
    groups: dict[str, dict[str, float]] = defaultdict(dict)
    for row in decision["features"]:
        feature, amount = row["feature"], row["weight"] - row["runner_up_weight"]
        groups[wording.describe_feature(feature)][feature] = amount
    terms = [Contribution(key, sum(group.values()), list(group)) for key, group in groups.items()]
    terms.sort(key=lambda term: -term.amount)
    favouring = [term for term in terms if term.amount > 0]
    opposing = [term for term in reversed(terms) if term.amount < 0]
    return LeadBreakdown(sum(term.amount for term in terms), favouring, opposing)


def _label_hues(data: Data) -> dict[str, int]:
    """A colour hue for each label. One span type's labels share one. O and "inside" have none."""
    labels = {decision["label"] for token in data["tokens"] for decision in token["decisions"]}
    if data["spans"] is None:
        return dict.fromkeys(labels - {"inside"}, FIRST_HUE)
    types = sorted({label[2:] for label in labels - {"O"}})
    return {label: FIRST_HUE + GOLDEN_ANGLE * types.index(label[2:]) for label in labels - {"O"}}


def _is_senter_explanation(data: Data) -> bool:
    """Whether the explanation is of sentence starts, which the page shows last."""
    return {token["label"] for token in data["tokens"]} <= {"start", "inside"}


def render_page(explanations: Sequence[Data], words: Collection[str] = ()) -> str:
    """Render the explanations as one HTML page, which opens at the first of the `words`."""
    searches = [search for data in explanations for search in (data, *data.get("inner", ()))]
    return rendering.render(
        "explanation.html",
        explanations=sorted(searches, key=_is_senter_explanation),
        break_down_lead=_break_down_lead,
        hues=_label_hues,
        overrides=_override_rows,
        suggest_remedy=suggest_remedy,
        wording_of=_make_wording,
        asked=words,
    )


def render_text(data: Data, n_features: int = N_FEATURES_SHOWN, words: Collection[str] = ()) -> str:
    """Render an explanation as terminal text.

    n_features (int): How many features to list for, and against, each label.
    words (Collection[str]): The tokens to explain, by their text. If empty, all are explained.
    """
    sections = [_render_search(data, n_features, words)]
    for inner in data.get("inner", ()):
        searched = [token for token in inner["tokens"] if token["decisions"][0]["step"]]
        sections.append(_render_search({**inner, "tokens": searched}, n_features, words))
    return "\n\n".join(sections)


def _render_search(data: Data, n_features: int, words: Collection[str]) -> str:
    tokens, voting, wording = data["tokens"], len(data["encodings"]) > 1, _make_wording(data)
    n_steps = sum(token["decisions"][0]["step"] is not None for token in tokens)
    lines = [f"{data['component']}: {' '.join(_annotate_words(data))}"]
    if voting:
        for span in data["spans"]:
            result, votes = "kept" if span["kept"] else "outvoted", ", ".join(span["votes"])
            lines.append(f"  {span['text']}/{span['label']}: {result} ({votes})")
    for token in tokens:
        if words and token["text"] not in words:
            continue
        label = token["label"]
        outcome = f" {wording.label(label)}" if wording.has_spans else f"/{label}"
        lines += ["", f"{token['text']}{outcome} (token {token['index']})"]
        lines += [f"  {heading:<11}{text}" for heading, text in _override_rows(token, wording)]
        if token["resembles"]:
            similar = ", ".join(f"{x['word']} ({x['label']})" for x in token["resembles"])
            lines.append(f"  {'unknown':<11}but it resembles the training words {similar}")
        for decision in token["decisions"]:
            if voting:
                vote = wording.label_name(decision["label"])
                lines.append(f"  {decision['encoding']} votes {vote}")
            indent = "    " if voting else "  "
            rows = _decision_rows(decision, wording, n_steps, n_features)
            lines += [f"{indent}{heading:<11}{text}" for heading, text in rows]
        # Only for the requested words, since it would repeat under every token.
        if words and token["decisions"][0]["step"]:
            lines.append(f"  {'if wrong':<11}{suggest_remedy(token, wording.has_spans)}")
    return "\n".join(map(printable, lines))


def _annotate_words(data: Data) -> Iterator[str]:
    """Yield the words with their labels, as in "[Marie Curie]PER sang" or "Curie/NNP sang/VBD"."""
    labels = [token["label"] for token in data["tokens"]]
    rows = zip(data["tokens"], ["O", *labels], labels, [*labels[1:], "O"], strict=False)
    for token, before, label, after in rows:
        if data["spans"] is None:
            yield f"{token['text']}/{label}"
        else:
            opening = "" if label == "O" or _in_same_span(before, label) else "["
            closing = "" if label == "O" or _in_same_span(label, after) else f"]{label[2:]}"
            yield opening + token["text"] + closing


def _in_same_span(label: str, following: str) -> bool:
    """Whether two consecutive labels belong to one span, in any of the encodings."""
    return label[2:] == following[2:] and label[0] in "BI" and following[0] in "ILE"


def _override_rows(token: Data, wording: Wording) -> TextRows:
    """Describe any rule or other mention that overrode the token's predicted label."""
    if "rule" in token:
        yield "rule", token["rule"]
    if "mention_of" in token:
        searched = wording.label_name(token["decisions"][0]["label"])
        source = f"it takes the type of the longer name at token {token['mention_of']}"
        reason = f"that trails the search's {searched} by less than mention_bias"
        yield "mention", f"{source}, since {reason}"


def _format_templates(features: Sequence[str]) -> str:
    """Name the template of the first feature, and count the other features."""
    if len(features) > 1:
        return f"{strip_values(features[0])} and {len(features) - 1} more"
    return "".join(map(strip_values, features))


def _describe_context(decision: Data, wording: Wording) -> str:
    """Describe the neighbours' labels that were known when a token was labelled."""
    saw = [(neighbour["offset"], neighbour["label"]) for neighbour in decision["saw"]]
    if wording.has_spans:
        return ", ".join(f"{describe_offset(i)} {wording.label(tag)}" for i, tag in saw if tag)
    return "  ".join(f"[{offset}] {label or EDGE_TEXT}" for offset, label in saw)


def _decision_rows(decision: Data, wording: Wording, n_steps: int, n_features: int) -> TextRows:
    """Describe one token's decision: its step, context, runner-up and strongest features."""
    if decision["step"] is None:
        is_remembered = decision["label"] == LOOKUP_LABEL
        cause = "training had this word" if is_remembered else "set on the Doc before the search"
        yield "fixed", cause
        return
    yield "decided", f"at step {decision['step']} of {n_steps}, with score {decision['score']:.2f}"
    yield "saw", _describe_context(decision, wording) or "no neighbour's label"
    lead, favouring, opposing = _break_down_lead(decision, wording)
    runner_up = decision["runner_up"] and wording.label_name(decision["runner_up"]["label"])
    if not runner_up:
        yield "runner-up", "none: no other label could stand here"
    elif lead < 0:
        ahead = f"{-lead:.2f} ahead here, but a worse fit with the other labels"
        yield "runner-up", f"{runner_up}, {ahead}"
    else:
        yield "runner-up", f"{runner_up}, {lead:.2f} behind"
    for heading, terms in ("for", favouring), ("against", opposing):
        rows, rest = terms[:n_features], terms[n_features:]
        if rest:
            rows.append(Contribution(f"from {len(rest)} more", sum(term.amount for term in rest)))
        for number, term in enumerate(rows):
            row = f"{term.amount:+7.2f}  {term.words:<44}  {_format_templates(term.features)}"
            yield "" if number else heading, row.rstrip()
