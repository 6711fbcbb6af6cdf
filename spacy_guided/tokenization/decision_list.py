"""A decision list: predicts the commonest outcome of the most specific context with enough data."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

# A context that several words share counts only if it occurred in this many different cases.
MIN_CASES = 3
Contexts = Sequence[str]  # of one case, the most specific first


class DecisionList:
    """Maps context strings to outcomes. An outcome is plain data, and falsy for "do nothing"."""

    def __init__(self, outcomes: dict[str, Any] | None = None) -> None:
        self.outcomes = outcomes or {}

    @classmethod
    def learn(cls, cases: Iterable[tuple[Contexts, Hashable]], n_exact: int = 1) -> "DecisionList":
        """Learn each context's commonest outcome.

        cases (Iterable[tuple[Contexts, Hashable]]): Each case's contexts, with its outcome.
        n_exact (int): How many of the first contexts name exact words. They need only one case.
        """
        counts = Counter(cases)
        votes: dict[str, Counter[Hashable]] = defaultdict(Counter)
        for (contexts, outcome), count in counts.items():
            for rank, context in enumerate(contexts):
                votes[context][outcome] += MIN_CASES * count if rank < n_exact else 1
        best = {key: n.most_common(1)[0][0] for key, n in votes.items() if n.total() >= MIN_CASES}
        # A context that says to do nothing matters only where another would do something.
        needed = (contexts for contexts, _ in counts if any(map(best.get, contexts)))
        return cls({key: best[key] for contexts in needed for key in contexts if key in best})

    def active_contexts(self) -> list[str]:
        """Return the contexts whose outcome is an action, and not "do nothing"."""
        return [context for context, outcome in self.outcomes.items() if outcome]

    def decide(self, contexts: Contexts) -> Any:
        """Return the outcome of the first of the contexts that is in the list, or None."""
        for context in contexts:
            if context in self.outcomes:
                return self.outcomes[context]
        return None
