"""`spacy_guided.Corpus.v1`: lets `spacy train` read every format that `convert` reads."""

from collections.abc import Callable, Iterable, Iterator
from itertools import count, islice
from pathlib import Path
from random import Random

from spacy.language import Language
from spacy.tokens import Doc
from spacy.training import Example

from ..corpora.findings import CorpusError
from ..corpora.loading import load_and_warn
from ..corpora.options import ReadOptions
from ..errors import check_flag, check_number
from ..settings import spread
from ..tokens.joining import with_text


@spread("options")
def create_corpus(
    path: Path | str | None,
    gold_tokens: bool = True,
    limit: int = 0,
    shuffle_buffer: int = 0,
    seed: int = 0,
    *,
    options: ReadOptions,
) -> Callable[[Language], Iterator[Example]]:
    """A corpus that streams Examples afresh on each call. docs/data.md explains the settings."""
    check_flag("gold_tokens", gold_tokens)
    for name, value in ("limit", limit), ("shuffle_buffer", shuffle_buffer), ("seed", seed):
        check_number(name, value, 0, 2**32, whole=True)
    passes = count()

    def read_examples(nlp: Language) -> Iterator[Example]:
        if path is None:
            raise CorpusError(
                "The corpus has no path. Set it in the config, or with --paths.train and "
                "--paths.dev."
            )
        docs: Iterable[Doc] = load_and_warn(path, nlp.vocab, options, nlp.tokenizer)
        # Limited before shuffling, so that every pass sees the same documents.
        docs = islice(docs, limit or None)
        if shuffle_buffer:
            docs = _shuffled(docs, shuffle_buffer, Random(f"{seed} {next(passes)}"))
        for gold in docs:
            if gold_tokens:
                yield Example(_bare_copy(gold), gold)
            else:
                written = with_text(gold)
                yield Example(nlp.make_doc(written.text), written)

    return read_examples


def _bare_copy(gold: Doc) -> Doc:
    words, spaces = gold.to_array(["ORTH", "SPACY"]).T.tolist()
    return Doc(gold.vocab, words=words, spaces=spaces)


def _shuffled(docs: Iterable[Doc], size: int, random: Random) -> Iterator[Doc]:
    buffer: list[Doc] = []
    for doc in docs:
        if len(buffer) < size:
            buffer.append(doc)
        else:
            slot = random.randrange(size)
            yield buffer[slot]
            buffer[slot] = doc
    random.shuffle(buffer)
    yield from buffer
