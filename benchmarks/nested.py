"""Nested spans from raw text, beside spaCy's `spancat`: `python -m benchmarks.nested`.

The first run spends about an hour on the peer, whose models are kept.
"""

import os
import warnings
from collections.abc import Iterator
from functools import partial
from itertools import cycle, islice, pairwise
from pathlib import Path
from random import Random
from statistics import median

import spacy
import typer
from spacy.tokens import Doc, DocBin, Span
from spacy.training import Example
from spacy.util import minibatch
from spacy.vocab import Vocab

import spacy_guided
from spacy_guided.annotation.nesting import inner_spans
from spacy_guided.corpora import CorpusWarning, read_docs
from spacy_guided.registry.scorers import score_spans_by_offsets
from spacy_guided.storage.files import write_atomic
from spacy_guided.tokenization.detokenization import ensure_text

from .compare import ONE_THREAD
from .helpers.corpora import CACHE, corpora_folder, vectors_file
from .helpers.measure import in_new_process, tokens_per_second
from .helpers.tables import print_table
from .helpers.task import SPLITS, Task
from .peers import spacy_spancat

FEW_SENTENCES = 300
# GENIA's dev split serves for training, and its last tenth tells spaCy when to stop.
FILES = {
    "litbank": [(f"litbank/{split}", None) for split in SPLITS],
    "genia": [
        ("genia/dev.jsonlines", "0-90"),
        ("genia/dev.jsonlines", "90-100"),
        ("genia/test.jsonlines", None),
    ],
}


def sentences_of(doc: Doc) -> Iterator[Doc]:
    """LitBank has one a line."""
    starts = [x.i for x in doc if x.is_sent_start or "\n" in doc[x.i - 1].text and x.i]
    for start, end in pairwise([*starts, len(doc)]):
        sentence = Doc(
            doc.vocab, *zip(*((x.text, bool(x.whitespace_)) for x in doc[start:end]), strict=True)
        )
        inside = (x for x in doc.spans["sc"] if start <= x.start and x.end <= end)
        spans = [Span(sentence, x.start - start, x.end - start, x.label) for x in inside]
        sentence.spans["sc"], sentence.ents = spans, spacy.util.filter_spans(spans)
        yield sentence


def prepare(corpus: str, n_sentences: int | None) -> Task:
    """Ten sentences to a Doc, with a text."""
    name = f"{corpus}_{n_sentences or 'all'}"
    task = Task(name, "ner", "en", CACHE / name / "corpus", is_sample=bool(n_sentences))
    for split, (file, part) in zip(SPLITS, FILES[corpus], strict=True):
        docs = read_docs(corpora_folder() / file, spacy.blank("en").vocab, part=part)
        sentences = [sentence for doc in docs for sentence in sentences_of(ensure_text(doc))]
        if n_sentences and split != "test":
            sentences = Random(0).sample(sentences, min(n_sentences, len(sentences)))
        joined = (Doc.from_docs(group) for group in minibatch(sentences, 10))
        write_atomic(task.path(split), DocBin(docs=joined).to_bytes())
    return task


def train_all(task: Task) -> dict[str, Path]:
    ours = {
        "guided": {"layers": "entities,spans"},
        "guided_vectors": {"layers": "entities,spans", "vectors": vectors_file()},
        "flat": {"layers": "entities"},
    }
    folders = {name: CACHE / task.name / name for name in ("spancat", *ours)}
    if not (folders["spancat"] / "done").exists():
        folders["spancat"].mkdir(exist_ok=True)
        spacy_spancat.train(task, folders["spancat"])
        (folders["spancat"] / "done").touch()
    for name, options in ours.items():
        spacy_guided.train(task.path("train"), folders[name], overwrite=True, quiet=True, **options)
    return {name: folder / "model-best" for name, folder in folders.items()}


def scores(model: Path, task: Task) -> list[str]:
    """F1 on all the spans, and the recall of the inner ones."""
    nlp = spacy.load(model)
    gold = task.docs("test", nlp.vocab)
    docs = list(nlp.pipe(doc.text for doc in gold))
    n_inner = n_found = 0
    for doc, reference in zip(docs, gold, strict=True):
        doc.spans["sc"] = doc.spans.get("sc", doc.ents)
        found, wanted = (
            {(x.start_char, x.end_char, x.label_) for x in side.spans["sc"]}
            for side in (doc, reference)
        )
        n_inner, n_found = (
            n_inner + len(inner_spans(wanted)),
            n_found + len(found & {*inner_spans(wanted)}),
        )
    f1 = score_spans_by_offsets(map(Example, docs, gold))["spans_sc_f"]
    return [f"{100 * f1:.1f}", f"{100 * n_found / n_inner:.0f}"]


def speed(model: Path, task: Task, n_texts: int) -> float:
    """Over the dev and test texts, again and again, after one warm-up."""
    texts = [doc.text for split in SPLITS[1:] for doc in task.docs(split, Vocab())]
    nlp = spacy.load(model)
    tokens_per_second(nlp.pipe(texts[:n_texts]))
    return tokens_per_second(nlp.pipe(islice(cycle(texts), n_texts)))


def main(rounds: int = 5) -> None:
    os.environ.update(ONE_THREAD)
    warnings.simplefilter("ignore", CorpusWarning)
    rows = []
    for corpus in FILES:
        for n_sentences in (None, FEW_SENTENCES):
            models = train_all(task := prepare(corpus, n_sentences))
            sizes = {name: 40 if name == "spancat" else 1000 for name in models}
            runs = [
                {x: in_new_process(partial(speed, models[x], task, sizes[x])) for x in models}
                for _ in range(rounds)
            ]
            for name, model in models.items():
                ratios = (median(run[name] / run[x] for run in runs) for x in ("spancat", "flat"))
                rows.append([task.name, name, *scores(model, task), *(f"{x:.2f}x" for x in ratios)])
    print_table(["Data", "System", "F1", "Inner recall", "Speed to spancat", "To flat"], rows)


if __name__ == "__main__":
    typer.run(main)
