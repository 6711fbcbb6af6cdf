"""spaCy's tokenizer, with the conventions of the training corpus laid over it."""

from collections.abc import Callable, Iterable
from typing import Any

import srsly
from spacy.language import Language
from spacy.tokens import Doc
from spacy.training import Example

from .conventions import Conventions
from .splitting import Amendment
from .tokenizer import CachingTokenizer


class CorpusTokenizer(CachingTokenizer):
    conventions = Conventions()

    def initialize(
        self, get_examples: Callable[[], Iterable[Example]], *, nlp: Language | None = None
    ) -> None:
        """Conventions that it has already stay, since trained components may rely on them."""
        if not self.conventions:
            self.learn(example.reference for example in get_examples())

    def learn(self, gold: Iterable[Doc]) -> None:
        self._follow(Conventions())
        self._follow(Conventions.learn(self, gold))

    def _follow(self, conventions: Conventions) -> None:
        self.conventions, self._reader = conventions, None

    def _amendment(self) -> Amendment | None:
        return self.conventions.apply if self.conventions else None

    def to_bytes(self, **options: Any) -> bytes:  # type: ignore[override]
        fields = srsly.msgpack_loads(super().to_bytes(**options))
        return srsly.msgpack_dumps(fields | {"conventions": self.conventions.to_state()})

    def from_bytes(self, content: bytes, **options: Any) -> "CorpusTokenizer":  # type: ignore[override]
        super().from_bytes(content, **options)
        self._follow(Conventions.from_state(srsly.msgpack_loads(content).get("conventions", ())))
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return *super().__reduce__()[:2], {"conventions": self.conventions}
