"""A report's data as a brief terminal summary and as a page."""

from collections.abc import Iterator
from typing import Any

from wasabi import table

from ..errors import printable
from ..pages import rendering
from ..pages.rendering import one_line, percent
from . import unreachable_spans
from .scores import THRESHOLDS

Data = dict[str, Any]

GROUPS = {
    "all": "All",
    "outer": "Outer spans",
    "inner": "Inner spans",
    "known": "Known words",
    "unknown": "Unknown words",
    "ambiguous": "Ambiguous words",
    "sentences": "Whole sentences",
}
BRACKETS = "In brackets is the range that holds 95% of resamplings of the documents."
MEASURES = ("precision", "recall", "f1")
N_LABELS_SHOWN = 20
CONTEXT_CHARACTERS = 28
N_CONFUSIONS_SHOWN = 5
LONGEST_EXAMPLE = 24
TOLERABLE_CALIBRATION_ERROR = 0.02


def _headline(scores: Data) -> str:
    return percent(scores["accuracy"] if "accuracy" in scores else scores["f1"])


def _sizes(report: Data) -> str:
    sizes = (f"{name} {report[name]:,}" for name in ("documents", "sentences", "tokens"))
    return f"From {report['input']}: {', '.join(sizes)}"


def _verdict(comparison: Data) -> str:
    difference, p_value = 100 * comparison["difference"], comparison["p_value"]
    gap = f"{abs(difference):.2f} points {'above' if difference > 0 else 'below'} the other"
    gap = gap if difference else "Level with the other"
    if p_value is None:
        n_differing = comparison["differing_sentences"]
        return f"{gap}: not significant (too few sentences differ in score: {n_differing})."
    low, high = (f"{100 * end:+.2f}" for end in comparison["interval"])
    chance = "p < 0.001" if p_value < 0.001 else f"p = {p_value:.3f}"
    verdict = "significant" if comparison["significant"] else "not significant"
    return f"{gap}: {verdict} ({chance}, 95% interval {low} to {high})."


def _confusion(confusion: Data) -> str:
    gold, predicted, kind = confusion["gold"], confusion["predicted"], confusion["kind"]
    if kind in ("missed", "spurious"):
        return f"{gold or predicted} {kind}"
    if kind == "boundary":
        return f"{gold}, wrong boundary"
    return f"{gold} as {predicted}" + ("" if kind == "type" else ", wrong boundary")


def _brief(example: Data) -> str:
    text = example["text"]
    return text if len(text) <= LONGEST_EXAMPLE else f"{text[: LONGEST_EXAMPLE - 3]}..."


def _in_context(example: Data) -> Iterator[str]:
    """The gold span and the predicted one, each in brackets among its neighbours."""
    places = {side: place for side, place in example["places"].items() if place}
    is_one_place = len(set(map(tuple, places.values()))) == 1
    before, text, after = example["before"], example["text"], example["after"]
    if len(before) > CONTEXT_CHARACTERS:
        before = "... " + before[-CONTEXT_CHARACTERS:].partition(" ")[2]
    if len(after) > CONTEXT_CHARACTERS:
        after = after[:CONTEXT_CHARACTERS].rpartition(" ")[0] + " ..."
    for side, (start, end) in places.items():
        line = one_line(f"{before}{text[:start]}[{text[start:end]}]{text[end:]}{after}")
        yield line if is_one_place else f"{side + ':':<11}{line}"
        if is_one_place:
            break


def _confidence(section: Data) -> list[str]:
    calibration = section["calibration"]
    sentences = [f"Expected calibration error {calibration['expected_error']:.4f}."]
    if (share := calibration["error_share"]) is not None:
        sentences.append(f"The least confident tenth holds {share:.0%} of the errors.")
    if len(calibration["covers"]) > 1:
        sentences.append(f"It is judged on the whole label: {', '.join(calibration['covers'])}.")
    can_be_fitted = calibration["curve"] == "generic" and section["measure"] == "accuracy"
    if can_be_fitted and calibration["expected_error"] > TOLERABLE_CALIBRATION_ERROR:
        sentences.append("The curve is generic. To fit one, train with confidence = true.")
    return sentences


def as_page(report: Data) -> str:
    return rendering.render(
        "report.html",
        report=report,
        groups=GROUPS,
        headline=_headline,
        sizes=_sizes,
        verdict=_verdict,
        confusion_name=_confusion,
        confidence_summary=_confidence,
        interval=_interval,
        out_of_reach=unreachable_spans.in_words,
        of_rules=_of_rules,
        pair=_pair,
        thresholds=THRESHOLDS,
        n_labels_shown=N_LABELS_SHOWN,
    )


def as_text(report: Data) -> str:
    lines = [f"{report['model']} on {report['data']}", _sizes(report)]
    if report["other_model"]:
        lines.append(f"Compared with {report['other_model']}")
    lines += report["summary"]
    lines += [*(f"Note: {note}" for note in report["notes"]), BRACKETS]
    for name, section in report["layers"].items():
        lines += _label_table(name, section) if section["labels"] else []
        lines += ["", *_score_table(name, section), *_findings(section), *_trade_table(section)]
    return "\n".join(printable(line.rstrip()) for line in lines)


