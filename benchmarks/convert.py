"""`convert` beside `spacy convert`, on CoNLL-2003: `python -m benchmarks.convert`."""

from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import typer

from .helpers.corpora import corpora_folder
from .helpers.measure import run_python
from .helpers.tables import print_table


def main(rounds: int = 3) -> None:
    corpus = corpora_folder() / "conll2003" / "eng.train"
    with TemporaryDirectory() as folder:
        larger, output = Path(folder, "larger.txt"), Path(folder, "out.spacy")
        larger.write_bytes(corpus.read_bytes() * 10)
        commands: dict[str, list[str | Path]] = {
            "spacy convert": ["spacy", "convert", corpus, folder, "--converter", "ner"],
            "convert": ["spacy_guided", "convert", corpus, output],
        }
        runs = [
            {name: run_python("-m", *command) for name, command in commands.items()}
            for _ in range(rounds)
        ]
        figures = {
            name: [median(times) for times in zip(*(x[name] for x in runs), strict=True)]
            for name in commands
        }
        figures["convert, ten copies"] = [
            *run_python("-m", "spacy_guided", "convert", larger, output)
        ]
    rows = [[name, f"{took:.1f} s", f"{memory:.0f} MB"] for name, (took, memory) in figures.items()]
    print_table(["Command", "Time", "Peak memory"], rows)


if __name__ == "__main__":
    typer.run(main)
