"""`train` from lists of names, with no labelled data: `python -m benchmarks.term_lists`.

Each type's list has its commonest names in the training split, and random sentences of that split
are the raw text. It needs the extra `teacher`, for `--vectors auto`.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from pathlib import Path
from random import Random
from statistics import mean
from typing import NamedTuple
from unittest.mock import patch

import spacy
import srsly
import typer
from spacy.tokens import Doc
from spacy.vocab import Vocab

from spacy_guided import train
from spacy_guided.corpora.sentences import build_doc, split_doc
from spacy_guided.tokenization.detokenization import ensure_text
from spacy_guided.training.distillation import term_teacher
from spacy_guided.training.distillation.term_teacher import TermTeacher
from spacy_guided.training.options import TrainOptions

from . import nested
from .helpers.corpora import CACHE, prepare
from .helpers.scoring import f_score
from .helpers.tables import print_table

N_NAMES, N_SENTENCES = 50, 3000
CORPORA = ("conll2003", "kind", "genia", "conll2003_lower")


class Start(NamedTuple):
    """What a user has, and the gold Docs that they lack."""

    lang: str
    terms: list[Path]
    text: Path
    gold: list[Doc]


def in_lower_case(doc: Doc) -> Doc:
    """A stand-in for terms that no capital gives away, such as dishes or drugs."""
    lower = Doc(doc.vocab, [x.text.lower() for x in doc], [bool(x.whitespace_) for x in doc])
    columns = ["ENT_IOB", "ENT_TYPE", "SENT_START"]
    return lower.from_array(columns, doc.to_array(columns))


def write_start(corpus: str, split: str, seed: int) -> Start:
    name, vocab = corpus.removesuffix("_lower"), Vocab()
    task = nested.prepare(name, None) if name in nested.FILES else prepare(name)
    training, gold = (list(map(ensure_text, task.docs(x, vocab))) for x in ("train", split))
    if name != corpus:
        training, gold = (list(map(in_lower_case, docs)) for docs in (training, gold))
    folder, counts = CACHE / "term_lists" / f"{corpus}_{seed}", defaultdict(Counter[str])
    folder.mkdir(parents=True, exist_ok=True)
    for span in (span for doc in training for span in doc.ents):
        counts[span.label_][span.text] += 1
    terms = [folder / f"{label}.txt" for label in sorted(counts)]
    for file in terms:
        names = (name for name, _ in counts[file.stem].most_common(N_NAMES))
        file.write_text("\n".join(names), encoding="utf-8")
    sentences = [sentence for doc in training for sentence in split_doc(doc)]
    drawn = Random(seed).sample(sentences, min(N_SENTENCES, len(sentences)))
    texts = ({"text": build_doc(vocab, [sentence]).text.strip()} for sentence in drawn)
    srsly.write_jsonl(folder / "raw.jsonl", texts)
    return Start(task.lang, terms, folder / "raw.jsonl", gold)


def f1(predicted: Sequence[Doc], gold: Sequence[Doc]) -> float:
    """By character offsets, against every gold span, the nested ones too."""
    ours, theirs = (
        {
            (index, span.start_char, span.end_char, span.label_)
            for index, doc in enumerate(docs)
            for span in doc.spans.get("sc", doc.ents)
        }
        for docs in (predicted, gold)
    )
    return f_score(ours, theirs)


def measure(corpus: str, split: str, seed: int, ablate: bool, vectors: str = "auto") -> list[float]:
    """The F1 of the lists alone, of the student, and of the ablated students."""
    start = write_start(corpus, split, seed)
    texts, blank = [doc.text for doc in start.gold], spacy.blank(start.lang)
    lists = TermTeacher(TrainOptions(terms=start.terms), blank)
    options = {"unlabelled": start.text, "terms": start.terms, "lang": start.lang, "quiet": True}
    models = [train(vectors=vectors, **options)]
    if ablate:
        models.append(train(**options))
        with patch.object(term_teacher, "mask_likely_names"):
            models.append(train(vectors=vectors, **options))
    predictions = [lists.label(list(map(blank, texts))), *(list(x.pipe(texts)) for x in models)]
    return [f1(docs, start.gold) for docs in predictions]


def main(
    only: str = "",
    split: str = "test",
    n_samples: int = 3,
    ablate: bool = True,
    vectors: str = "auto",
) -> None:
    """`--only` takes corpora, divided by commas."""
    rows = []
    for corpus in only.split(",") if only else CORPORA:
        runs = [measure(corpus, split, seed, ablate, vectors) for seed in range(n_samples)]
        rows.append([corpus, *(f"{mean(scores):.1f}" for scores in zip(*runs, strict=True))])
    ablations = ["Without vectors", "Unlisted words as O"] if ablate else []
    print_table(["Corpus", "Lists alone", "Student", *ablations], rows)


if __name__ == "__main__":
    typer.run(main)