def as_label_tables(report: Data) -> str:
    """Each label's scores with their intervals."""
    lines = ["", f"Scores from {report['input']}, by {report['data']}", BRACKETS]
    for name, section in report["layers"].items():
        lines += [*_label_table(name, section), *_by_nesting(section)]
    return "\n".join(map(printable, [*lines, "", *report["notes"]]))


def _label_table(name: str, section: Data) -> list[str]:
    overall, ranges = section["scores"]["all"], section["intervals"]
    if section["measure"] == "accuracy":
        overall = overall | dict.fromkeys(MEASURES, overall["accuracy"])
    rows = [_label_row("all", overall, ranges["all"])]
    labels = list(section["labels"].items())
    n_shown = N_LABELS_SHOWN if section["measure"] == "accuracy" else len(labels)
    rows += [_label_row(x, own, ranges["labels"][x]) for x, own in labels[:n_shown]]
    header = [name, "gold", "precision", "recall", "F1"]
    text = table(rows, header=header, divider=True, aligns=("l", "r", "l", "l", "l"), max_col=40)
    lines = text.splitlines()
    if len(labels) > n_shown:
        lines.append(f"The report's page has the {len(labels) - n_shown:,} rarer labels.")
    return [*lines, *unreachable_spans.in_words(section), *_of_rules(section)]


def _of_rules(section: Data) -> Iterator[str]:
    for rule, scores in section["rules"].items():
        verdict = "The data does not mark its type, so it is not scored."
        if scores["gold"]:
            shares = f"precision {percent(scores['precision'])}, recall {percent(scores['recall'])}"
            verdict = f"By itself it has {shares}."
        yield f"Matches of the rule {rule}: {scores['matches']:,}. {verdict}"


def _pair(scores: Data) -> str:
    shares = (scores[measure] for measure in ("precision", "recall"))
    return " / ".join("-" if share is None else f"{100 * share:.0f}" for share in shares)


def _trade_table(section: Data) -> list[str]:
    rows = [[printable(label), *map(_pair, own)] for label, own in section["trade"].items()]
    header = ["precision / recall at a threshold of", *(f"{x:g}" for x in THRESHOLDS)]
    return table(rows[:N_LABELS_SHOWN], header=header, max_col=40).splitlines() if rows else []


def _by_nesting(section: Data) -> Iterator[str]:
    for group in (group for group in ("outer", "inner") if group in section["scores"]):
        scores = section["scores"][group]
        shares = ", ".join(f"{x.replace('f1', 'F1')} {percent(scores[x])}" for x in MEASURES)
        yield f"{GROUPS[group]}: gold {scores['gold']:,}, {shares}"


def _interval(scores: Data, ranges: Data, measure: str) -> str:
    if (score := scores[measure]) is None:
        return "-"
    low, high = min(ranges[measure][0], score), max(ranges[measure][1], score)
    return f"{100 * low:.1f}-{100 * high:.1f}"


def _label_row(label: str, scores: Data, ranges: Data) -> list[str]:
    def cell(measure: str) -> str:
        if (score := scores[measure]) is None:
            return "-"
        return f"{100 * score:.1f} " + f"({_interval(scores, ranges, measure)})".ljust(12)

    return [printable(label), f"{scores['gold']:,}", *map(cell, MEASURES)]


def _score_table(name: str, section: Data) -> Iterator[str]:
    comparison, of_spans = section["comparison"], section["measure"] == "f1"
    headings = ["gold", *(["precision", "recall", "F1"] if of_spans else ["accuracy"])]
    rows = [[name, *headings, "other" if comparison else ""]]
    for group, scores in section["scores"].items():
        parts = [percent(scores[key]) if key in scores else "" for key in ("precision", "recall")]
        other = _headline(comparison["scores"][group]) if comparison else ""
        cells = [f"{scores['gold']:,}", *(parts if of_spans else []), _headline(scores), other]
        rows.append([f"  {GROUPS[group]}", *cells])
    for heading, *cells in rows:
        yield f"{heading:<17}" + "".join(f"{cell:>11}" for cell in cells)


def _findings(section: Data) -> Iterator[str]:
    subjects: dict[str, list[str]] = {}
    if section["comparison"]:
        subjects["Difference"] = [_verdict(section["comparison"])]
    if kinds := section["error_kinds"]:
        subjects["Errors"] = [", ".join(f"{kind} {count:,}" for kind, count in kinds.items())]
    subjects["Confusions"] = []
    for x in section["confusions"][:N_CONFUSIONS_SHOWN]:
        words = ", ".join(map(_brief, x["examples"]))
        subjects["Confusions"].append(f"{_confusion(x)}: {x['count']:,} ({words})")
        subjects["Confusions"] += [f"  {line}" for line in _in_context(x["examples"][0])]
    if section["calibration"]:
        subjects["Confidence"] = _confidence(section)
    for subject, lines in subjects.items():
        for number, line in enumerate(lines):
            yield f"  {'' if number else subject:<12}{line}"
