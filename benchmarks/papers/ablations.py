"""The papers' ablations on our corpora: `python -m benchmarks.papers.ablations`.

The runs use the papers' features and search, with sentence starts given, on dev data as the
papers' tables do.
"""

import os
from pathlib import Path
from typing import Any
from zipfile import ZipFile

import typer

from spacy_guided.annotation.encodings import ENCODINGS
from spacy_guided.storage.files import write_atomic

from ..helpers.corpora import CACHE
from ..helpers.runs import Run, evaluate_all, shipped_model
from ..helpers.tables import print_table

Row = tuple[str, str, Run]
VOTE = {"encodings": list(ENCODINGS)}


def as_published(corpus: str, templates: list[str], **changes: Any) -> Run:
    model = {**shipped_model("tagger_shen"), "templates": templates, **changes.pop("model", {})}
    return Run(corpus, model, given=("SENT_START",), split="dev", **changes)


def shen_table_2() -> list[Row]:
    published = {"a": "96.95", "b": "97.08", "c": "97.16", "d": "97.22", "e": "97.28"}
    return [
        (f"Set {name.upper()}", figure, as_published("ewt", [f"shen_{name}"]))
        for name, figure in published.items()
    ]


def shen_table_3() -> list[Row]:
    published = {
        ("left_to_right", True): ("97.06", "97.18"),
        ("left_to_right", False): ("96.76", "97.25"),
        ("bidirectional", True): ("97.16", "97.28"),
        ("bidirectional", False): ("does not converge",) * 2,
    }
    rows = []
    for (direction, aggressive), figures in published.items():
        for beam, figure in zip((1, 3), figures, strict=True):
            model = {"direction": direction, "aggressive": aggressive, "beam_width": beam}
            title = f"{direction}, {'' if aggressive else 'not '}aggressive, beam {beam}"
            rows.append((title, figure, as_published("ewt", ["shen_e"], model=model)))
    return rows


def first_names() -> dict[str, Any]:
    """Kantrowitz and Ross's list, which owes nothing to any of the corpora."""
    path = CACHE / "first-names.txt"
    with ZipFile(Path(os.environ["GUIDED_CORPORA"]) / "name-lists" / "names.zip") as archive:
        write_atomic(path, b"\n".join(archive.read(f"names/{x}.txt") for x in ("female", "male")))
    return {"gazetteers": {"names": str(path)}}


def gesmundo() -> list[Row]:
    basic, names, phrases = ["gesmundo_1"], first_names(), {"phrase_types": ["NP"]}
    return [
        ("ParTUT", "", as_published("partut", basic)),
        (
            "with label prefixes",
            "3% fewer errors",
            as_published("partut", [*basic, "label_prefixes"]),
        ),
        ("KIND news", "", as_published("kind", basic)),
        ("with voting", "F1 up 0.8%", as_published("kind", basic, component=VOTE)),
        ("with first names", "F1 up 6.9%", as_published("kind", basic, initialize=names)),
        ("CoNLL-2003", "", as_published("conll2003", basic)),
        ("with voting", "", as_published("conll2003", basic, component=VOTE)),
        ("with first names", "", as_published("conll2003", basic, initialize=names)),
        ("CoNLL-2000 NP", "94.44", as_published("conll2000", ["gesmundo_5"], component=phrases)),
        (
            "with voting",
            "94.56",
            as_published("conll2000", ["gesmundo_5"], component=phrases | VOTE),
        ),
    ]


TABLES = {"Shen, Table 2": shen_table_2, "Shen, Table 3": shen_table_3, "Gesmundo": gesmundo}


def main(only: str = "", seeds: int = 1, processes: int = 2) -> None:
    """`--only` keeps the tables whose name has that text."""
    for title in (title for title in TABLES if only in title):
        rows = TABLES[title]()
        results = evaluate_all([run for *_, run in rows], seeds, processes)
        print_table(
            [title, "Published", "Here", "Known", "Unknown"],
            [
                [*row[:2], cells["all"], cells["known"], cells["unknown"]]
                for row, cells in zip(rows, results, strict=True)
            ],
        )


if __name__ == "__main__":
    typer.run(main)
