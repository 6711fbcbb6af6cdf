"""An explanation's data as terminal text and as a page."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from typing import Any, NamedTuple

from ..annotation.lemma_rules import REMEMBERED
from ..errors import printable
from ..pages import rendering
from .replay import EDGE_WORD
from .wording import Wording, subject_at, template_of

Data = dict[str, Any]

FEATURES_SHOWN = 3
# Steps of this many degrees keep any number of hues apart.
FIRST_HUE, GOLDEN_ANGLE = 215, 137


class Pull(NamedTuple):
    """What the features with the same wording add to the label's lead over the runner-up."""

    words: str
    amount: float
    features: Sequence[str] = ()


class Balance(NamedTuple):
    """The pulls for and against, the strongest first, which add up to the lead."""

    lead: float
    favouring: list[Pull]
    opposing: list[Pull]


def _wording(data: Data) -> Wording:
    return Wording(data["spans"] is not None, data.get("examples", {}))


def _balance(decision: Data, wording: Wording) -> Balance:
    alike: dict[str, dict[str, float]] = defaultdict(dict)
    for x in decision["features"]:
        alike[wording.feature(x["feature"])][x["feature"]] = x["weight"] - x["runner_up_weight"]
    pulls = [Pull(words, sum(own.values()), list(own)) for words, own in alike.items()]
    pulls.sort(key=lambda pull: -pull.amount)
    return Balance(
        sum(pull.amount for pull in pulls),
        [pull for pull in pulls if pull.amount > 0],
        [pull for pull in reversed(pulls) if pull.amount < 0],
    )


def _hues(data: Data) -> dict[str, int]:
    """A hue for each label. Labels of one span type share one, and O and "inside" have none."""
    labels = {decision["label"] for token in data["tokens"] for decision in token["decisions"]}
    if data["spans"] is None:
        return dict.fromkeys(labels - {"inside"}, FIRST_HUE)
    types = sorted({label[2:] for label in labels - {"O"}})
    return {x: FIRST_HUE + GOLDEN_ANGLE * types.index(x[2:]) for x in labels - {"O"}}


def _finds_sentences(data: Data) -> bool:
    """Whether this explains sentence starts, which go last on the page as the least interesting."""
    return {token["label"] for token in data["tokens"]} <= {"start", "inside"}


def as_page(explanations: Sequence[Data], words: Collection[str] = ()) -> str:
    """The explanations as an HTML page, which opens on the first of the `words`."""
    searches = [search for data in explanations for search in (data, *data.get("inner", ()))]
    return rendering.render(
        "explanation.html",
        explanations=sorted(searches, key=_finds_sentences),
        balance=_balance,
        hues=_hues,
        overrides=_overrides,
        wording_of=_wording,
        asked=words,
    )


def as_text(data: Data, n_features: int = FEATURES_SHOWN, words: Collection[str] = ()) -> str:
    """The explanation as terminal text. With `words`, only those tokens are explained."""
    parts = [_search_as_text(data, n_features, words)]
    for inner in data.get("inner", ()):
        searched = [token for token in inner["tokens"] if token["decisions"][0]["step"]]
        parts.append(_search_as_text({**inner, "tokens": searched}, n_features, words))
    return "\n\n".join(parts)


def _search_as_text(data: Data, n_features: int, words: Collection[str]) -> str:
    tokens, voting, wording = data["tokens"], len(data["encodings"]) > 1, _wording(data)
    n_steps = sum(token["decisions"][0]["step"] is not None for token in tokens)
    lines = [f"{data['component']}: {' '.join(_marked_words(data))}"]
    for span in data["spans"] if voting else ():
        verdict = "kept" if span["kept"] else "outvoted"
        lines.append(f"  {span['text']}/{span['label']}: {verdict} ({', '.join(span['votes'])})")
    for token in tokens:
        if words and token["text"] not in words:
            continue
        label = token["label"]
        outcome = f" {wording.label(label)}" if wording.of_spans else f"/{label}"
        lines += ["", f"{token['text']}{outcome} (token {token['index']})"]
        lines += [f"  {heading:<11}{content}" for heading, content in _overrides(token, wording)]
        if token["resembles"]:
            words_alike = ", ".join(f"{x['word']} ({x['label']})" for x in token["resembles"])
            lines.append(f"  {'unknown':<11}but it resembles the training words {words_alike}")
        for decision in token["decisions"]:
            if voting:
                lines.append(f"  {decision['encoding']} votes {wording.name(decision['label'])}")
            indent = "    " if voting else "  "
            rows = _describe(decision, wording, n_steps, n_features)
            lines += [f"{indent}{heading:<11}{content}" for heading, content in rows]
    return "\n".join(map(printable, lines))


