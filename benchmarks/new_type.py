"""Teaching a CoNLL-2003 model a fifth type from 50 sentences: `python -m benchmarks.new_type`.

The type is the days of the week, which a rule can mark in any split. It also measures what it
costs to correct one sentence.
"""

import warnings
from calendar import day_name
from itertools import filterfalse
from random import Random
from statistics import mean

import spacy
import typer
from spacy.language import Language
from spacy.tokens import Doc, Span
from spacy.training import Example

from .helpers.corpora import prepare
from .helpers.measure import unlabelled
from .helpers.runs import Run, train
from .helpers.scoring import f_score, spans_in
from .helpers.tables import print_table

DAYS = set(day_name)
N_SENTENCES = 50
N_PASSES = 30
N_CORRECTIONS = 10


def marked_for_days(doc: Doc) -> Doc:
    (copy,) = unlabelled([doc], doc.vocab)
    copy.ents = [Span(copy, x.i, x.i + 1, "DAY") for x in doc if x.text in DAYS and not x.ent_type]
    return copy


def scores(nlp: Language, gold: list[Doc]) -> list[str]:
    found = spans_in("ner", list(nlp.pipe(unlabelled(gold, nlp.vocab))))
    days = {span for span in found if span[-1] == "DAY"}
    old = f_score(spans_in("ner", gold), found - days)
    new = f_score(spans_in("ner", [marked_for_days(doc) for doc in gold]), days)
    return [f"{old:.2f}", f"{new:.2f}"]


def teach(nlp: Language, add_types: bool, batch_size: int, seed: int) -> bool:
    """Whether the updates gave a warning."""
    docs, random = prepare("conll2003").docs("train", nlp.vocab), Random(seed)
    sentences = [x for doc in docs for x in doc.sents if DAYS & {token.text for token in x}]
    gold = [marked_for_days(x.as_doc()) for x in random.sample(sentences, N_SENTENCES)]
    examples = [Example(*pair) for pair in zip(unlabelled(gold, nlp.vocab), gold, strict=True)]
    if add_types:
        examples = nlp.get_pipe("ner").add_types(examples)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for _ in range(N_PASSES):
            random.shuffle(examples)
            for batch in spacy.util.minibatch(examples, batch_size):
                nlp.update(batch)
    return bool(caught)


def corrections(nlp: Language, gold: list[Doc], seed: int) -> list[str]:
    """Each of some wrong dev sentences is taught alone, to a fresh copy of the model."""

    def is_right(sentence: Doc) -> bool:
        found = list(nlp.pipe(unlabelled([sentence], nlp.vocab)))
        return spans_in("ner", found) == spans_in("ner", [sentence])

    saved, docs = nlp.to_bytes(), prepare("conll2003").docs("dev", nlp.vocab)
    wrong = list(filterfalse(is_right, (x.as_doc() for doc in docs for x in doc.sents)))
    n_mended, f_scores = 0, []
    for sentence in Random(seed).sample(wrong, N_CORRECTIONS):
        for _ in range(N_PASSES):
            nlp.update([Example(*unlabelled([sentence], nlp.vocab), sentence)])
        n_mended += is_right(sentence)
        f_scores.append(float(scores(nlp, gold)[0]))
        nlp.from_bytes(saved)
    return [f"{n_mended} of {N_CORRECTIONS}", f"{mean(f_scores):.2f}", f"{min(f_scores):.2f}"]


def main(split: str = "test", seed: int = 0) -> None:
    nlp = train(Run("conll2003", seed=seed))
    saved, gold = nlp.to_bytes(), prepare("conll2003").docs(split, nlp.vocab)
    rows = [["before", "", *scores(nlp, gold), ""]]
    # The first trial has the model as training left it, and the others load it.
    for add_types, batch_size in [(True, 8), (True, 1), (True, 50), (False, 1), (False, 50)]:
        warned = teach(nlp, add_types, batch_size, seed)
        way = "add_types" if add_types else "update alone"
        rows.append([way, batch_size, *scores(nlp, gold), "yes" if warned else "no"])
        nlp.from_bytes(saved)
    print_table(["Way", "Batch size", "Old types, F1", "New type, F1", "Warned"], rows)
    print_table(["Sentences mended", "Mean F1", "Worst F1"], [corrections(nlp, gold, seed)])


if __name__ == "__main__":
    typer.run(main)
