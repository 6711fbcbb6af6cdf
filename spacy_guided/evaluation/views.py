"""Format an evaluation report's data as terminal text or as an HTML page."""

from collections.abc import Iterator
from typing import Any

from wasabi import table

from ..errors import printable
from ..pages import rendering
from ..pages.rendering import one_line, percent
from .scores import CONFIDENCE_THRESHOLDS
from .unreachable_spans import describe_unreachable_spans

Data = dict[str, Any]

SUBSET_TITLES = {
    "all": "All",
    "outer": "Outer spans",
    "inner": "Inner spans",
    "known": "Known words",
    "unknown": "Unknown words",
    "ambiguous": "Ambiguous words",
    "sentences": "Whole sentences",
}
INTERVAL_NOTE = "In brackets is the range that holds 95% of resamplings of the documents."
MEASURES = ("precision", "recall", "f1")
MAX_LABELS_SHOWN = 20
CONTEXT_CHARS = 28
MAX_CONFUSIONS_SHOWN = 5
MAX_EXAMPLE_CHARS = 24
MAX_CALIBRATION_ERROR = 0.02


def _main_score(scores: Data) -> str:
    """The accuracy, or else the F1, as a percentage."""
    return percent(scores["accuracy"] if "accuracy" in scores else scores["f1"])


def _describe_data_size(report: Data) -> str:
    sizes = (f"{name} {report[name]:,}" for name in ("documents", "sentences", "tokens"))
    return f"From {report['input']}: {', '.join(sizes)}"


def _describe_comparison(comparison: Data) -> str:
    """A sentence on the score difference from the other pipeline, and whether it is significant."""
    difference, p_value = 100 * comparison["difference"], comparison["p_value"]
    gap = f"{abs(difference):.2f} points {'above' if difference > 0 else 'below'} the other"
    gap = gap if difference else "Level with the other"
    if p_value is None:
        n_differing = comparison["differing_sentences"]
        return f"{gap}: not significant (too few sentences differ in score: {n_differing})."
    low, high = (f"{100 * end:+.2f}" for end in comparison["interval"])
    p_text = "p < 0.001" if p_value < 0.001 else f"p = {p_value:.3f}"
    verdict = "significant" if comparison["significant"] else "not significant"
    return f"{gap}: {verdict} ({p_text}, 95% interval {low} to {high})."


def _confusion_name(confusion: Data) -> str:
    gold, predicted, kind = confusion["gold"], confusion["predicted"], confusion["kind"]
    if kind in ("missed", "spurious"):
        return f"{gold or predicted} {kind}"
    if kind == "boundary":
        return f"{gold}, wrong boundary"
    return f"{gold} as {predicted}" + ("" if kind == "type" else ", wrong boundary")


def _shorten_example(example: Data) -> str:
    text = example["text"]
    return text if len(text) <= MAX_EXAMPLE_CHARS else f"{text[: MAX_EXAMPLE_CHARS - 3]}..."


def _example_in_context(example: Data) -> Iterator[str]:
    """Lines that show an error's gold and predicted span, in brackets within the nearby text."""
    places = {side: place for side, place in example["places"].items() if place}
    has_same_offsets = len(set(map(tuple, places.values()))) == 1
    before, text, after = example["before"], example["text"], example["after"]
    if len(before) > CONTEXT_CHARS:
        before = "... " + before[-CONTEXT_CHARS:].partition(" ")[2]
    if len(after) > CONTEXT_CHARS:
        after = after[:CONTEXT_CHARS].rpartition(" ")[0] + " ..."
    for side, (start, end) in places.items():
        line = one_line(f"{before}{text[:start]}[{text[start:end]}]{text[end:]}{after}")
        if has_same_offsets:
            yield line
            return
        yield f"{side + ':':<11}{line}"


