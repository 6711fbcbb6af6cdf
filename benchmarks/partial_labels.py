"""Two projects that mark different types: `python -m benchmarks.partial_labels`.

Half of a corpus's types are removed from each project's sentences. The ablation is of the masking
by which `serve --learn` keeps one project from teaching that the other's types are O.
"""

import warnings
from random import Random

import typer
from spacy.tokens import Span
from spacy.training import Example
from spacy.vocab import Vocab

from spacy_guided.storage.annotations import Record
from spacy_guided.tokenization.detokenization import ensure_text
from spacy_guided.training.live.partial_labels import mask_unmarked_types
from spacy_guided.training.live.untuned import corpus_from_records, fit_untuned

from .helpers.corpora import prepare
from .helpers.tables import print_table

SIZES = [(300, 300), (500, 30)]


def record_of(sentence: Span, types: list[str]) -> Record:
    doc = ensure_text(sentence.as_doc())
    kept = [span for span in doc.ents if span.label_ in types]
    spans = [{"start": x.start_char, "end": x.end_char, "label": x.label_} for x in kept]
    return {"text": doc.text, "spans": spans, "types": types}


def main(split: str = "test") -> None:
    warnings.simplefilter("ignore")
    rows = []
    for name in "conll2003", "kind":
        task, vocab = prepare(name), Vocab()
        sentences = [x for doc in task.docs("train", vocab) for x in doc.sents]
        types = sorted({span.label_ for x in sentences for span in x.ents})
        gold = list(map(ensure_text, task.docs(split, vocab)))

        def f1(records: list[Record], masks: bool, gold: list = gold, lang: str = task.lang) -> str:
            corpus = corpus_from_records(records, lang)
            if masks:
                mask_unmarked_types(corpus, records)
            nlp = fit_untuned(corpus)
            examples = list(map(Example, nlp.pipe(doc.text for doc in gold), gold))
            return f"{100 * nlp.get_pipe('ner').weighted_score(examples):.1f}"

        for first, second in SIZES:
            drawn = Random(0).sample(sentences, first + second)
            halves = [record_of(x, types[i >= first :: 2]) for i, x in enumerate(drawn)]
            whole = [record_of(sentence, types) for sentence in drawn]
            scores = [f1(halves, False), f1(halves, True), f1(whole, False)]
            rows.append([name, f"{first} and {second}", *scores])
    print_table(["F1", "Sentences", "Unmarked as O", "Masked", "Fully annotated"], rows)


if __name__ == "__main__":
    typer.run(main)
