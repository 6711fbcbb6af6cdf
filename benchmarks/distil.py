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
from spacy_guided.training.options import TrainOptions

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


def from_classifier(minutes: float, vectors: str | None) -> None:
    """Both corpora have a text for each sentence. Joined by spaces, their lines run together."""
    from spacy_guided.training.distillation.token_classifier import TokenClassifier

    docs = read_docs(corpora_folder() / "ud-english-ewt/en_ewt-ud-train.conllu", Vocab())
    texts = ({"text": sentence.text} for doc in docs for sentence in doc.sents)
    srsly.write_jsonl(raw := FOLDER / "ewt.jsonl", texts)
    options = {"teacher": CLASSIFIER, "types": TYPES, "minutes": minutes, "vectors": vectors}
    student = train(unlabelled=raw, **options)
    joined = prepare("uner").docs("test", Vocab())
    forms = {"One sentence": [x.as_doc() for doc in joined for x in doc.sents], "Ten": joined}
    teacher, tokenize, rows = TokenClassifier(CLASSIFIER), spacy.blank("en").make_doc, []
    types = TypeMap.parse(TYPES)
    for form, gold in forms.items():
        by_teacher = teacher.label([tokenize(doc.text) for doc in gold])
        types.apply(by_teacher)
        by_student = list(student.pipe(doc.text for doc in gold))
        rows.append([form, *(f"{f1(docs, gold):.1f}" for docs in (by_teacher, by_student))])
    print_table(["Each test text", "Teacher", "Student"], rows)


def from_pipeline(minutes: float) -> None:
    records = list(srsly.read_gzip_jsonl(raw_text_file()))
    n_training, started = len(records) * 9 // 10, time.perf_counter()
    srsly.write_jsonl(raw := FOLDER / "news.jsonl", records[:n_training])
    student = train(unlabelled=raw, teacher=stock_pipeline(), minutes=minutes)
    duration = (time.perf_counter() - started) / 60
    docs = [student.make_doc(record["text"]) for record in records[n_training:]]
    examples = list(map(Example, docs, PipelineTeacher(stock_pipeline()).label(docs)))
    scores = student.evaluate(examples)
    row = [f"{100 * scores[key]:.1f}" for key in AGREEMENTS.values()]
    print_table([*AGREEMENTS, "Minutes"], [[*row, f"{duration:.1f}"]])


def main(
    classifier: bool = True,
    pipeline: bool = True,
    minutes: float = TrainOptions.minutes,
    vectors: str = "",
) -> None:
    """The classifier needs the extra `teacher`. `--vectors` is for its student."""
    FOLDER.mkdir(parents=True, exist_ok=True)
    if classifier:
        from_classifier(minutes, vectors or None)
    if pipeline:
        from_pipeline(minutes)


if __name__ == "__main__":
    typer.run(main)
