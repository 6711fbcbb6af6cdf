"""The figures of the docs."""

from pathlib import Path

import matplotlib
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from .systems import SYSTEMS

TITLES = {"ewt": "Tags: EWT, accuracy", "conll2003": "Entities: CoNLL-2003, F1"}
# By the start of a curve's title.
COLOURS = {
    "guided with a": "#0a8a5c",
    "guided": "#0b6bcb",
    "CRF": "#b3540e",
    "Ro": "#8a3ffc",
    "": "#666666",
}


def draw(results: dict[str, dict[str, dict[str, float]]], path: Path) -> None:
    figure = Figure(figsize=(9, 3.4), layout="constrained")
    for axes, (corpus, systems) in zip(figure.subplots(1, 2), results.items(), strict=True):
        for key, figures in systems.items():
            system, point = SYSTEMS[key], (figures["speed"], figures["accuracy"])
            colour, marker = ("#0b6bcb", "o") if system.ours else ("#666666", "s")
            axes.scatter(*point, color=colour, marker=marker)
            # A system lands close to its variant with vectors.
            offset = (0, 7) if "vectors" in system.title else (0, -13)
            axes.annotate(system.title, point, offset, textcoords="offset points", ha="center")
        axes.set(title=TITLES[corpus], xscale="log", xlabel="Tokens a second, one thread")
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))
        axes.margins(0.26, 0.17)
        axes.spines[["top", "right"]].set_visible(False)
    _save(figure, path)


def draw_curve(curves: dict[str, dict[int, float]], path: Path) -> None:
    figure = Figure(figsize=(7.5, 4.2), layout="constrained")
    axes, sizes = figure.subplots(), sorted({size for curve in curves.values() for size in curve})
    for title, curve in curves.items():
        colour = next(colour for start, colour in COLOURS.items() if title.startswith(start))
        line, marker = "-" if " with " in title else "--", "s" if "teacher" in title else "o"
        axes.plot(
            list(curve),
            list(curve.values()),
            line,
            color=colour,
            marker=marker,
            markersize=4,
            label=title,
        )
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
