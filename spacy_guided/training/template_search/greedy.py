"""Greedy forward selection of feature templates. It resumes by replaying saved scores."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field


@dataclass
class SearchProgress:
    """The feature templates that the search has added so far, with its first and latest score."""

    added: list[str] = field(default_factory=list)
    first_score: float | None = None
    score: float | None = None


def greedy_search(
    evaluate: Callable[[Sequence[str], int], float],
    propose: Callable[[Sequence[str]], list[str]],
    progress: SearchProgress,
    *,
    max_added: int,
    round_size: int,
    min_gain: float,
) -> Iterator[None]:
    """Add the best feature template in each round. Yields before each trial, so a caller can stop.

    A round tries its candidates on one seed. The best of many owes some of its gain to luck, so it
    is kept only if it gains on a second seed too.

    evaluate (Callable[[Sequence[str], int], float]): Scores a list of added templates on a seed.
    propose (Callable[[Sequence[str]], list[str]]): Lists candidates, given the added templates.
    progress (SearchProgress): The search's state, which is updated in place.
    max_added (int): The number of templates after which the search ends.
    round_size (int): The number of candidates tried in each round.
    min_gain (float): The gain in score that a candidate must exceed.
    """
    rejected: set[str] = set()
    promising: list[str] = []
    while len(progress.added) < max_added:
        added = list(progress.added)
        yield
        progress.score = base = evaluate(added, 0)
        if not added:
            progress.first_score = base
        fresh = [line for line in propose(added) if line not in rejected and line not in promising]
        gains = {}
        for line in [*promising, *fresh][:round_size]:
            yield
            gains[line] = evaluate([*added, line], 0) - base
        if not gains:
            return
        best, *others = sorted(gains, key=lambda line: -gains[line])
        promising = [line for line in others[: round_size // 3] if gains[line] > min_gain]
        rejected.update(set(gains) - set(promising))
        if gains[best] > min_gain:
            yield
            second_base = evaluate(added, 1)
            yield
            if evaluate([*added, best], 1) - second_base > min_gain:
                progress.added.append(best)
                progress.score = base + gains[best]
