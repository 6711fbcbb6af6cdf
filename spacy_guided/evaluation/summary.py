"""A report in three plain sentences: how good the model is, where it is weakest, and what to do."""

from collections.abc import Iterator, Mapping
from typing import Any

Section = dict[str, Any]

# The layers that people care most about come first.
_NOUNS = {"spans": "spans", "entities": "entities", "tag": "tags", "pos": "parts of speech"}
# With fewer gold labels, a score says little, and a model has had little to learn from.
FEWEST_TO_JUDGE, FEW_EXAMPLES = 5, 30


def summarise(sections: Mapping[str, Section]) -> list[str]:
    name = next(name for name in (*_NOUNS, *sections) if name in sections)
    section = sections[name]
    sentences = [_how_good(section, _NOUNS.get(name, f"labels of the layer {name}"))]
    if not section["confusions"]:
        return [*sentences, "It made no error, so try it on more text, or on harder text."]
    weakest = _weakest_label(section)
    return [*sentences, *_where_weakest(section, weakest), _what_next(section, weakest)]


def _how_good(section: Section, noun: str) -> str:
    scores = section["scores"]["all"]
    if section["measure"] == "accuracy":
        return f"The model gets {scores['accuracy']:.1%} of the {scores['gold']:,} {noun} right."
    if not scores["predicted"] or not scores["gold"]:
        return (
            f"The model marks {scores['predicted']:,} {noun}, and the data has {scores['gold']:,}."
        )
    return (
        f"The model finds {scores['recall']:.0%} of the {scores['gold']:,} {noun} in this data, "
        f"and {scores['precision']:.0%} of those that it marks are right "
        f"(F1 {100 * scores['f1']:.1f})."
    )


def _weakest_label(section: Section) -> str | None:
    """The span type with the lowest F1, or the tag with most errors, as rare tags matter little."""
    labels = section["labels"]
    if section["measure"] == "accuracy":
        return max(labels, key=lambda x: labels[x]["gold"] - labels[x]["right"], default=None)
    imperfect = [x for x in labels if labels[x]["gold"] and labels[x]["f1"] < 1]
    if not imperfect or len(labels) == 1:
        return None
    return min(imperfect, key=lambda x: (labels[x]["f1"], -labels[x]["gold"]))


def _where_weakest(section: Section, label: str | None) -> Iterator[str]:
    own = (x for x in section["confusions"] if label in (None, x["gold"], x["predicted"]))
    error = next(map(_as_clause, own), None)
    if label is None:
        yield f"Its commonest error is that it {error}."
        return
    detail = f", where it most often {error}" if error else ""
    scores = section["labels"][label]
    if section["measure"] == "accuracy":
        yield f"It makes most errors on {label} (F1 {100 * scores['f1']:.1f}){detail}."
        return
    doubt = f", on only {scores['gold']} of them" if scores["gold"] < FEWEST_TO_JUDGE else ""
    yield f"It is weakest on {label} (F1 {100 * scores['f1']:.1f}{doubt}){detail}."


def _as_clause(confusion: dict[str, Any]) -> str:
    gold, predicted = confusion["gold"], confusion["predicted"]
    clause = {
        "missed": f"misses {gold}",
        "spurious": f"marks {predicted} where the data has nothing",
        "boundary": f"gets the ends of {gold} wrong",
    }.get(confusion["kind"], f"takes {gold} for {predicted}")
    return f'{clause}, as in "{" ".join(confusion["examples"][0]["text"].split())}"'


def _what_next(section: Section, weakest: str | None) -> str:
    scores = section["scores"]
    n_gold, n_wrong = scores["all"]["gold"], scores["all"]["gold"] - scores["all"]["right"]
    if n_gold < FEW_EXAMPLES:
        return (
            f"With only {n_gold:,} gold labels these scores say little, so label more text first."
        )
    unknown = scores.get("unknown", {"gold": 0, "right": 0})
    if 2 * (n_unknown := unknown["gold"] - unknown["right"]) > n_wrong:
        return (
            f"Of what it fails to find, {n_unknown / n_wrong:.0%} has a word that training never "
            f"showed it, so give train more raw text (--unlabelled), or label the texts that "
            f"label --choose picks."
        )
    if weakest and (count := section["labels"][weakest]["gold"]) < FEW_EXAMPLES:
        return f"The data has only {count:,} of {weakest}, so label more texts that have it."
    cause = "Most of its errors are on words that it knows" if "unknown" in scores else None
    start = f"{cause}, which may be labelled in two ways, so run" if cause else "Next, run"
    return f"{start} spacy-guided audit on the training data, and correct what it finds."
