"""`train --teacher` with no labelled data: `python -m benchmarks.distil`.

A token classifier labels EWT's training text, and both models are scored on Universal NER.
`en_core_web_sm` labels nine tenths of the news, and the student's agreement is scored on the rest.
"""

import time

import spacy
import srsly
import typer
from spacy.training import Example
from spacy.vocab import Vocab

from spacy_guided import train
from spacy_guided.annotation.type_map import TypeMap
from spacy_guided.corpora import read_docs
from spacy_guided.training.distillation.pipeline_teacher import PipelineTeacher

from .helpers.corpora import CACHE, corpora_folder, prepare, raw_text_file, stock_pipeline
from .helpers.tables import print_table
from .term_lists import f1

FOLDER = CACHE / "distil"
CLASSIFIER, TYPES = "dslim/distilbert-NER", "PER,LOC,ORG"
AGREEMENTS = {
    "Sentences": "sents_f",
    "Tags": "tag_acc",
    "Lemmas": "lemma_acc",
    "Noun chunks": "chunks_f",
    "Entities": "ents_f",
}


def from_classifier() -> None:
    from spacy_guided.training.distillation.token_classifier import TokenClassifier

    docs = read_docs(corpora_folder() / "ud-english-ewt/en_ewt-ud-train.conllu", Vocab())
    srsly.write_jsonl(raw := FOLDER / "ewt.jsonl", ({"text": doc.text} for doc in docs))
    student = train(unlabelled=raw, teacher=CLASSIFIER, types=TYPES)
    gold = prepare("uner").docs("test", Vocab())
    texts = [doc.text for doc in gold]
    by_teacher = TokenClassifier(CLASSIFIER).label(list(map(spacy.blank("en"), texts)))
    for doc in by_teacher:
        TypeMap.parse(TYPES).apply(doc)
    scores = f1(by_teacher, gold), f1(list(student.pipe(texts)), gold)
    print_table(["Teacher", "Student"], [[f"{score:.1f}" for score in scores]])


def from_pipeline() -> None:
    records = list(srsly.read_gzip_jsonl(raw_text_file()))
    n_training, started = len(records) * 9 // 10, time.perf_counter()
    srsly.write_jsonl(raw := FOLDER / "news.jsonl", records[:n_training])
    student = train(unlabelled=raw, teacher=stock_pipeline())
    minutes = (time.perf_counter() - started) / 60
    docs = [student.make_doc(record["text"]) for record in records[n_training:]]
    examples = list(map(Example, docs, PipelineTeacher(stock_pipeline()).label(docs)))
    scores = student.evaluate(examples)
    row = [f"{100 * scores[key]:.1f}" for key in AGREEMENTS.values()]
    print_table([*AGREEMENTS, "Minutes"], [[*row, f"{minutes:.1f}"]])


def main(classifier: bool = True, pipeline: bool = True) -> None:
    """The classifier needs the extra `teacher`."""
    FOLDER.mkdir(parents=True, exist_ok=True)
    if classifier:
        from_classifier()
    if pipeline:
        from_pipeline()


if __name__ == "__main__":
    typer.run(main)
