"""`spacy_guided.keep_types.v1`: lets `spacy train` add span types without erasing the old ones."""

from collections.abc import Callable, Iterator
from typing import Any

from spacy.language import Language
from spacy.training import Example


def keep_types_v1(types: dict[str, list[str]]) -> Callable[[Language, Example], Iterator[Example]]:
    """Make an augmenter that adds a component's predictions for some span types to the gold data.

    types (dict[str, list[str]]): For each component's name, the span types that it should not
        forget. The components must be trained already.
    RETURNS (Callable[[Language, Example], Iterator[Example]]): The augmenter.
    """

    def augment(nlp: Language, example: Example) -> Iterator[Example]:
        for name, kept in types.items():
            pipe: Any = nlp.get_pipe(name)
            (example,) = pipe.mark_types([example], kept)
        yield example

    return augment
