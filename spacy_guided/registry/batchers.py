"""A batcher that lets `spacy train` count its steps in passes over the corpus."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import pairwise

from spacy.training import Example

from ..components.streaming import batch_by_size
from ..errors import check_number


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
