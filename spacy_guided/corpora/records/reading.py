"""From the items of any container to sentences."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import Any

from ..findings import Harm
from ..origin import Origin, Place
from ..sentences import Sentence
from .faults import Faults
from .kinds import BadRecord, Item, LabelledTokens, MarkedText, Remark, Unread
from .shapes import read_record, unwrapped
from .texts import TextReader, Tokenizer
from .token_lists import TokenListReader

Items = Iterator[tuple[Place, Item]]


def items_of(values: Iterable[tuple[int, Any]]) -> Items:
    """Where several records share a line, a place has the record's number too."""
    count, last_number = 0, None
    for number, value in values:
        for record in unwrapped(value) or [value]:
            count += 1
            place = (number, count) if number == last_number else number
            last_number = number
            try:
                items = list(read_record(record))
            except BadRecord as error:
                items = [error]
            yield from ((place, item) for item in items)


def read_items(
    file: Origin, items: Callable[[], Items], tokenizer: Tokenizer
) -> Iterator[Sentence]:
    texts, token_lists = TextReader(file, tokenizer), TokenListReader(file)
    faults = Faults()
    for place, item in items():
        with suppress(BadRecord):  # the reading will count it
            if isinstance(item, MarkedText):
                texts.survey(item)
            elif isinstance(item, LabelledTokens):
                token_lists.survey(item)
        # So that a wrong file is refused before anything is made of it.
        faults.add(file.error(place, str(item)) if isinstance(item, BadRecord) else None)
    faults.check()

    faults = Faults()
    for place, item in items():
        if isinstance(item, Unread):
            file.findings.not_read(item.what, file.place(place))
        elif isinstance(item, Remark):
            file.warn(place, item.warning, harm=Harm.LOSS)
        else:
            sentence = None
            with faults.counting():
                sentence = _read(file, place, item, texts, token_lists)
            if sentence:
                yield sentence
    faults.report(file.findings)
    token_lists.report()


def _read(
    file: Origin, place: Place, item: Item, texts: TextReader, token_lists: TokenListReader
) -> Sentence | None:
    try:
        if isinstance(item, MarkedText):
            return texts.read(place, item)
        if isinstance(item, LabelledTokens):
            return token_lists.read(place, item)
    except BadRecord as error:
        item = error
    raise file.error(place, str(item))
