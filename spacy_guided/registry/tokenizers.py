"""The registered tokenizers."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from spacy.language import Language

from ..learners.revision.settings import SvmSettings
from ..settings import spread


def tokenizer_v1(cuts: Sequence[str] = ()) -> Callable[[Language], Any]:
    from ..tokenization.tokenizer import CachingTokenizer

    return partial(CachingTokenizer.for_language, cuts=cuts)


def corpus_tokenizer_v1() -> Callable[[Language], Any]:
    from ..tokenization.corpus_tokenizer import CorpusTokenizer

    return CorpusTokenizer.for_language


def character_tokenizer_v1() -> Callable[[Language], Any]:
    """Some releases of spaCy register this one only once Chinese has been imported."""
    from spacy.lang.zh import ChineseTokenizer

    return lambda nlp: ChineseTokenizer(nlp.vocab)


@spread("settings")
def lattice_tokenizer_v1(settings: SvmSettings) -> Callable[[Language], Any]:
    from ..learners.lattice.tokenizer import LatticeTokenizer

    return lambda nlp: LatticeTokenizer(nlp.vocab, settings)
