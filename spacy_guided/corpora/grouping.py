"""Grouping sentences into documents."""

from collections.abc import Iterable, Iterator

from ..annotation.layers import SPANS
from .sentences import Sentence

DEFAULT_SENTENCES_PER_DOC = 10


def group_by_doc_marks(sentences: Iterable[Sentence]) -> Iterator[list[Sentence]]:
    """Group sentences into the documents that their file marks, or in tens if it marks none."""
    document: list[Sentence] = []
    for sentence in sentences:
        is_full = len(document) == DEFAULT_SENTENCES_PER_DOC and not document[0].starts_doc
        if document and (sentence.starts_doc or is_full):
            yield document
            document = []
        document.append(sentence)
    if document:
        yield document


def group_by_count(sentences: Iterable[Sentence], size: int) -> Iterator[list[Sentence]]:
    """Group sentences into documents of up to `size` sentences, ignoring the file's own marks."""
    document: list[Sentence] = []
    for sentence in sentences:
        # A Doc cannot say that only some of its sentences were annotated with a span group.
        differs = document and (sentence.groups.keys() ^ document[0].groups.keys()) - {SPANS.key}
        if len(document) == size or differs:
            yield document
            document = []
        if document and (spaces := document[-1].spaces) and sentence.starts_doc:
            # The last word of one text must not run into the first word of the next.
            spaces[-1] = not document[-1].words[-1].isspace()
        document.append(sentence)
    if document:
        yield document
