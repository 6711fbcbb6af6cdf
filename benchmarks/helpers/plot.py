"""The figures of the docs."""

from pathlib import Path

import matplotlib
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from .systems import SYSTEMS

TITLES = {"ewt": "Tags: EWT, accuracy", "conll2003": "Entities: CoNLL-2003, F1"}
# By the first match at the start of a system's title.
COLOURS = {
    "guided, basic": "#6cb4ee",
    "guided": "#0b6bcb",
    "SNoW": "#0a8a5c",
    "revision": "#8a3ffc",
    "CRFsuite": "#b3540e",
    "spaCy for": "#111111",
    "spaCy": "#888888",
    "NLTK": "#d4a300",
}


def _colour(title: str) -> str:
    return next(colour for start, colour in COLOURS.items() if title.startswith(start))


def draw(results: dict[str, dict[str, dict[str, float]]], path: Path) -> None:
    figure, legend = Figure(figsize=(10, 3.4), layout="constrained"), {}
    for axes, (corpus, systems) in zip(figure.subplots(1, 2), results.items(), strict=True):
        for key, figures in systems.items():
            title, point = SYSTEMS[key].title, (figures["speed"], figures["accuracy"])
            marker = "^" if "vectors" in title else "o"
            legend[title] = axes.scatter(*point, color=_colour(title), marker=marker)
        axes.set(title=TITLES[corpus], xscale="log", xlabel="Tokens a second, one thread")
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))
        axes.spines[["top", "right"]].set_visible(False)
    figure.legend(legend.values(), legend, frameon=False, loc="outside right center")
    _save(figure, path)


def draw_curve(curves: dict[str, dict[int, float]], path: Path) -> None:
    figure = Figure(figsize=(7.5, 4.2), layout="constrained")
    axes, sizes = figure.subplots(), sorted({size for curve in curves.values() for size in curve})
    for title, curve in curves.items():
        style, colour = "o-" if "vectors" in title else "o--", _colour(title)
        axes.plot(list(curve), list(curve.values()), style, color=colour, markersize=4, label=title)
    axes.set(title=TITLES["conll2003"], xscale="log", xlabel="Training sentences")
    axes.set_xticks(sizes, [f"{size:,}" for size in sizes])
    axes.minorticks_off()
    axes.grid(axis="y", color="#e6e6e6")
    axes.legend(frameon=False, loc="lower right")
    axes.spines[["top", "right"]].set_visible(False)
    _save(figure, path)


def _save(figure: Figure, path: Path) -> None:
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "0"}):
        figure.savefig(path, metadata={"Date": None})
