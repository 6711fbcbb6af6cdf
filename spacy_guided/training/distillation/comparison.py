"""What `train` says of a student that had no gold data: agreement, test scores and speed."""

import shlex
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from spacy.tokens import Doc
from spacy.training import Example

from ...annotation.layers import Layer
from ...tokenization.detokenization import ensure_text, text_of
from ...util.batching import batch_by_size
from ..reading.corpus import Corpus, Split
from ..reporting.messages import print_lines, print_score_table
from ..request import TrainRequest
from ..saving.folder import MODEL_DIR
from ..tuning.tuner import TunedPipeline
from .teachers import SAMPLE_CHARS, TrainedTeacher
from .term_teacher import TermTeacher


def compare_with_teacher(
    request: TrainRequest, corpus: Corpus, student: TunedPipeline, teacher: TrainedTeacher
) -> None:
    """Print both models' scores on any gold data. For a model, add the agreement and the speed."""
    is_model, rows = not isinstance(teacher, TermTeacher), []
    for split in (split for split in corpus.splits if split.is_gold):
        gold = list(map(ensure_text, split.docs))
        by_teacher = teacher.label([corpus.start.make_doc(text_of(doc)) for doc in gold])
        if types := request.reading.type_map:
            types.apply(by_teacher)
        theirs = _score(student, by_teacher, gold, split)
        ours = _score(student, student.nlp.pipe(map(text_of, gold)), gold, split)
        rows += [(f"{x.name}, {split.role}", [theirs[x], ours[x]]) for x in ours]
    if rows:
        print_score_table(request.echo, ["teacher" if is_model else "lists alone", "student"], rows)
    if is_model:
        print_lines(request.echo, _describe_student(corpus, student, teacher))


def _score(
    student: TunedPipeline, predicted: Iterable[Doc], gold: Sequence[Doc], split: Split
) -> dict[Layer, float]:
    """Return the accuracy or F1 for each kind of annotation that the student and the data share."""
    examples, scores = list(map(Example, predicted, gold)), {}
    for component in student.plan.learning_components:
        pipe: Any = student.nlp.get_pipe(component.name)
        by_name = pipe.score(examples)
        for layer in (layer for layer in component.layers if layer in split.items):
            scores[layer] = by_name.get(next(iter(layer.score_weights))) or 0.0
    return scores


def _describe_student(
    corpus: Corpus, student: TunedPipeline, teacher: TrainedTeacher
) -> Iterator[tuple[str, str]]:
    held_out = corpus.dev or corpus.training
    references = list(map(ensure_text, held_out.docs))
    texts = list(map(text_of, references))
    if not held_out.is_gold:
        scores = _score(student, student.nlp.pipe(texts), references, held_out)
        listed = ", ".join(f"{layer.name} {100 * score:.1f}" for layer, score in scores.items())
        yield "Agreement", f"with the teacher on held-out text: {listed}"
    sample = next(batch_by_size(texts, SAMPLE_CHARS, len(texts)))
    theirs = _time_per_char(lambda x: teacher.label(list(map(corpus.start.make_doc, x))), sample)
    ratio = theirs / _time_per_char(lambda x: list(student.nlp.pipe(x)), texts)
    yield "Speed", f"The student is about {float(f'{ratio:.2g}'):,g} times as fast as its teacher."
    licence = f" ({teacher.source['license']})" if "license" in teacher.source else ""
    yield "Licence", f"That of {teacher.source['name']}{licence} may bind the student."


def _time_per_char(label: Callable[[Sequence[str]], object], texts: Sequence[str]) -> float:
    started = time.perf_counter()
    label(texts)
    return (time.perf_counter() - started) / sum(map(len, texts))


def print_no_score(request: TrainRequest) -> None:
    """Say that a model that learnt from lists has no known score, and how to get one."""
    model = str(request.output / MODEL_DIR) if request.output else "MODEL"
    texts = map(str, request.options.unlabelled_paths)
    words = ["spacy-guided", "label", model, *texts, "--choose", "100", "--output", "check.xlsx"]
    lines = [
        ("No score", "is known until you have checked some text. To start that, run:"),
        ("", shlex.join(words)),
        ("", "Correct the workbook, and give it to train as DATA."),
    ]
    print_lines(request.echo, lines)
