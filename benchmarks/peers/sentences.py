"""Lets a tagger of word lists read and write Docs, so that every system is timed alike."""

from collections.abc import Callable

import spacy
from spacy.language import Language
from spacy.tokens import Doc, Span
from spacy.training import biluo_to_iob, iob_to_biluo
from spacy.training.iob_utils import tags_to_entities
from spacy.vocab import Vocab

from ..helpers.task import Task


def labelled_sentences(task: Task, split: str) -> list[tuple[list[str], list[str]]]:
    sentences = []
    for doc in task.docs(split, Vocab()):
        for sentence in doc.sents:
            if task.kind == "tagger":
                labels = [token.tag_ for token in sentence]
            else:
                labels = iob_to_biluo(
                    [f"{t.ent_iob_}-{t.ent_type_}" if t.ent_type else "O" for t in sentence]
                )
            sentences.append(([token.text for token in sentence], labels))
    return sentences


def as_pipeline(task: Task, label_words: Callable[[list[str]], list[str]]) -> Language:
    def annotate(doc: Doc) -> Doc:
        sentences = doc.sents if doc.has_annotation("SENT_START") else [doc[:]]
        labels = [label for s in sentences for label in label_words([t.text for t in s])]
        if task.kind == "tagger":
            for token, label in zip(doc, labels, strict=True):
                token.tag_ = label
        else:
            # The round trip through IOB mends any illegal sequence.
            entities = tags_to_entities(iob_to_biluo(biluo_to_iob(labels)))
            doc.ents = [Span(doc, first, last + 1, label) for label, first, last in entities]
        return doc

    # spaCy keeps the first function that is registered under a name.
    name = f"sentence_peer_{id(annotate)}"
    Language.component(name, func=annotate)
    nlp = spacy.blank(task.lang)
    nlp.add_pipe(name)
    return nlp
