"""The search itself. It can be run again from a journal of scores, which is how it resumes."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

Trial = Callable[[Sequence[str], int], float]


@dataclass
class Progress:
    added: list[str] = field(default_factory=list)
    first_score: float | None = None
    score: float | None = None


def greedy_search(
    trial: Trial,
    propose: Callable[[Sequence[str]], list[str]],
    progress: Progress,
    *,
    max_added: int,
    round_size: int,
    min_gain: float,
) -> Iterator[None]:
    """Update `progress`, yielding before each trial so that the caller may stop.

    `trial(added, seed)` scores the base templates with those added. Each round tries its candidates
    on one seed. The best of many owes some of its gain to luck, so it is kept only if it gains on a
    second seed too.
    """
    rejected: set[str] = set()
    promising: list[str] = []
    while len(progress.added) < max_added:
        added = list(progress.added)
        yield
        progress.score = base = trial(added, 0)
        progress.first_score = progress.first_score if added else base
        fresh = [line for line in propose(added) if line not in rejected and line not in promising]
        gains = {}
        for line in [*promising, *fresh][:round_size]:
            yield
            gains[line] = trial([*added, line], 0) - base
        if not gains:
            return
        best, *others = sorted(gains, key=lambda line: -gains[line])
        promising = [line for line in others[: round_size // 3] if gains[line] > min_gain]
        rejected.update(set(gains) - set(promising))
        if gains[best] > min_gain:
            yield
            second_base = trial(added, 1)
            yield
            if trial([*added, best], 1) - second_base > min_gain:
                progress.added.append(best)
                progress.score = base + gains[best]
