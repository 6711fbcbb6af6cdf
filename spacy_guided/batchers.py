"""A batcher that lets `spacy train` count its steps in passes over the corpus."""

from collections.abc import Callable, Iterable, Iterator, Sequence, Sized
from itertools import pairwise
from typing import TypeVar

from spacy.training import Example

from .errors import check_number

SizedItem = TypeVar("SizedItem", bound=Sized)


def batch_by_pass_v1(
    steps_per_pass: int = 10, streamed_words: int = 20_000
) -> Callable[[Iterable[Example]], Iterator[list[Example]]]:
    """A perceptron learns token by token, so batches only set when it is evaluated and saved.

    A streamed corpus has no known length, and goes in batches of `streamed_words`.
    """
    check_number("steps_per_pass", steps_per_pass, 1, 10**6, whole=True)
    check_number("streamed_words", streamed_words, 1, 10**9, whole=True)

    def batch(examples: Iterable[Example]) -> Iterator[list[Example]]:
        if isinstance(examples, Sequence):
            cuts = {len(examples) * step // steps_per_pass for step in range(steps_per_pass + 1)}
            yield from (list(examples[start:stop]) for start, stop in pairwise(sorted(cuts)))
        else:
            yield from batch_by_size(examples, streamed_words)

    return batch


def batch_by_size(
    items: Iterable[SizedItem], n_tokens: int, most_items: int | None = None
) -> Iterator[list[SizedItem]]:
    """Close a batch of Docs or Examples once it has `n_tokens` tokens or `most_items` items."""
    batch, size = [], 0
    for item in items:
        batch.append(item)
        size += len(item)
        if size >= n_tokens or len(batch) == most_items:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch
