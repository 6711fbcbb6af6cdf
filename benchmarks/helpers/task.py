"""What every system in the comparison is given."""

from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Literal

from spacy.tokens import Doc, DocBin
from spacy.vocab import Vocab

from spacy_guided.tokenization.detokenization import ensure_text

SPLITS = ("train", "dev", "test")


@dataclass(frozen=True)
class Task:
    """A corpus as `train.spacy`, `dev.spacy` and `test.spacy` in one folder."""

    name: str
    kind: Literal["tagger", "ner", "chunker"]
    lang: str
    folder: Path
    is_sample: bool = False  # with only a part of the corpus's training split

    def path(self, split: str) -> Path:
        return self.folder / f"{split}.spacy"

    def docs(self, split: str, vocab: Vocab, limit: int | None = None) -> list[Doc]:
        return list(islice(DocBin().from_disk(self.path(split)).get_docs(vocab), limit))

    def texts(self) -> list[str]:
        """Of all three splits."""
        return [ensure_text(doc).text for split in SPLITS for doc in self.docs(split, Vocab())]
