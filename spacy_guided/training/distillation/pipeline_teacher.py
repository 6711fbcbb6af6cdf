"""Any spaCy pipeline as a teacher."""

from collections.abc import Sequence

from spacy.tokens import Doc, Span
from spacy.vocab import Vocab

from ...annotation.layers import CHUNKS, ENTITIES, LAYERS, MORPH
from ...errors import GuidedError, printable
from ...pipeline.noun_chunks import NOUN_CHUNK_LABEL
from ...storage.pipelines import load_pipeline
from ...tokenization.detokenization import text_of, words_of


class PipelineTeacher:
    """Runs a spaCy pipeline, and keeps the annotation that our components can learn.

    name (str): The pipeline's folder, or its package's name.
    """

    def __init__(self, name: str) -> None:
        self._name, self.nlp = name, load_pipeline(name)
        meta = self.nlp.meta
        self.source = {"name": f"{meta['lang']}_{meta['name']} {meta['version']}"}
        self.source |= {key: meta[key] for key in ("license", "author", "url") if meta.get(key)}
        self.declared_types = {
            label
            for pipe, labels in self.nlp.pipe_labels.items()
            if {ENTITIES.location, "doc.spans"} & set(self.nlp.get_pipe_meta(pipe).assigns)
            for label in labels
        }

    def label(self, docs: Sequence[Doc]) -> list[Doc]:
        """Return new Docs of the same texts, with the pipeline's own tokens and its labels."""
        labelled = list(self.nlp.pipe(map(text_of, docs)))
        if len(labelled) != len(docs):
            raise GuidedError(printable(f"The teacher {self._name} lost a text."))
        return [_learnable_copy(x, doc.vocab) for x, doc in zip(labelled, docs, strict=True)]


def _learnable_copy(doc: Doc, vocab: Vocab) -> Doc:
    """Copy a Doc without its parse. Its noun chunks become a span group."""
    copy = Doc(vocab, words_of(doc), doc.to_array("SPACY").astype(bool).tolist())
    for layer in LAYERS.values():
        if layer != MORPH and layer.is_in(doc):
            layer.copy(doc, copy)
    if MORPH.is_in(doc):  # an attribute ruler leaves it unset for words that have no features
        for token, original in zip(copy, doc, strict=True):
            token.set_morph(str(original.morph))  # type: ignore[attr-defined]
    can_chunk = doc.vocab.get_noun_chunks and all(map(doc.has_annotation, ("DEP", "POS")))
    if can_chunk and not CHUNKS.is_in(doc):
        chunks = [Span(copy, x.start, x.end, NOUN_CHUNK_LABEL) for x in doc.noun_chunks]
        copy.spans[CHUNKS.key] = chunks
    return copy
