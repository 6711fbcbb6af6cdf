"""The writer of spaCy's binary `.spacy` format."""

from collections.abc import Iterable
from typing import IO

from spacy.tokens import DocBin

from ...storage.doc_bins import unpack_doc_bin, write_doc_bin_parts
from ..labelled_doc import LabelledDoc
from .base import Writer


class DocBinWriter(Writer):
    """Writes a `.spacy` file, by merging one small DocBin for each text."""

    needs_docs = True

    def render(self, labelled: LabelledDoc) -> bytes:
        doc, passage = labelled.doc, labelled.passage
        doc.user_data.update(source=passage.source, id=passage.id, offset=passage.offset)
        doc.user_data.update(self.schema.kept_fields(passage))
        return DocBin(docs=[doc], store_user_data=True).to_bytes()

    def assemble(self, parts: Iterable[bytes], file: IO[bytes]) -> None:
        write_doc_bin_parts(DocBin(store_user_data=True), map(unpack_doc_bin, parts), file)
