"""From sentences to a `.spacy` file. Going through Docs would take several times as long."""

from collections.abc import Iterable, Iterator
from itertools import accumulate, groupby, pairwise, starmap
from typing import IO, Any

import numpy as np
from spacy.attrs import IDS
from spacy.tokens import Doc, DocBin
from spacy.util import minibatch
from spacy.vocab import Vocab

from ..storage.doc_bins import Part, new_packer, unpacked, write_parts
from . import provenance
from .in_memory import STORED_ATTRIBUTES
from .sentences import (
    Document,
    Sentence,
    annotation_of,
    group_columns,
    hashes_of,
    spaces_of,
    user_data_of,
)

# A span's binary layout, as `SpanGroup.to_bytes` writes it.
_SPAN = np.dtype([("ids", ">u8", 2), ("label", ">u8"), ("tokens", ">i4", 2), ("chars", ">i4", 2)])
_DOCS_PER_PART = 100


def write_doc_bin(documents: Iterable[Document], file: IO[bytes]) -> None:
    """Write a DocBin with spaces marked known, or spaCy would skip the tokenizer when scoring."""
    write_parts(_doc_bin(), _parts(documents), file)


def _doc_bin(docs: Iterable[Doc] = ()) -> DocBin:
    return DocBin(STORED_ATTRIBUTES, store_user_data=True, docs=map(provenance.without, docs))


def _parts(documents: Iterable[Document]) -> Iterator[Part]:
    packer = new_packer()
    for are_docs, run in groupby(documents, key=lambda document: isinstance(document, Doc)):
        some: list[Any]
        for some in minibatch(run, _DOCS_PER_PART):
            part = unpacked(_doc_bin(some).to_bytes()) if are_docs else _part(some, packer)
            yield part | {"flags": [{"has_unknown_spaces": False}] * len(some)}


def _part(documents: list[list[Sentence]], packer: Any) -> Part:
    vocab = Vocab()
    sentences = [sentence for document in documents for sentence in document]
    words = [word for sentence in sentences for word in sentence.words]
    columns = annotation_of(vocab, sentences) | {"ORTH": hashes_of(words, vocab.strings.add)}
    attributes = _doc_bin().attrs
    tokens = np.zeros((len(words), len(attributes)), dtype=np.uint64)
    for name, values in columns.items():
        tokens[:, attributes.index(IDS[name])] = values
    lengths = [sum(len(sentence.words) for sentence in document) for document in documents]
    spaces = np.array(spaces_of(sentences) or [True] * len(words), dtype=bool)
    widths = np.fromiter(map(len, words), np.int64, len(words))
    bounds = starmap(slice, pairwise(accumulate(lengths, initial=0)))
    span_groups = [
        _span_groups(document, widths[own], spaces[own], vocab, packer)
        for document, own in zip(documents, bounds, strict=True)
    ]
    return {
        "tokens": tokens.tobytes(),
        "spaces": spaces.tobytes(),
        "lengths": np.array(lengths, dtype=np.int32).tobytes(),
        "strings": sorted(vocab.strings),
        "cats": [{}] * len(documents),
        "span_groups": span_groups,
        "user_data": [packer.pack(user_data_of(document)) for document in documents],
    }


def _span_groups(
    document: list[Sentence], widths: np.ndarray, spaces: np.ndarray, vocab: Vocab, packer: Any
) -> bytes:
    groups = {}
    for key, (starts, ends, labels) in group_columns(document).items():
        offsets = np.cumsum(widths + spaces) - widths - spaces
        spans = np.zeros(len(labels), dtype=_SPAN)
        spans["label"] = hashes_of(labels, vocab.strings.add)
        spans["tokens"] = np.stack([starts, ends], axis=1)
        spans["chars"] = np.stack([offsets[starts], (offsets + widths)[ends - 1]], axis=1)
        group = {"name": key, "attrs": {}, "spans": spans.view(f"V{_SPAN.itemsize}").tolist()}
        groups[packer.pack(group)] = [key]
    return packer.pack(groups or [])
