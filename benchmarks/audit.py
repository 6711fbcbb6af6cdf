"""How many planted errors `audit` finds: `python -m benchmarks.audit`."""

import csv
from collections import Counter
from pathlib import Path
from random import Random
from statistics import mean
from tempfile import TemporaryDirectory
from typing import Any

import srsly
import typer
from spacy.tokens import Doc, Span
from spacy.vocab import Vocab

from spacy_guided.auditing.options import AuditOptions
from spacy_guided.auditing.run import audit
from spacy_guided.corpora.options import ReadOptions
from spacy_guided.corpora.sentences import build_doc, split_doc
from spacy_guided.tokenization.detokenization import ensure_text

from .helpers.corpora import prepare
from .helpers.tables import print_table

N_SENTENCES, SHARE_CORRUPTED, N_FIRST = 1000, 0.05, 20
KINDS = ("type", "ends", "missed", "spurious", "two ways")
Planted = dict[int, tuple[str, int, int]]  # by sentence: the kind, and the characters


def corrupted(kind: str, doc: Doc, names: Counter[Any], random: Random) -> Any:
    """The span that goes and the one that comes, or None if the sentence has no room for that."""
    types = sorted({label for _, label in names})
    free = [token.i for token in doc if not token.ent_type and token.text.isalpha()]
    if kind == "spurious":
        return (
            (None, Span(doc, i := random.choice(free), i + 1, random.choice(types)))
            if free
            else None
        )
    spans = [x for x in doc.ents if kind != "two ways" or names[x.text, x.label_] > 1]
    if not spans:
        return None
    span = random.choice(spans)
    start, end, label = span.start, span.end, span.label_
    if kind == "missed":
        return span, None
    if kind != "ends":
        return span, Span(doc, start, end, random.choice([x for x in types if x != label]))
    ends = [(start + 1, end), (start, end - 1)] * (len(span) > 1)
    ends += [(start - 1, end)] * (start - 1 in free) + [(start, end + 1)] * (end in free)
    return (span, Span(doc, *random.choice(ends), label)) if ends else None


def write_corrupted(corpus: str, split: str, seed: int, path: Path) -> Planted:
    """Each error is in a sentence of its rows_hit, and there are as many of each kind."""
    vocab, random, planted = Vocab(), Random(seed), {}
    sentences = [x for doc in prepare(corpus).docs(split, vocab) for x in split_doc(doc)]
    docs = [ensure_text(build_doc(vocab, [x])) for x in random.sample(sentences, N_SENTENCES)]
    names = Counter((span.text, span.label_) for doc in docs for span in doc.ents)
    while len(planted) < round(SHARE_CORRUPTED * names.total()):
        kind, index = KINDS[len(planted) % len(KINDS)], random.randrange(len(docs))
        if index not in planted and (change := corrupted(kind, docs[index], names, random)):
            both = [span for span in change if span is not None]
            planted[index] = kind, min(x.start_char for x in both), max(x.end_char for x in both)
            kept = [x for x in docs[index].ents if change[0] is None or x != change[0]]
            docs[index].ents = kept + both[-1:] * (change[1] is not None)
    spans = ([[x.start_char, x.end_char, x.label_] for x in doc.ents] for doc in docs)
    srsly.write_jsonl(
        path, ({"id": i, "text": docs[i].text, "spans": x} for i, x in enumerate(spans))
    )
    return planted


def hits(corpus: str, split: str, seed: int) -> tuple[list[int | None], int]:
    """For each row, the sentence of the planted error that it points at. Then their number."""
    with TemporaryDirectory() as folder:
        data, output = Path(folder, "data.jsonl"), Path(folder, "audit.csv")
        planted = write_corrupted(corpus, split, seed, data)
        reading = ReadOptions(lang=prepare(corpus).lang)
        audit([data], output, None, AuditOptions(), reading, lambda _: None)
        rows = list(csv.DictReader(output.read_text("utf-8-sig").splitlines()))

    def hit(row: dict[str, str]) -> int | None:
        _, start, end = planted.get(index := int(row["id"]), ("", 0, 0))
        return index if int(row["start"]) < end and start < int(row["end"]) else None

    return list(map(hit, rows)), len(planted)


def main(corpora: list[str] = typer.Argument(None), split: str = "test", seeds: int = 3) -> None:  # noqa: B008
    rows = []
    for corpus in corpora or ["conll2003", "kind", "wnut17"]:
        runs = [hits(corpus, split, seed) for seed in range(seeds)]
        firsts = [sum(x is not None for x in rows_hit[:N_FIRST]) for rows_hit, _ in runs]
        shares = [len(set(rows_hit[: 2 * n]) - {None}) / n for rows_hit, n in runs]
        cells = ", ".join(map(str, firsts)), ", ".join(f"{x:.0%}" for x in shares)
        rows.append([corpus, f"{mean(n for _, n in runs):.0f}", *cells])
    print_table(["Corpus", "Planted (n)", f"Of the first {N_FIRST} rows", "In 2n rows"], rows)


if __name__ == "__main__":
    typer.run(main)
