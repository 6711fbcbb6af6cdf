"""spaCy's tokenizer, with the conventions of the training corpus laid over it."""

from collections.abc import Callable, Iterable
from typing import Any

from spacy.language import Language
from spacy.tokens import Doc
from spacy.training import Example

from .conventions import Conventions
from .splitter import Amendment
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

    def _own_fields(self) -> dict[str, Any]:
        return {"conventions": self.conventions.to_state()}

    def _load_own_fields(self, fields: dict[str, Any]) -> None:
        self._follow(Conventions.from_state(fields.get("conventions", ())))
