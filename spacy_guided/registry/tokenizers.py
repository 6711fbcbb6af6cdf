"""The registered tokenizers."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from spacy.language import Language

from ..learners.revision.settings import SvmSettings
from ..settings import expand_settings


def tokenizer_v1(
    cuts: Sequence[str] = (), split_invisible: bool = False
) -> Callable[[Language], Any]:
    """`spacy_guided.Tokenizer.v1`: a faster tokenizer that gives spaCy's tokens for the language.

    cuts (Sequence[str]): Regular expressions. A token is also split wherever one matches in it.
    split_invisible (bool): Whether zero-width spaces, direction marks and BOMs end a token.
    RETURNS (Callable[[Language], Any]): A function that makes the tokenizer for a pipeline.
    """
    from ..tokenization.tokenizer import CachingTokenizer

    return partial(CachingTokenizer.for_language, cuts=cuts, split_invisible=split_invisible)


def corpus_tokenizer_v1(split_invisible: bool = False) -> Callable[[Language], Any]:
    """`spacy_guided.CorpusTokenizer.v1`: a tokenizer that learns how a corpus splits its words.

    split_invisible (bool): Whether zero-width spaces, direction marks and BOMs end a token.
    RETURNS (Callable[[Language], Any]): A function that makes the tokenizer for a pipeline.
    """
    from ..tokenization.corpus_tokenizer import CorpusTokenizer

    return partial(CorpusTokenizer.for_language, split_invisible=split_invisible)


def character_tokenizer_v1() -> Callable[[Language], Any]:
    """`spacy_guided.CharacterTokenizer.v1`: spaCy's Chinese tokenizer, with one token a character.

    Some releases of spaCy register that tokenizer only once Chinese has been imported.

    RETURNS (Callable[[Language], Any]): A function that makes the tokenizer for a pipeline.
    """
    from ..tokenization.character_tokenizer import CharacterTokenizer

    return lambda nlp: CharacterTokenizer(nlp.vocab)


@expand_settings("settings")
def lattice_tokenizer_v1(settings: SvmSettings) -> Callable[[Language], Any]:
    """`spacy_guided.LatticeTokenizer.v1`: a trainable word segmenter for Japanese.

    settings (SvmSettings): The hyperparameters of its SVMs. Each is a separate config key.
    RETURNS (Callable[[Language], Any]): A function that makes the tokenizer for a pipeline.
    """
    from ..learners.lattice.tokenizer import LatticeTokenizer

    return lambda nlp: LatticeTokenizer(nlp.vocab, settings)
