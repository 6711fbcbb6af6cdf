"""Pipelines in training, each with the Docs that it is scored on."""

from collections.abc import Sequence

from spacy.tokens import Doc
from spacy.training import Example

from ..tokens.joining import bare_copy, text_of, with_text
from .fitting import Fitting
from .plan import Plan


class Trial:
    """A pipeline in training, with the Docs that it has not seen."""

    def __init__(self, fitting: Fitting, held_out: list[Doc], plan: Plan) -> None:
        self.fitting, self.nlp, self.held_out = fitting, fitting.nlp, held_out
        self._plan, names = plan, self.nlp.pipe_names
        learning = [names.index(x.name) for x in plan.learning_components]
        # A base's components are slow. Those before ours need run only once, and no later one
        # has a say in the passes or the bias.
        before, self._scored = names[: learning[0]], names[learning[0] : learning[-1] + 1]
        self._has_gold_tokens = plan.scores_gold_tokens
        self._gold = held_out if plan.scores_gold_tokens else list(map(with_text, held_out))
        self._docs = self._run(before, self._bare_docs())

    def judged_by(self, more: Sequence[Doc]) -> "Trial":
        """The same pipeline, scored on these Docs too."""
        return Trial(self.fitting, [*self.held_out, *more], self._plan) if more else self

    def _bare_docs(self) -> list[Doc]:
        if self._has_gold_tokens:
            return list(map(bare_copy, self._gold))
        return [self.nlp.tokenizer(text_of(doc)) for doc in self._gold]

    def _run(self, names: Sequence[str], docs: list[Doc]) -> list[Doc]:
        others = [name for name in self.nlp.pipe_names if name not in names]
        return list(self.nlp.pipe(docs, disable=others))

    def answers(self) -> list[Example]:
        docs = self._run(self._scored, [doc.copy() for doc in self._docs])
        return list(map(Example, docs, self._gold))

    def answers_of(self, name: str) -> list[Example]:
        """Of one component, with no other before it."""
        return list(map(Example, self._run([name], self._bare_docs()), self._gold))
