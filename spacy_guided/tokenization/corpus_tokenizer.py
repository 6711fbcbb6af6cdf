"""spaCy's tokenizer, adjusted to the tokenisation conventions of the training corpus."""

from collections.abc import Callable, Iterable
from typing import Any

from spacy.language import Language
from spacy.tokens import Doc
from spacy.training import Example

from .conventions import TokenConventions
from .splitter import Postprocessor
from .tokenizer import CachingTokenizer


class CorpusTokenizer(CachingTokenizer):
    """A rule-based tokenizer that learns to split and merge tokens as the training corpus does."""

    conventions = TokenConventions()

    def initialize(
        self, get_examples: Callable[[], Iterable[Example]], *, nlp: Language | None = None
    ) -> None:
        """Learn the corpus's tokenisation conventions, unless the tokenizer already has some.

        Existing conventions are kept, since trained components may rely on them.

        get_examples (Callable[[], Iterable[Example]]): Returns the training examples.
        nlp (Language | None): The pipeline. It is not used.
        """
        if not self.conventions:
            self.learn(example.reference for example in get_examples())

    def learn(self, gold: Iterable[Doc]) -> None:
        """Learn tokenisation conventions from gold Docs, replacing any earlier ones.

        gold (Iterable[Doc]): Docs with the corpus's tokens and their original spacing.
        """
        self._set_conventions(TokenConventions())
        self._set_conventions(TokenConventions.learn(self, gold))

    def _set_conventions(self, conventions: TokenConventions) -> None:
        self.conventions, self._rule_cache = conventions, None

    def _postprocessor(self) -> Postprocessor | None:
        return self.conventions.apply if self.conventions else None

    def _extra_state(self) -> dict[str, Any]:
        return super()._extra_state() | {"conventions": self.conventions.to_state()}

    def _load_extra_state(self, state: dict[str, Any]) -> None:
        super()._load_extra_state(state)
        self._set_conventions(TokenConventions.from_state(state.get("conventions", ())))
