"""A batcher that lets `spacy train` count its steps in passes over the corpus."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import count, pairwise

from spacy.training import Example

from ..errors import check_number
from ..util.batching import batch_by_size

Batcher = Callable[[Iterable[Example]], Iterator[list[Example]]]


def batch_by_pass_v1(steps_per_pass: int = 10, streamed_words: int = 20_000) -> Batcher:
    """Make a batcher that splits each pass over the corpus into a fixed number of batches.

    In this older version, spaCy's evaluations fall one step after the end of a pass.

    steps_per_pass (int): The number of batches in each pass over the corpus.
    streamed_words (int): The words in each batch if the corpus is streamed, so has no known length.
    RETURNS (Batcher): The batcher.
    """
    _check_settings(steps_per_pass, streamed_words)

    def batch(examples: Iterable[Example]) -> Iterator[list[Example]]:
        if isinstance(examples, Sequence):
            return filter(None, _split_into_steps(examples, steps_per_pass))
        return batch_by_size(examples, streamed_words)

    return batch


def batch_by_pass_v2(steps_per_pass: int = 10, streamed_words: int = 20_000) -> Batcher:
    """Make a batcher that splits each pass into a fixed number of batches, ending in an evaluation.

    A perceptron learns token by token, so batches only set when it is evaluated and saved. spaCy
    evaluates after steps 0, 10, 20 and so on, and not after its last. So the first pass takes one
    step more.

    steps_per_pass (int): The number of batches in each pass over the corpus.
    streamed_words (int): The words in each batch if the corpus is streamed, so has no known length.
    RETURNS (Batcher): The batcher.
    """
    _check_settings(steps_per_pass, streamed_words)
    passes = count()

    def batch(examples: Iterable[Example]) -> Iterator[list[Example]]:
        if isinstance(examples, Sequence):
            takes_extra_step = next(passes) == 0 and steps_per_pass > 1
            return _split_into_steps(examples, steps_per_pass + takes_extra_step)
        return batch_by_size(examples, streamed_words)

    return batch


def _check_settings(steps_per_pass: int, streamed_words: int) -> None:
    check_number("steps_per_pass", steps_per_pass, 1, 10**6, whole=True)
    check_number("streamed_words", streamed_words, 1, 10**9, whole=True)


def _split_into_steps(examples: Sequence[Example], n_steps: int) -> Iterator[list[Example]]:
    """Split examples into equal batches. Any may be empty but the first, which spaCy evaluates."""
    cuts = [0, *(max(len(examples) * step // n_steps, 1) for step in range(1, n_steps + 1))]
    return (list(examples[start:stop]) for start, stop in pairwise(cuts))
