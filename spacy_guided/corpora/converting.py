"""Writing sentences straight to a `.spacy` file. Building Docs first is several times slower."""

from collections.abc import Iterable, Iterator
from itertools import accumulate, groupby, pairwise, starmap
from typing import IO, Any

import numpy as np
from spacy.attrs import IDS
from spacy.tokens import Doc, DocBin
from spacy.util import minibatch
from spacy.vocab import Vocab
from srsly.msgpack import Packer

from ..storage.doc_bins import DocBinPart, new_packer, unpack_doc_bin, write_doc_bin_parts
from . import provenance
from .in_memory import STORED_ATTRIBUTES
from .sentences import (
    Document,
    Sentence,
    concat_spaces,
    hash_strings,
    multiword_user_data,
    span_group_arrays,
    token_attr_arrays,
)

# A span's binary layout, as `SpanGroup.to_bytes` writes it.
_SPAN_FIELDS = [("ids", ">u8", 2), ("label", ">u8"), ("tokens", ">i4", 2), ("chars", ">i4", 2)]
_SPAN_DTYPE = np.dtype(_SPAN_FIELDS)
_DOCS_PER_BATCH = 100


def write_doc_bin(documents: Iterable[Document], file: IO[bytes]) -> None:
    """Write a DocBin with spaces marked known, or spaCy would skip the tokenizer when scoring."""
    write_doc_bin_parts(_new_doc_bin(), _doc_bin_parts(documents), file)


def _new_doc_bin(docs: Iterable[Doc] = ()) -> DocBin:
    """A DocBin of the Docs, whose record of source files and lines is removed first."""
    docs = map(provenance.strip_from_doc, docs)
    return DocBin(STORED_ATTRIBUTES, store_user_data=True, docs=docs)


def _doc_bin_parts(documents: Iterable[Document]) -> Iterator[DocBinPart]:
    """Yield the fields of a serialised DocBin for each batch of documents."""
    packer = new_packer()
    for are_docs, group in groupby(documents, key=lambda document: isinstance(document, Doc)):
        batch: list[Any]
        for batch in minibatch(group, _DOCS_PER_BATCH):
            if are_docs:
                part = unpack_doc_bin(_new_doc_bin(batch).to_bytes())
            else:
                part = _encode_batch(batch, packer)
            yield part | {"flags": [{"has_unknown_spaces": False}] * len(batch)}


def _encode_batch(documents: list[list[Sentence]], packer: Packer) -> DocBinPart:
    """Encode documents, each a list of sentences, as the fields of a serialised DocBin."""
    vocab = Vocab()
    sentences = [sentence for document in documents for sentence in document]
    words = [word for sentence in sentences for word in sentence.words]
    columns = token_attr_arrays(vocab, sentences) | {"ORTH": hash_strings(words, vocab.strings.add)}
    attributes = _new_doc_bin().attrs
    tokens = np.zeros((len(words), len(attributes)), dtype=np.uint64)
    for name, values in columns.items():
        tokens[:, attributes.index(IDS[name])] = values
    lengths = [sum(len(sentence.words) for sentence in document) for document in documents]
    spaces = np.array(concat_spaces(sentences) or [True] * len(words), dtype=bool)
    widths = np.fromiter(map(len, words), np.int64, len(words))
    bounds = starmap(slice, pairwise(accumulate(lengths, initial=0)))
    span_groups = [
        _pack_span_groups(document, widths[extent], spaces[extent], vocab, packer)
        for document, extent in zip(documents, bounds, strict=True)
    ]
    return {
        "tokens": tokens.tobytes(),
        "spaces": spaces.tobytes(),
        "lengths": np.array(lengths, dtype=np.int32).tobytes(),
        "strings": sorted(vocab.strings),
        "cats": [{}] * len(documents),
        "span_groups": span_groups,
        "user_data": [packer.pack(multiword_user_data(document)) for document in documents],
    }


def _pack_span_groups(
    document: list[Sentence], widths: np.ndarray, spaces: np.ndarray, vocab: Vocab, packer: Packer
) -> bytes:
    """Serialise one document's span groups as `doc.spans.to_bytes` would.

    widths (ndarray): Each token's length in characters.
    spaces (ndarray): Whether a space follows each token.
    """
    groups = {}
    for key, (starts, ends, labels) in span_group_arrays(document).items():
        offsets = np.cumsum(widths + spaces) - widths - spaces
        spans = np.zeros(len(labels), dtype=_SPAN_DTYPE)
        spans["label"] = hash_strings(labels, vocab.strings.add)
        spans["tokens"] = np.stack([starts, ends], axis=1)
        spans["chars"] = np.stack([offsets[starts], (offsets + widths)[ends - 1]], axis=1)
        group = {"name": key, "attrs": {}, "spans": spans.view(f"V{_SPAN_DTYPE.itemsize}").tolist()}
        groups[packer.pack(group)] = [key]
    return packer.pack(groups or [])
