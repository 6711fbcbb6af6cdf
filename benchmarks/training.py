"""The whole of `train`, with and without its second process: `python -m benchmarks.training`."""

from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import srsly
import typer

from .helpers.corpora import corpora_folder
from .helpers.measure import run_python
from .helpers.tables import print_table

SAMPLE = Path(__file__).parents[1] / "assets/sample"
WAYS = {
    "Time": ["-m", "spacy_guided"],
    "In one process": [
        "-c",
        "from spacy_guided.training import second_process; second_process.FEWEST_TOKENS = 1e99\n"
        "from spacy_guided.cli import main; main()",
    ],
}


def main(rounds: int = 3) -> None:
    conll, ewt = corpora_folder() / "conll2003", corpora_folder() / "ud-english-ewt"
    cases: dict[str, tuple[list[str | Path], str]] = {
        "The sample": ([SAMPLE / "export.jsonl"], "ents_f"),
        "CoNLL-2003 entities": (
            [conll / "eng.train", "--layers", "ner", "--test", conll / "eng.testb"],
            "ents_f",
        ),
        "EWT, every layer": (
            [ewt / "en_ewt-ud-train.conllu", "--test", ewt / "en_ewt-ud-test.conllu"],
            "tag_acc",
        ),
    }
    rows = []
    for name, (arguments, measure) in cases.items():
        with TemporaryDirectory() as folder:
            command = ["train", *arguments, "--output", folder, "--overwrite"]
            runs = [[run_python(*way, *command)[0] for way in WAYS.values()] for _ in range(rounds)]
            score = srsly.read_json(Path(folder, "model-best/meta.json"))["performance"][measure]
        times = [f"{median(own):.0f} s" for own in zip(*runs, strict=True)]
        rows.append([name, f"{100 * score:.1f}", *times])
    print_table(["Data", "Score", *WAYS], rows)


if __name__ == "__main__":
    typer.run(main)
