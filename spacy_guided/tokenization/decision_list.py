"""A decision list: what mostly happened in the most specific context that was met often enough."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

# A context that several words share counts only if it was met in this many different cases.
FEWEST_CASES = 3
Contexts = Sequence[str]  # of one case, from the most specific on


class DecisionList:
    """Maps contexts to outcomes. An outcome is plain data, and a falsy one means "do nothing"."""

    def __init__(self, outcomes: dict[str, Any] | None = None) -> None:
        self.outcomes = outcomes or {}

    @classmethod
    def learn(cls, cases: Iterable[tuple[Contexts, Hashable]], n_own: int = 1) -> "DecisionList":
        """Learn from cases. The first `n_own` contexts name exact words, so one case is enough."""
        counts = Counter(cases)
        votes: dict[str, Counter[Hashable]] = defaultdict(Counter)
        for (contexts, outcome), count in counts.items():
            for rank, context in enumerate(contexts):
                votes[context][outcome] += FEWEST_CASES * count if rank < n_own else 1
        best = {x: y.most_common(1)[0][0] for x, y in votes.items() if y.total() >= FEWEST_CASES}
        # A context that says to do nothing matters only where another would do something.
        needed = (contexts for contexts, _ in counts if any(map(best.get, contexts)))
        return cls({x: best[x] for contexts in needed for x in contexts if x in best})

    def acting(self) -> list[str]:
        """The contexts in which something is to be done."""
        return [context for context, outcome in self.outcomes.items() if outcome]

    def decide(self, contexts: Contexts) -> Any:
        for context in contexts:
            if context in self.outcomes:
                return self.outcomes[context]
        return None
