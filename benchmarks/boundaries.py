"""The held-out spans that start or end inside a token: `python -m benchmarks.boundaries`."""

import warnings

import spacy

from spacy_guided.training.reading.loading import read_corpus
from spacy_guided.training.reading.span_boundaries import measure_boundaries
from spacy_guided.training.request import TrainRequest

from .helpers.corpora import corpora_folder
from .helpers.tables import print_table

# The language, the training data and the held-out data.
CORPORA = {
    "CoNLL-2003": ("en", "conll2003/eng.train", "conll2003/eng.testb"),
    "WNUT-17": ("en", "wnut17/wnut17train.conll", "wnut17/emerging.test.annotated"),
    "KIND": ("it", "kind-wikinews/WN_train.tsv", "kind-wikinews/WN_test.tsv"),
    "Universal NER": ("en", *(f"uner-english-ewt/en_ewt-ud-{x}.iob2" for x in ("dev", "test"))),
    "GENIA": ("en", "genia/dev.jsonlines", "genia/test.jsonlines"),
    "LitBank": ("en", "litbank/train", "litbank/test"),
}


def main() -> None:
    warnings.simplefilter("ignore")
    rows = []
    for name, (lang, *files) in CORPORA.items():
        training, test = (corpora_folder() / file for file in files)
        corpus = read_corpus(
            TrainRequest.from_keywords(training, None, None, test, True, {"lang": lang})
        )
        shares = []
        for nlp in spacy.blank(lang), corpus.start:
            found = measure_boundaries(
                corpus.splits[-1].docs, corpus.entity_layers[-1], nlp.tokenizer
            )
            shares.append(f"{len(found.misses) / found.n_spans:.2%}")
        rows.append([name, *shares, len(corpus.start.tokenizer.cuts)])
    print_table(["Corpus", "spaCy's tokens", "Those of train", "Cuts"], rows)


if __name__ == "__main__":
    main()
