"""Lazy greedy selection (Minoux 1978), for gains that only fall as more items are chosen."""

import heapq
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

Item = TypeVar("Item")


def lazy_greedy(items: Sequence[Item], gain: Callable[[Item], float]) -> Iterator[Item]:
    """Yield the items in order of their highest current gain. The earlier item wins a tie.

    The caller may lower the gains between two items. A gain is computed again only when its item
    reaches the top of the queue.
    """
    queue = [(-gain(item), index) for index, item in enumerate(items)]
    heapq.heapify(queue)
    while queue:
        _, index = heapq.heappop(queue)
        entry = -gain(items[index]), index
        if queue and entry > queue[0]:
            heapq.heappush(queue, entry)
        else:
            yield items[index]
