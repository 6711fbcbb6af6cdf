"""Reads the word vectors of a spaCy pipeline, without loading its components or its tokenizer."""

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import srsly
from spacy.util import get_package_path, is_package, minibatch, registry
from spacy.vocab import Vocab

from ....errors import GuidedError, printable
from ....storage.pipelines import get_install_advice
from ..lookups import has_word_tables, read_lookups_table

WORDS_PER_CHUNK = 10_000
# With fewer, most of the unseen words in a text will have no vector.
MIN_FLORET_WORDS = 20_000


def find_pipeline_folder(source: str) -> Path:
    """Return the folder of a saved or installed spaCy pipeline, given its path or package name."""
    folder = Path(source)
    if not folder.exists() and folder.name == source and is_package(source):
        # An installed pipeline's folder lies inside its package.
        package = get_package_path(source)
        folder = next((config.parent for config in package.glob("*/config.cfg")), package)
    if not (folder / "vocab").is_dir() or not (folder / "meta.json").is_file():
        problem = (
            f"{source} is neither a file of word vectors nor a saved or installed pipeline, "
            f"nor an encoder's folder."
        )
        raise GuidedError(printable(f"{problem} {get_install_advice(source) or ''}".strip()))
    return folder


def read_pipeline_vectors(folder: Path, max_words: int) -> Iterator[tuple[list[str], np.ndarray]]:
    """Yield a saved pipeline's commonest words with their vectors, in chunks."""
    try:
        # A separate vocabulary, so that the table is not saved with the new pipeline.
        vocab = Vocab().from_disk(folder / "vocab", exclude=["lookups"])
        lang = srsly.read_json(folder / "meta.json").get("lang")  # type: ignore[union-attr]
    except (OSError, ValueError, EOFError) as error:
        raise GuidedError(printable(f"{folder}: its vectors cannot be read: {error}")) from None
    vectors: Any = vocab.vectors
    if not vectors.size:
        problem = f"{folder} has no word vectors. spaCy's md and lg pipelines have them."
        raise GuidedError(printable(problem))
    words = _floret_words(vocab, lang) if vectors.mode == "floret" else _words_with_vectors(vocab)
    for chunk in minibatch(words[:max_words], WORDS_PER_CHUNK):
        yield chunk, np.asarray(vectors.get_batch(chunk), dtype=np.float32)


def _words_with_vectors(vocab: Vocab) -> list[str]:
    """Return the words that have vectors: each row's first word, then those sharing a row."""
    rows = {key: row for key, row in vocab.vectors.key2row.items() if key in vocab.strings}
    first_keys: dict[int, int] = {}
    for key, row in rows.items():
        first_keys.setdefault(row, key)
    keys = dict.fromkeys([*(first_keys[row] for row in sorted(first_keys)), *rows])
    return [vocab.strings[key] for key in keys]


def _floret_words(vocab: Vocab, lang: str) -> list[str]:
    """Return the words to compute floret vectors for, since floret has no word list of its own."""
    has_list = "en" in registry.lookups and has_word_tables(lang)
    log_probs = read_lookups_table(lang, "lexeme_prob") if has_list else {}
    words = [*vocab.strings, *sorted(log_probs, key=log_probs.__getitem__, reverse=True)]
    if len(words) < MIN_FLORET_WORDS:
        warnings.warn(
            f"The model can keep floret's vectors only for the {len(words):,} words that their "
            f"pipeline has met. Run that pipeline's tokenizer over your raw text, and save it.",
            stacklevel=2,
        )
    return list(dict.fromkeys(words))
