"""Splitting many tokens of a Doc at once. `Doc.retokenize` passes over the whole Doc for each."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from spacy.tokens import Doc, Span, SpanGroup
from thinc.api import get_array_module

from ...tokenization.detokenization import text_of
from ..layers import IOB_BEGIN, IOB_INSIDE

_TOKEN_ATTRS: list[Any] = ["NORM", "LEMMA", "TAG", "POS", "MORPH", "DEP", "SENT_START"]
_TOKEN_ATTRS += ["ENT_IOB", "ENT_TYPE", "ENT_KB_ID", "ENT_ID"]
# What `Doc.__init__` resets, beside the tokens, the spans and the tensor.
_DOC_FIELDS = ["cats", "sentiment", "has_unknown_spaces", "noun_chunks_iterator", "user_data"]
_DOC_FIELDS += ["user_hooks", "user_token_hooks", "user_span_hooks"]


def split_at(doc: Doc, offsets: Sequence[int]) -> None:
    """Split tokens in place, at character offsets inside them. The pieces keep their annotation."""
    old_starts, old_spaces = doc.to_array(["IDX", "SPACY"]).astype(np.int64).T
    starts = np.union1d(old_starts, offsets)
    sources = old_starts.searchsorted(starts, "right") - 1
    # For each old token, and the Doc's end, the index of its first piece.
    firsts = np.append(starts.searchsorted(old_starts), len(starts))
    is_first, is_last = (np.isin(np.arange(len(starts)), x) for x in (firsts, firsts - 1))
    spaces = is_last & (old_spaces[sources] != 0)
    text, edges = text_of(doc), pairwise([*starts.tolist(), None])
    words = [text[start:end] for start, end in edges]
    words = [word[:-1] if space else word for word, space in zip(words, spaces, strict=True)]

    columns = dict(zip(_TOKEN_ATTRS, doc.to_array(_TOKEN_ATTRS)[sources].T, strict=True))
    pieces = np.flatnonzero(~(is_first & is_last))
    for index in pieces.tolist():
        lexeme = doc.vocab[words[index]]
        columns["NORM"][index] = lexeme.norm
        if columns["LEMMA"][index]:
            columns["LEMMA"][index] = lexeme.orth
    columns["ENT_IOB"][~is_first & (columns["ENT_IOB"] == IOB_BEGIN)] = IOB_INSIDE
    columns["SENT_START"].view(np.int64)[~is_first & (columns["SENT_START"] != 0)] = -1
    if doc.has_annotation("DEP"):
        heads = np.arange(len(doc)) + doc.to_array("HEAD").view(np.int64)
        columns["HEAD"] = (firsts[heads[sources]] - np.arange(len(starts))).view(np.uint64)
        del columns["SENT_START"]  # the parse sets the sentences

    groups = {key: (group.attrs, list(map(_span_args, group))) for key, group in doc.spans.items()}
    kept, tensor, memory = {name: getattr(doc, name) for name in _DOC_FIELDS}, doc.tensor, doc.mem
    Doc.__init__(doc, doc.vocab, words, spaces.tolist())
    doc.mem.own_pyref(memory)  # a caller's Token objects still point into it
    table: Any = np.stack(list(columns.values()), axis=1)
    doc.from_array(list(columns), table)
    for name, value in kept.items():
        setattr(doc, name, value)
    if tensor is not None and tensor.size:
        doc.tensor = tensor[get_array_module(tensor).asarray(sources)]
    for key, (attrs, spans) in groups.items():
        moved = [Span(doc, firsts[start], firsts[end], **kwargs) for start, end, kwargs in spans]
        doc.spans[key] = SpanGroup(doc, name=key, attrs=attrs, spans=moved)


def _span_args(span: Span) -> tuple[int, int, dict[str, Any]]:
    return span.start, span.end, {"label": span.label, "kb_id": span.kb_id, "span_id": span.id}
