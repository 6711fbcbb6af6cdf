"""Summarise a report in three sentences: the score, the weakness and the next step."""

from collections.abc import Mapping
from typing import Any

Section = dict[str, Any]

# The layers that people care most about come first.
_LAYER_NOUNS = {"spans": "spans", "entities": "entities", "tag": "tags", "pos": "parts of speech"}
# With fewer gold labels, a score says little, and a model has had little to learn from.
MIN_GOLD_FOR_SCORE, MIN_GOLD_EXAMPLES = 5, 30


def summarize_report(sections: Mapping[str, Section]) -> list[str]:
    """Sum up the main layer's report section: its score, its weakest label, and what to do next."""
    name = next(name for name in (*_LAYER_NOUNS, *sections) if name in sections)
    section = sections[name]
    overall = _describe_score(section, _LAYER_NOUNS.get(name, f"labels of the layer {name}"))
    if not section["confusions"]:
        return [overall, "It made no error, so try it on more text, or on harder text."]
    weakest = _weakest_label(section)
    return [overall, _describe_weakness(section, weakest), _suggest_next_step(section, weakest)]


def _describe_score(section: Section, noun: str) -> str:
    scores = section["scores"]["all"]
    n_gold = scores["gold"]
    if section["measure"] == "accuracy":
        return f"The model gets {scores['accuracy']:.1%} of the {n_gold:,} {noun} right."
    if not scores["predicted"] or not n_gold:
        return f"The model marks {scores['predicted']:,} {noun}, and the data has {n_gold:,}."
    return (
        f"The model finds {scores['recall']:.0%} of the {n_gold:,} {noun} in this data, "
        f"and {scores['precision']:.0%} of those that it marks are right "
        f"(F1 {100 * scores['f1']:.1f})."
    )


def _weakest_label(section: Section) -> str | None:
    """The span label with the lowest F1, or the tag with most errors (rare tags matter little)."""
    labels = section["labels"]
    if section["measure"] == "accuracy":
        return max(labels, key=lambda x: labels[x]["gold"] - labels[x]["right"], default=None)
    imperfect = [x for x in labels if labels[x]["gold"] and labels[x]["f1"] < 1]
    if not imperfect or len(labels) == 1:
        return None
    return min(imperfect, key=lambda x: (labels[x]["f1"], -labels[x]["gold"]))


def _describe_weakness(section: Section, label: str | None) -> str:
    confusions = (x for x in section["confusions"] if label in (None, x["gold"], x["predicted"]))
    error = next(map(_describe_confusion, confusions), None)
    if label is None:
        return f"Its commonest error is that it {error}."
    detail = f", where it most often {error}" if error else ""
    scores = section["labels"][label]
    if section["measure"] == "accuracy":
        return f"It makes most errors on {label} (F1 {100 * scores['f1']:.1f}){detail}."
    caveat = f", on only {scores['gold']} of them" if scores["gold"] < MIN_GOLD_FOR_SCORE else ""
    return f"It is weakest on {label} (F1 {100 * scores['f1']:.1f}{caveat}){detail}."


def _describe_confusion(confusion: dict[str, Any]) -> str:
    gold, predicted = confusion["gold"], confusion["predicted"]
    clause = {
        "missed": f"misses {gold}",
        "spurious": f"marks {predicted} where the data has nothing",
        "boundary": f"gets the ends of {gold} wrong",
    }.get(confusion["kind"], f"takes {gold} for {predicted}")
    return f'{clause}, as in "{" ".join(confusion["examples"][0]["text"].split())}"'


def _suggest_next_step(section: Section, weakest: str | None) -> str:
    scores = section["scores"]
    n_gold, n_wrong = scores["all"]["gold"], scores["all"]["gold"] - scores["all"]["right"]
    if n_gold < MIN_GOLD_EXAMPLES:
        return f"With only {n_gold} gold labels these scores say little, so label more text first."
    unknown = scores.get("unknown", {"gold": 0, "right": 0})
    if 2 * (n_unknown := unknown["gold"] - unknown["right"]) > n_wrong:
        return (
            f"Of what it fails to find, {n_unknown / n_wrong:.0%} has a word that training never "
            f"showed it, so give `train --unlabelled` some raw text, or label the texts that "
            f"`label --choose` picks."
        )
    if weakest and (count := section["labels"][weakest]["gold"]) < MIN_GOLD_EXAMPLES:
        return f"The data has only {count:,} of {weakest}, so label more texts that have it."
    cause = "Most of its errors are on words that it knows, which may be labelled in two ways"
    start = f"{cause}, so run" if "unknown" in scores else "Next, run"
    return f"{start} `spacy-guided audit` on the training data, and correct what it finds."