def _describe_calibration(section: Data) -> list[str]:
    calibration = section["calibration"]
    sentences = [f"Expected calibration error {calibration['expected_error']:.4f}."]
    if (share := calibration["error_share"]) is not None:
        sentences.append(f"The least confident tenth holds {share:.0%} of the errors.")
    if len(calibration["covers"]) > 1:
        sentences.append(f"It is judged on the whole label: {', '.join(calibration['covers'])}.")
    can_be_fitted = calibration["curve"] == "generic" and section["measure"] == "accuracy"
    if can_be_fitted and calibration["expected_error"] > MAX_CALIBRATION_ERROR:
        sentences.append("The curve is generic. To fit one, train with `confidence = true`.")
    return sentences


def as_page(report: Data) -> str:
    """Render an evaluation report as a self-contained HTML page."""
    return rendering.render(
        "report.html",
        report=report,
        subset_titles=SUBSET_TITLES,
        main_score=_main_score,
        describe_data_size=_describe_data_size,
        describe_comparison=_describe_comparison,
        confusion_name=_confusion_name,
        describe_calibration=_describe_calibration,
        format_interval=_format_interval,
        describe_unreachable_spans=describe_unreachable_spans,
        describe_rules=_describe_rules,
        precision_and_recall=_precision_and_recall,
        coverage_rows=_coverage_rows,
        thresholds=CONFIDENCE_THRESHOLDS,
        max_labels=MAX_LABELS_SHOWN,
    )


def as_text(report: Data) -> str:
    """Format an evaluation report for the terminal, with its score tables and commonest errors."""
    lines = [f"{report['model']} on {report['data']}", _describe_data_size(report)]
    if report["other_model"]:
        lines.append(f"Compared with {report['other_model']}")
    lines += report["summary"]
    lines += [*(f"Note: {note}" for note in report["notes"]), INTERVAL_NOTE]
    for name, section in report["layers"].items():
        lines += _label_table(name, section) if section["labels"] else []
        lines += ["", *_score_table(name, section), *_error_analysis_lines(section)]
        lines += [*_threshold_table(section), *_coverage_table(section)]
    return "\n".join(printable(line.rstrip()) for line in lines)


def as_label_tables(report: Data) -> str:
    """Format only a report's per-label scores and confidence intervals, for `train` to print."""
    lines = ["", f"Scores from {report['input']}, by {report['data']}", INTERVAL_NOTE]
    for name, section in report["layers"].items():
        lines += [*_label_table(name, section), *_nesting_scores(section)]
    return "\n".join(map(printable, [*lines, "", *report["notes"]]))


def _label_table(name: str, section: Data) -> list[str]:
    overall, intervals = section["scores"]["all"], section["intervals"]
    if section["measure"] == "accuracy":
        overall = overall | dict.fromkeys(MEASURES, overall["accuracy"])
    rows = [_label_row("all", overall, intervals["all"])]
    labels = list(section["labels"].items())
    n_shown = MAX_LABELS_SHOWN if section["measure"] == "accuracy" else len(labels)
    rows += [_label_row(x, scores, intervals["labels"][x]) for x, scores in labels[:n_shown]]
    header = [name, "gold", "precision", "recall", "F1"]
    text = table(rows, header=header, divider=True, aligns=("l", "r", "l", "l", "l"), max_col=40)
    lines = text.splitlines()
    if len(labels) > n_shown:
        lines.append(f"The report's page has the {len(labels) - n_shown:,} rarer labels.")
    return [*lines, *describe_unreachable_spans(section), *_describe_rules(section)]


def _describe_rules(section: Data) -> Iterator[str]:
    for rule, scores in section["rules"].items():
        detail = "The data does not mark its type, so it is not scored."
        if scores["gold"]:
            shares = f"precision {percent(scores['precision'])}, recall {percent(scores['recall'])}"
            detail = f"By itself it has {shares}."
        yield f"Matches of the rule {rule}: {scores['matches']:,}. {detail}"


def _precision_and_recall(scores: Data) -> str:
    shares = (scores[measure] for measure in ("precision", "recall"))
    return " / ".join("-" if share is None else f"{100 * share:.0f}" for share in shares)


