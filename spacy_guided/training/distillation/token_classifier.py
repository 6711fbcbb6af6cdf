"""A trained token classifier from the Hugging Face hub as a teacher. It needs torch."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from spacy.tokens import Doc
from spacy.util import minibatch

from ...annotation.layers import ENTITIES
from ...errors import GuidedError, printable
from ...tokenization.detokenization import text_of
from ...util.pretrained import load_encoder
from .heads import non_space_indices
from .label_scheme import LabelScheme
from .windows import MAX_PIECES_PER_WORD, Window, max_window_pieces, pad_windows, split_into_windows

WINDOWS_PER_BATCH = 16


class TokenClassifier:
    """Labels each token by its first piece, with a transformer that is used as it is.

    name (str): Its name on the Hugging Face hub, or its folder.
    label_names (list[str] | None): Its labels, in place of those in its config.
    """

    def __init__(self, name: str, label_names: list[str] | None = None) -> None:
        self.source = {"name": name}
        self._tokenizer, self._model = load_encoder(name, "teacher", with_classifier=True)
        names = [label for _, label in sorted(self._model.config.id2label.items())]
        if label_names and len(label_names) == len(names):
            names = label_names
        self.scheme = LabelScheme(names, name)
        self.declared_types = self.scheme.labels if self.scheme.layer == ENTITIES else set()
        if not self._tokenizer.is_fast:
            problem = f"The tokenizer of the teacher {name} gives no character offsets."
            raise GuidedError(printable(problem))

    def label(self, docs: Sequence[Doc]) -> list[Doc]:
        """Annotate the Docs in place, and return them."""
        tokenizer, max_length = self._tokenizer, max_window_pieces(self._model.config)
        prefix = [] if tokenizer.cls_token_id is None else [tokenizer.cls_token_id]
        special, words = (prefix, [tokenizer.sep_token_id]), []
        windows: list[Window] = []
        for index, doc in enumerate(docs):
            doc_words, pieces = self._align_pieces(doc)
            words.append(doc_words)
            windows += split_into_windows(index, pieces, special, max_length)
        label_ids = [np.zeros(len(doc_words), dtype=int) for doc_words in words]
        windows.sort(key=lambda window: len(window.pieces))
        for batch in minibatch(windows, WINDOWS_PER_BATCH):
            for window, ids in zip(batch, self._predict(batch, max_length), strict=True):
                label_ids[window.doc][window.words] = ids[window.firsts]
        for doc, doc_words, ids in zip(docs, words, label_ids, strict=True):
            self.scheme.annotate(doc, doc_words, ids.tolist())
        return list(docs)

    def _align_pieces(self, doc: Doc) -> tuple[list[range], list[list[int]]]:
        """Split the Doc's text as the classifier's own tokenizer does, and group the pieces.

        RETURNS (tuple): The tokens of each word, and its piece ids. A word is one token, unless
            a piece lies across several.
        """
        options = {"add_special_tokens": False, "split_special_tokens": True}
        encoding = self._tokenizer(text_of(doc), return_offsets_mapping=True, **options)
        tokens = non_space_indices(doc).astype(int)
        starts, lengths = doc.to_array(["IDX", "LENGTH"]).astype(int)[tokens].T
        offsets = np.array(encoding["offset_mapping"], dtype=int).reshape(-1, 2)
        firsts = (starts + lengths).searchsorted(offsets[:, 0], side="right")
        lasts = starts.searchsorted(offsets[:, 1]) - 1
        words: list[range] = []
        pieces: list[list[int]] = []
        for piece, first, last in zip(encoding["input_ids"], firsts, lasts, strict=True):
            if first > last:  # the piece is whitespace
                continue
            if words and tokens[first] in words[-1]:
                words[-1] = range(words[-1].start, tokens[last] + 1)
                pieces[-1] = [*pieces[-1], piece][:MAX_PIECES_PER_WORD]
            else:
                words.append(range(tokens[first], tokens[last] + 1))
                pieces.append([piece])
        return words, pieces

    def _predict(self, windows: Sequence[Window], max_length: int) -> Any:
        """Return a row for each window, with the likeliest label of each piece."""
        ids, mask = map(torch.from_numpy, pad_windows(windows, self._tokenizer, max_length))
        with torch.inference_mode():
            return self._model(ids, attention_mask=mask).logits.argmax(dim=2).numpy()
