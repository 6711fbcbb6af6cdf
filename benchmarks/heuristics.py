"""An ablation of the four priors of a span model: `python -m benchmarks.heuristics`.

Each is turned off on the kind of data that it is meant for. `train` learns from random sentences,
and the score is F1 on raw text.
"""

import warnings
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from functools import cache
from math import inf
from random import Random
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np
import typer
from spacy.tokens import Doc, Span
from spacy.training import Example
from spacy.util import filter_spans, minibatch
from spacy.vocab import Vocab

import spacy_guided
from spacy_guided import defaults
from spacy_guided.model.priors.false_boundaries import FalseBoundaries
from spacy_guided.tokenization.detokenization import ensure_text

from . import nested
from .helpers.corpora import corpora_folder, prepare
from .helpers.tables import print_table

CLAUSE_TYPES = ("advcl", "acl:relcl")
VOCAB = Vocab()


class Heuristic(NamedTuple):
    """`turned_off` is the context to train in, and `samples` pairs a corpus with its sentences."""

    turned_off: AbstractContextManager[Any]
    samples: list[tuple[str, int]]
    needs_sentencizer: bool = False
    fast: bool = False  # the preset `auto` has no rare-type bias, and `--fast` does not use `auto`


HEURISTICS = {
    "other mentions": Heuristic(
        patch.object(defaults, "MENTION_BIAS", 0), [("conll2003_articles", 300), ("kind", 300)]
    ),
    "false boundaries": Heuristic(
        patch.object(FalseBoundaries, "add"), [("genia", 500), ("abbreviated", 500)], True
    ),
    "rare-type bias": Heuristic(
        patch.object(defaults, "RARE_TYPE_MAX_BIAS", 0),
        [("conll2003", 50), ("wnut17", 500)],
        fast=True,
    ),
    "left to right": Heuristic(
        patch.object(defaults, "MIN_LONG_SPANS", inf), [("litbank", 300), ("ewt_clauses", 500)]
    ),
}


def ewt_clauses(split: str) -> Iterator[Doc]:
    """EWT's sentences, with their adverbial and relative clauses as spans."""
    file = corpora_folder() / "ud-english-ewt" / f"en_ewt-ud-{split}.conllu"
    for block in file.read_text("utf-8").strip().split("\n\n"):
        rows = [line.split("\t") for line in block.split("\n") if line.split("\t")[0].isdigit()]
        words, deps = [row[1] for row in rows], [row[7] for row in rows]
        heads = [(int(row[6]) or int(row[0])) - 1 for row in rows]
        roots = [x for x in Doc(VOCAB, words, heads=heads, deps=deps) if x.dep_ in CLAUSE_TYPES]
        doc = Doc(VOCAB, words, sent_starts=[True] + [False] * (len(words) - 1))
        spans = (Span(doc, x.left_edge.i, x.right_edge.i + 1, x.dep_) for x in roots)
        doc.set_ents(filter_spans(spans))
        yield doc


def abbreviate(doc: Doc) -> Doc:
    """Shorten the first word of each longer organisation's name, as in "Manc. United".

    Under one in a thousand names of the real corpora has a full stop that ends a sentence by rule.
    """
    words = [token.text for token in doc]
    for span in doc.ents:
        if span.label_ == "ORG" and len(span) > 1 and len(span[0]) > 5:
            words[span.start] = f"{span[0].text[:4]}."
    columns = ["ENT_IOB", "ENT_TYPE", "SENT_START"]
    return Doc(VOCAB, words).from_array(columns, doc.to_array(columns))


@cache
def gold_docs(corpus: str, split: str) -> list[Doc]:
    if corpus == "ewt_clauses":
        docs = [Doc.from_docs(group) for group in minibatch(ewt_clauses(split), 10)]
    elif corpus == "abbreviated":
        docs = list(map(abbreviate, prepare("conll2003").docs(split, VOCAB)))
    elif corpus in nested.FILES:
        docs = nested_task(corpus).docs(split, VOCAB)
    else:
        docs = prepare(corpus).docs(split, VOCAB)
    for doc in docs:
        doc.spans.clear()  # the outermost spans alone
    return list(map(ensure_text, docs))


@cache
def nested_task(corpus: str) -> Any:
    return nested.prepare(corpus, None)


def dev_and_test_f1(corpus: str, size: int, seed: int, heuristic: Heuristic) -> list[float]:
    sentences = [sentence for doc in gold_docs(corpus, "train") for sentence in doc.sents]
    data = [sentence.as_doc() for sentence in Random(seed).sample(sentences, size)]
    lang = "it" if corpus == "kind" else "en"
    nlp = spacy_guided.train(
        data, lang=lang, layers="entities", fast=heuristic.fast, quiet=True, as_is=True
    )
    if heuristic.needs_sentencizer:
        nlp.add_pipe("sentencizer", first=True)
    scores = []
    for split in "dev", "test":
        gold = gold_docs(corpus, split)
        examples = list(map(Example, nlp.pipe(doc.text for doc in gold), gold))
        scores.append(100 * nlp.get_pipe("ner").score(examples)["ents_f"])
    return scores


def main(only: str = "", n_samples: int = 3) -> None:
    """`--only` keeps the heuristics whose name has that text."""
    warnings.simplefilter("ignore")
    rows = []
    for name, heuristic in HEURISTICS.items():
        if only not in name:
            continue
        for corpus, size in heuristic.samples:
            runs = []
            for context in nullcontext(), heuristic.turned_off:
                with context:
                    seeds = range(n_samples)
                    runs.append([dev_and_test_f1(corpus, size, x, heuristic) for x in seeds])
            (dev_on, test_on), (dev_off, test_off) = np.mean(runs, axis=1)
            test_gains = ", ".join(f"{gain:+.1f}" for gain in np.subtract(*runs)[:, 1])
            scores = (f"{score:.1f}" for score in (dev_on, dev_off, test_on, test_off))
            rows.append([name, f"{corpus}, {size}", *scores, test_gains])
    header = ["Heuristic", "Corpus, sentences", "Dev", "Off", "Test", "Off", "Each sample's gain"]
    print_table(header, rows)


if __name__ == "__main__":
    typer.run(main)