def _threshold_table(section: Data) -> list[str]:
    rows = [[printable(x), *map(_precision_and_recall, row)] for x, row in section["trade"].items()]
    header = ["precision / recall at a threshold of", *(f"{x:g}" for x in CONFIDENCE_THRESHOLDS)]
    return table(rows[:MAX_LABELS_SHOWN], header=header, max_col=40).splitlines() if rows else []


def _coverage_rows(section: Data) -> list[list[str]]:
    """The table of coverage: a header with each `recall_bias`, and then two rows of shares."""
    points = section["coverage"]
    biases = ["none" if x["recall_bias"] is None else f"{x['recall_bias']:g}" for x in points]
    return [
        ["With a recall_bias of", *biases],
        ["Gold spans covered (%)", *(percent(x["covered"]) for x in points)],
        ["Other text masked (%)", *(percent(x["masked"]) for x in points)],
    ]


def _coverage_table(section: Data) -> list[str]:
    header, *rows = _coverage_rows(section)
    return table(rows, header=header, max_col=40).splitlines() if section["coverage"] else []


def _nesting_scores(section: Data) -> Iterator[str]:
    for group in "outer", "inner":
        if scores := section["scores"].get(group):
            shares = ", ".join(f"{x.replace('f1', 'F1')} {percent(scores[x])}" for x in MEASURES)
            yield f"{SUBSET_TITLES[group]}: gold {scores['gold']:,}, {shares}"


def _format_interval(scores: Data, intervals: Data, measure: str) -> str:
    if (score := scores[measure]) is None:
        return "-"
    low, high = min(intervals[measure][0], score), max(intervals[measure][1], score)
    return f"{100 * low:.1f}-{100 * high:.1f}"


def _label_row(label: str, scores: Data, intervals: Data) -> list[str]:
    def cell(measure: str) -> str:
        if (score := scores[measure]) is None:
            return "-"
        return f"{100 * score:.1f} " + f"({_format_interval(scores, intervals, measure)})".ljust(12)

    return [printable(label), f"{scores['gold']:,}", *map(cell, MEASURES)]


def _score_table(name: str, section: Data) -> Iterator[str]:
    comparison, is_span_level = section["comparison"], section["measure"] == "f1"
    headings = ["gold", *(["precision", "recall", "F1"] if is_span_level else ["accuracy"])]
    rows = [[name, *headings, "other" if comparison else ""]]
    for group, scores in section["scores"].items():
        parts = [percent(scores[key]) if key in scores else "" for key in ("precision", "recall")]
        other = _main_score(comparison["scores"][group]) if comparison else ""
        cells = [
            f"{scores['gold']:,}",
            *(parts if is_span_level else []),
            _main_score(scores),
            other,
        ]
        rows.append([f"  {SUBSET_TITLES[group]}", *cells])
    for heading, *cells in rows:
        yield f"{heading:<17}" + "".join(f"{cell:>11}" for cell in cells)


def _error_analysis_lines(section: Data) -> Iterator[str]:
    by_heading: dict[str, list[str]] = {}
    if section["comparison"]:
        by_heading["Difference"] = [_describe_comparison(section["comparison"])]
    if kinds := section["error_kinds"]:
        by_heading["Errors"] = [", ".join(f"{kind} {count:,}" for kind, count in kinds.items())]
    lines = by_heading["Confusions"] = []
    for confusion in section["confusions"][:MAX_CONFUSIONS_SHOWN]:
        words = ", ".join(map(_shorten_example, confusion["examples"]))
        lines.append(f"{_confusion_name(confusion)}: {confusion['count']:,} ({words})")
        lines += [f"  {line}" for line in _example_in_context(confusion["examples"][0])]
    if section["calibration"]:
        by_heading["Confidence"] = _describe_calibration(section)
    for heading, lines in by_heading.items():
        for number, line in enumerate(lines):
            yield f"  {'' if number else heading:<12}{line}"
