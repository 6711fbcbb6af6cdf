"""How long training takes: `python -m benchmarks.training`."""

import os
import sys
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Annotated

import srsly
import typer

from .helpers.corpora import corpora_folder
from .helpers.measure import run_python
from .helpers.tables import print_table

SAMPLE = Path(__file__).parents[1] / "assets/sample/export.jsonl"


def train(python: Path, arguments: list[str | Path], is_first: bool) -> tuple[float, float]:
    """The seconds and the score. A first run on a machine has no word tables in its cache."""
    with TemporaryDirectory() as folder:
        cache = {"XDG_CACHE_HOME": folder} if is_first else {}
        # With -I, another Python does not find this checkout's package.
        command = ["-I", "-m", "spacy_guided", "train", *arguments, "--output", Path(folder, "out")]
        seconds = run_python(*command, python=python, env=os.environ | cache)[0]
        scores = srsly.read_json(Path(folder, "out/model-best/meta.json"))["performance"]
    return seconds, 100 * scores.get("ents_f", scores.get("tag_acc"))


def by_command(pythons: list[Path], rounds: int) -> None:
    conll, ewt = corpora_folder() / "conll2003", corpora_folder() / "ud-english-ewt"
    cases: dict[str, list[str | Path]] = {
        "The sample, the first time": [SAMPLE],
        "The sample": [SAMPLE],
        "CoNLL-2003": [conll / "eng.train", "--layers", "ner", "--test", conll / "eng.testb"],
        "EWT": [ewt / "en_ewt-ud-train.conllu", "--test", ewt / "en_ewt-ud-test.conllu"],
    }
    rows = []
    for name, arguments in cases.items():
        n_rounds = rounds if arguments == [SAMPLE] else 1
        runs = [[train(x, arguments, "first" in name) for x in pythons] for _ in range(n_rounds)]
        rows.append([name])
        for results in zip(*runs, strict=True):
            rows[-1] += [
                f"{results[0][1]:.2f}",
                f"{median(seconds for seconds, _ in results):.1f} s",
            ]
    print_table(["train", "Score", "Time", "Other's score", "Other's time"][: len(rows[0])], rows)


def main(
    rounds: int = 5,
    other: Annotated[Path | None, typer.Option(help="A Python that has another release.")] = None,
) -> None:
    by_command([Path(sys.executable), *([other] if other else [])], rounds)


if __name__ == "__main__":
    typer.run(main)