def _marked_words(data: Data) -> Iterator[str]:
    """The words with their labels, as in "[Marie Curie]PER sang" or "Curie/NNP sang/VBD"."""
    labels = [token["label"] for token in data["tokens"]]
    rows = zip(data["tokens"], ["O", *labels], labels, [*labels[1:], "O"], strict=False)
    for token, before, label, after in rows:
        if data["spans"] is None:
            yield f"{token['text']}/{label}"
        else:
            opens, closes = (
                label != "O" and not _are_joined(*x) for x in ((before, label), (label, after))
            )
            yield "[" * opens + token["text"] + f"]{label[2:]}" * closes


def _are_joined(label: str, following: str) -> bool:
    """Whether two consecutive labels belong to one span, in any of the encodings."""
    return label[2:] == following[2:] and label[0] in "BI" and following[0] in "ILE"


def _overrides(token: Data, wording: Wording) -> Iterator[tuple[str, str]]:
    """What decided the token's label besides the search, as (heading, description)."""
    if "rule" in token:
        yield "rule", token["rule"]
    if "mention_of" in token:
        searched = wording.name(token["decisions"][0]["label"])
        yield (
            "mention",
            f"it takes the type of the longer name at token {token['mention_of']}, since that "
            f"trails the search's {searched} by less than mention_bias",
        )


def _templates(features: Sequence[str]) -> str:
    if len(features) > 1:
        return f"{template_of(features[0])} and {len(features) - 1} more"
    return "".join(map(template_of, features))


def _seen(decision: Data, wording: Wording) -> str:
    saw = [(x["offset"], x["label"]) for x in decision["saw"]]
    if wording.of_spans:
        return ", ".join(f"{subject_at(offset)} {wording.label(x)}" for offset, x in saw if x)
    return "  ".join(f"[{offset}] {label or EDGE_WORD}" for offset, label in saw)


def _describe(
    decision: Data, wording: Wording, n_steps: int, n_features: int
) -> Iterator[tuple[str, str]]:
    if decision["step"] is None:
        is_remembered = decision["label"] == REMEMBERED
        cause = "training had this word" if is_remembered else "set on the Doc before the search"
        yield "fixed", cause
        return
    yield "decided", f"at step {decision['step']} of {n_steps}, with score {decision['score']:.2f}"
    yield "saw", _seen(decision, wording) or "no neighbour's label"
    lead, favouring, opposing = _balance(decision, wording)
    rival = decision["runner_up"] and wording.name(decision["runner_up"]["label"])
    if not rival:
        yield "runner-up", "none: no other label could stand here"
    elif lead < 0:
        ahead = f"{-lead:.2f} ahead here, but a worse fit with the other labels"
        yield "runner-up", f"{rival}, {ahead}"
    else:
        yield "runner-up", f"{rival}, {lead:.2f} behind"
    for heading, pulls in ("for", favouring), ("against", opposing):
        rows, rest = pulls[:n_features], pulls[n_features:]
        if rest:
            rows.append(Pull(f"from {len(rest)} more", sum(pull.amount for pull in rest)))
        for number, pull in enumerate(rows):
            templates = _templates(pull.features)
            row = f"{pull.amount:+7.2f}  {pull.words:<44}  {templates}"
            yield "" if number else heading, row.rstrip()
