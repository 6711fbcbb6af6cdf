"""Supplies `doc.noun_chunks` from a chunker's span group, for a pipeline with no parser."""

from collections.abc import Callable, Iterator
from typing import Any

from spacy.language import Language
from spacy.pipeline import merge_noun_chunks as merge_parsed_chunks
from spacy.tokens import Doc, Span
from spacy.util import registry

NOUN_CHUNK_LABEL = "NP"
_HEAD_POS = ("NOUN", "PROPN", "PRON")
Chunk = tuple[int, int, int]  # its start, its end and its label's hash


class NounChunkIterator:
    """A value for `vocab.get_noun_chunks`. A parsed Doc keeps the chunks of its language's rules.

    keys (list[str]): The span groups of the chunkers. The first that a Doc has is read.
    from_parse (Callable | None): The language's own iterator, if it has one.
    """

    def __init__(
        self, keys: list[str], from_parse: Callable[[Any], Iterator[Chunk]] | None
    ) -> None:
        self.keys, self.from_parse = keys, from_parse

    def find_key(self, doc: Doc) -> str | None:
        """The span group that holds the Doc's noun chunks, or None if no group does."""
        if self.from_parse and doc.has_annotation("DEP"):
            return None
        return next((key for key in self.keys if key in doc.spans), None)

    def __call__(self, doclike: Doc | Span) -> Iterator[Chunk]:
        whole = doclike[:]
        if (key := self.find_key(whole.doc)) is not None:
            for span in whole.doc.spans[key]:
                if span.label_ == NOUN_CHUNK_LABEL and whole.start <= span.start < whole.end:
                    yield span.start, span.end, span.label
        elif self.from_parse:
            yield from self.from_parse(doclike)
        elif len(doclike):
            raise NotImplementedError("[E894] This Doc has no noun chunks: run the chunker on it.")


def supply_noun_chunks(vocab: Any, key: str) -> NounChunkIterator:
    """Make new Docs of this vocabulary read their noun chunks from a span group."""
    if not isinstance(vocab.get_noun_chunks, NounChunkIterator):
        vocab.get_noun_chunks = NounChunkIterator([], vocab.get_noun_chunks)
    if key not in vocab.get_noun_chunks.keys:
        vocab.get_noun_chunks.keys.append(key)
    return vocab.get_noun_chunks


def merge_noun_chunks(doc: Doc) -> Doc:
    """Merge each noun chunk into one token, which has the tags of the chunk's last noun or word."""
    iterator = doc.noun_chunks_iterator  # type: ignore[attr-defined]
    if not isinstance(iterator, NounChunkIterator) or (key := iterator.find_key(doc)) is None:
        return merge_parsed_chunks(doc)
    # spaCy does not update span groups when it merges tokens, so they are rebuilt from offsets.
    chunks = [(span.start_char, span.end_char, span.label) for span in doc.spans[key]]
    with doc.retokenize() as retokenizer:
        for span in doc.noun_chunks:
            head = next((x for x in reversed(span) if x.pos_ in _HEAD_POS), span[-1])
            retokenizer.merge(span, {"tag": head.tag, "pos": head.pos, "morph": str(head.morph)})
    doc.spans[key] = [doc.char_span(*chunk) for chunk in chunks]  # type: ignore[misc]
    return doc


def register_merge_noun_chunks() -> None:
    """Extend spaCy's component `merge_noun_chunks`, which does nothing to a Doc with no parse."""

    def make_component(nlp: Language, name: str) -> Callable[[Doc], Doc]:
        return merge_noun_chunks

    # `spacy package` lists a factory's module as a requirement of any pipeline that uses it.
    make_component.__module__ = merge_parsed_chunks.__module__
    registry.factories.register("merge_noun_chunks", func=make_component)
