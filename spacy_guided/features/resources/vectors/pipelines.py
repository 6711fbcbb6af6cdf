"""Reading the vectors of a spaCy pipeline, without its components or its tokenizer."""

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import srsly
from spacy.util import get_package_path, is_package, minibatch, registry
from spacy.vocab import Vocab

from ....errors import GuidedError, printable
from ....storage.pipelines import how_to_install
from ..lookups import has_word_tables, read_table

WORDS_PER_CHUNK = 10_000
# With fewer, most of the unknown words in a text will have no vector.
ENOUGH_FLORET_WORDS = 20_000


def pipeline_folder(source: str) -> Path:
    folder = Path(source)
    if not folder.exists() and folder.name == source and is_package(source):
        # An installed pipeline's folder lies inside its package.
        package = get_package_path(source)
        folder = next((config.parent for config in package.glob("*/config.cfg")), package)
    if not (folder / "vocab").is_dir() or not (folder / "meta.json").is_file():
        raise GuidedError(
            printable(
                f"{source} is neither a file of word vectors nor a saved or installed pipeline. "
                f"{how_to_install(source) or ''}".strip()
            )
        )
    return folder


def read_pipeline(folder: Path, most_words: int) -> Iterator[tuple[list[str], np.ndarray]]:
    """The commonest words with their vectors, in chunks."""
    try:
        # A vocabulary of its own, so that the table is not saved with the new pipeline.
        vocab = Vocab().from_disk(folder / "vocab", exclude=["lookups"])
        lang = srsly.read_json(folder / "meta.json").get("lang")  # type: ignore[union-attr]
    except (OSError, ValueError, EOFError) as error:
        raise GuidedError(printable(f"{folder}: its vectors cannot be read: {error}")) from None
    vectors: Any = vocab.vectors
    if not vectors.size:
        raise GuidedError(
            printable(f"{folder} has no word vectors. spaCy's md and lg pipelines have them.")
        )
    words = _floret_words(vocab, lang) if vectors.mode == "floret" else _listed_words(vocab)
    for chunk in minibatch(words[:most_words], WORDS_PER_CHUNK):
        yield chunk, np.asarray(vectors.get_batch(chunk), dtype=np.float32)


def _listed_words(vocab: Vocab) -> list[str]:
    """The words with vectors. In a pruned table, rows' first words precede those that share."""
    rows = {key: row for key, row in vocab.vectors.key2row.items() if key in vocab.strings}
    owners: dict[int, int] = {}
    for key, row in rows.items():
        owners.setdefault(row, key)
    keys = dict.fromkeys([*(owners[row] for row in sorted(owners)), *rows])
    return [vocab.strings[key] for key in keys]


def _floret_words(vocab: Vocab, lang: str) -> list[str]:
    """The words to keep vectors for, since floret has no word list and the model needs one."""
    has_list = "en" in registry.lookups and has_word_tables(lang)
    chances = read_table(lang, "lexeme_prob") if has_list else {}
    words = [*vocab.strings, *sorted(chances, key=chances.__getitem__, reverse=True)]
    if len(words) < ENOUGH_FLORET_WORDS:
        warnings.warn(
            f"The model can keep floret's vectors only for the {len(words):,} words that their "
            f"pipeline has met. Run that pipeline's tokenizer over your raw text, and save it.",
            stacklevel=2,
        )
    return list(dict.fromkeys(words))
