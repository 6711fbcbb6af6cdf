"""`spacy_guided.LatticeTokenizer.v1`.

spaCy imports this module whenever it lists a registry, so the kernel is imported late.
"""

from collections.abc import Callable
from typing import Any

from spacy.language import Language


def lattice_tokenizer_v1(
    kernel: str = "polynomial", cost: float = 1.0, min_weight: float = 0.004, seed: int = 0
) -> Callable[[Language], Any]:
    from ..components.lattice.tokenizer import LatticeTokenizer
    from ..learners.revision.svm import SvmSettings

    settings = SvmSettings(kernel, cost, min_weight, seed)
    return lambda nlp: LatticeTokenizer(nlp.vocab, settings)
