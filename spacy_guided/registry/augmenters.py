"""`spacy_guided.keep_types.v1`: lets `spacy train` add span types without erasing the old ones."""

from collections.abc import Callable, Iterator
from typing import Any

from spacy.language import Language
from spacy.training import Example


def keep_types_v1(types: dict[str, list[str]]) -> Callable[[Language, Example], Iterator[Example]]:
    """Each named component, which must be trained already, marks its listed types."""

    def augment(nlp: Language, example: Example) -> Iterator[Example]:
        for name, kept in types.items():
            pipe: Any = nlp.get_pipe(name)
            (example,) = pipe.mark_types([example], kept)
        yield example

    return augment
