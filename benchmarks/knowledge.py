"""What long lists and many matches of a rule cost: `python -m benchmarks.knowledge`."""

from pathlib import Path
from random import Random
from statistics import median
from string import ascii_lowercase
from tempfile import TemporaryDirectory
from typing import Annotated

import spacy
import typer

from .helpers.corpora import corpora_folder
from .helpers.measure import run_python, seconds
from .helpers.tables import print_table

SAMPLE = Path(__file__).parents[1] / "assets/sample"
MATCHES = (1000, 4000, 16_000, 64_000)


def rules() -> None:
    """Every match splits a token."""
    nlp = spacy.blank("en")
    pipe = nlp.add_pipe("guided_rules")
    pipe.add_rules([r"CASE=\d+/\d\d"])
    texts = [" ".join(f"See no{i % 500}/19x again." for i in range(n)) for n in MATCHES]
    nlp.max_length = len(texts[-1])
    nlp(texts[0])
    each = []
    for count, text in zip(MATCHES, texts, strict=True):
        docs = [nlp.make_doc(text) for _ in range(3)]
        each.append(min(seconds(lambda doc=doc: pipe(doc)) for doc in docs) / count)
    rows = [
        [f"{n:,}", f"{1e6 * x:.0f} µs", f"{x / each[0]:.2f}x"]
        for n, x in zip(MATCHES, each, strict=True)
    ]
    print_table(["Matches in one text", "Time for each", "To the first"], rows)


def write_terms(path: Path, count: int) -> None:
    """Real countries, among invented names whose words are nearly all different."""
    random = Random(0)
    names = (SAMPLE / "countries.txt").read_text("utf8").splitlines()
    while len(names) < count:
        a, b = ("".join(random.choices(ascii_lowercase, k=7)).title() for _ in range(2))
        names.append(random.choice([a, f"{a} {b}", f"{a}-{b} Inc."]))
    path.write_text("\n".join(names), "utf8")


def terms(data: dict[str, list[str | Path]], sizes: list[int], rounds: int) -> None:
    rows = []
    with TemporaryDirectory() as folder:
        flags: list[list[str | Path]] = [[]]
        for size in sizes:
            write_terms(path := Path(folder, f"{size}.txt"), size)
            flags.append(["--terms", path])
        for name, arguments in data.items():
            command = ["-m", "spacy_guided", "train", *arguments, "-o", Path(folder, "out")]
            runs = [
                [run_python(*command, "--overwrite", *x)[0] for x in flags] for _ in range(rounds)
            ]
            ratios = (median(run[i] / run[0] for run in runs) for i in range(1, len(flags)))
            rows.append([name, *(f"{ratio:.2f}x" for ratio in ratios)])
    print_table(["Time of train, to that with no list", *(f"{x:,} terms" for x in sizes)], rows)


def main(
    rounds: int = 3,
    size: Annotated[list[int] | None, typer.Option(help="A list's length. Repeatable.")] = None,
    conll: Annotated[bool, typer.Option(help="Train on CoNLL-2003 and not the sample.")] = False,
) -> None:
    rules()
    data: dict[str, list[str | Path]] = {"The sample": [SAMPLE / "export.jsonl"]}
    if conll:
        data = {"CoNLL-2003": [corpora_folder() / "conll2003/eng.train", "--layers", "ner"]}
    terms(data, size or [50_000, 500_000], rounds)


if __name__ == "__main__":
    typer.run(main)
