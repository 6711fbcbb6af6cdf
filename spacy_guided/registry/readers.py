"""`spacy_guided.Corpus.v1`: lets `spacy train` read every format that `convert` reads."""

from collections.abc import Callable, Iterable, Iterator
from itertools import chain, count, islice
from pathlib import Path
from random import Random

from spacy.language import Language
from spacy.tokens import Doc, Span
from spacy.training import Example

from ..corpora.loading import load_and_warn
from ..corpora.options import ReadOptions
from ..errors import CorpusError, check_flag, check_number
from ..settings import expand_settings
from ..tokenization.detokenization import ensure_text, text_of, unannotated_copy


@expand_settings("options")
def create_corpus(
    path: Path | str | list[str] | None,
    gold_tokens: bool = True,
    limit: int = 0,
    shuffle_buffer: int = 0,
    seed: int = 0,
    gold_preproc: bool = False,
    max_length: int = 0,
    augmenter: Callable | None = None,
    optional: bool = False,
    model_labelled: str | None = None,
    gold_weight: int = 1,
    *,
    options: ReadOptions,
) -> Callable[[Language], Iterator[Example]]:
    """Make a corpus reader, which streams Examples from its files afresh on each call.

    path (Path | str | list[str] | None): The files or folders to read.
    gold_tokens (bool): Whether the predicted Docs get the gold tokens, and not the tokenizer's.
    limit (int): Read only the first so many Docs. 0 reads all.
    shuffle_buffer (int): Shuffle through a buffer of so many Docs, differently on each pass.
    seed (int): The seed for shuffling.
    gold_preproc (bool): Whether to make an example of each sentence, with gold tokens.
    max_length (int): Split Docs of so many tokens or more into sentences, and leave out the
        sentences that are still that long. 0 is no limit.
    augmenter (Callable | None): A function that varies each example.
    optional (bool): Whether a missing `path` gives no examples, and not an error.
    model_labelled (str | None): A further file to read, which a teacher model has labelled.
    gold_weight (int): How many times each pass repeats the Docs of `path`.
    options (ReadOptions): How to read the files. Each option is a separate config key.
    RETURNS (Callable[[Language], Iterator[Example]]): The corpus.
    """
    flags = {"gold_tokens": gold_tokens, "gold_preproc": gold_preproc, "optional": optional}
    for name, flag in flags.items():
        check_flag(name, flag)
    numbers = {"limit": limit, "shuffle_buffer": shuffle_buffer, "max_length": max_length}
    for name, value in {**numbers, "seed": seed}.items():
        check_number(name, value, 0, 2**32, whole=True)
    check_number("gold_weight", gold_weight, 1, 1000, whole=True)
    passes = count()

    def read_examples(nlp: Language) -> Iterator[Example]:
        if path is None and optional:
            return
        if path is None:
            raise CorpusError(
                "The corpus has no path. Set it in the config, or with --paths.train and "
                "--paths.dev."
            )
        docs: Iterable[Doc] = load_and_warn(path, nlp.vocab, options, nlp.tokenizer)
        # Limited before shuffling, so that every pass sees the same documents.
        docs = islice(docs, limit or None)
        if gold_weight > 1:
            docs = gold_weight * list(docs)
        if model_labelled:
            silver = load_and_warn(model_labelled, nlp.vocab, ReadOptions(), nlp.tokenizer)
            docs = chain(docs, silver)
        if gold_preproc:
            docs = (sentence for doc in docs for sentence in _sentence_docs(doc))
        elif max_length:
            docs = (piece for doc in docs for piece in _split_long_doc(max_length, doc))
        if shuffle_buffer:
            docs = _shuffle_with_buffer(docs, shuffle_buffer, Random(f"{seed} {next(passes)}"))
        for gold in docs:
            if gold_tokens or gold_preproc:
                example = Example(unannotated_copy(gold), gold)
            else:
                reference = ensure_text(gold)
                example = Example(nlp.make_doc(text_of(reference)), reference)
            yield from augmenter(nlp, example) if augmenter else [example]

    return read_examples


def _split_long_doc(max_length: int, doc: Doc) -> list[Doc]:
    """Split a long Doc into sentences. As in spaCy's reader, an overlong sentence is dropped."""
    pieces = [doc] if len(doc) < max_length else _sentence_docs(doc)
    return [piece for piece in pieces if len(piece) < max_length]


def _sentence_docs(doc: Doc) -> list[Doc]:
    if not doc.has_annotation("SENT_START"):
        return [doc]
    return [_sentence_as_doc(sentence) for sentence in doc.sents]


def _sentence_as_doc(sentence: Span) -> Doc:
    """Copy a sentence to a new Doc with its span groups, which `Span.as_doc` alone would drop."""
    doc, first = sentence.as_doc(), sentence.start
    doc.has_unknown_spaces = sentence.doc.has_unknown_spaces
    for key, group in sentence.doc.spans.items():
        inside = [span for span in group if first <= span.start and span.end <= sentence.end]
        doc.spans[key] = [Span(doc, x.start - first, x.end - first, x.label) for x in inside]
    return doc


def _shuffle_with_buffer(docs: Iterable[Doc], size: int, random: Random) -> Iterator[Doc]:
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
