"""From paths or records to gold Docs: choose the files, read each, take a part, regroup."""

import warnings
from collections.abc import Generator, Iterable, Iterator
from contextlib import ExitStack, suppress
from functools import partial
from itertools import islice
from typing import Any

from spacy.tokens import Doc
from spacy.vocab import Vocab

from ..annotation.layers import GROUPS
from ..errors import CorpusError
from ..storage.sources import Source
from . import provenance
from .containers.rows import Container
from .containers.sheets import open_sheets
from .containers.text_file import TextFile
from .detection.duplicates import DuplicateTexts
from .detection.reader_choice import Reader, detect, of_values
from .detection.sanity_checks import guarded
from .detection.unsupported import check_signature
from .diagnostics import CorpusWarning, Diagnostics, LineError, Severity
from .file_choice import choose_sources
from .formats.docbin import is_docbin, read_docbin
from .formats.texts import Tokenizer, lazy_tokenizer
from .grouping import own_documents, regroup
from .in_memory import Data, InMemory, as_data, copies_in, is_our_key, name_of
from .input_file import InputFile
from .options import ReadOptions
from .provenance import Provenance
from .sentences import Document, Sentence, build_doc, split_doc
from .surface_text import with_unspaced_text

_EXPORTS = (".json", ".jsonl", ".ndjson", ".csv")
_EMPTY_FILES = "Files with no sentences"


def load_and_warn(
    given: Any,
    vocab: Vocab,
    options: ReadOptions,
    tokenizer: Tokenizer | None = None,
) -> Generator[Doc, None, None]:
    diagnostics = Diagnostics()
    # A caller that stops early is still told about the part that it read.
    with suppress(GeneratorExit):
        docs = load(as_data(given, "path"), vocab, options, diagnostics, tokenizer)
        yield from map(provenance.without, docs)
    for message in diagnostics.warnings():
        warnings.warn(message, CorpusWarning, stacklevel=2)


def load(
    data: Data,
    vocab: Vocab,
    options: ReadOptions,
    diagnostics: Diagnostics,
    tokenizer: Tokenizer | None = None,
) -> Iterator[Doc]:
    for document in load_documents(data, vocab, options, diagnostics, tokenizer):
        yield document if isinstance(document, Doc) else build_doc(vocab, document)


def load_documents(
    data: Data,
    vocab: Vocab,
    options: ReadOptions,
    diagnostics: Diagnostics,
    tokenizer: Tokenizer | None = None,
) -> Iterator[Document]:
    if tokenizer is None or options.lang:
        tokenizer = lazy_tokenizer(options.lang or vocab.lang or "xx")
    name = name_of(data)
    with ExitStack() as open_archives:
        if isinstance(data, InMemory):
            read = partial(_from_memory, data, vocab, options, tokenizer)
        else:
            sources = choose_sources(data, options, diagnostics, open_archives)
            read = partial(_from_files, sources, vocab, options, tokenizer)
        documents = _at_least_one(name, read(diagnostics), diagnostics)
        if options.percents:
            unheard = Diagnostics()
            total = sum(1 for _ in _at_least_one(name, read(unheard), unheard))
            start, end = (total * percent // 100 for percent in options.percents)
            if start == end:
                raise CorpusError(f"{name}: --part {options.part} of {total} documents is empty.")
            diagnostics.found("Part", f"documents {start + 1:,} to {end:,} of {total:,}")
            # Not islice, which would stop before the last file has reported its findings.
            documents = (document for i, document in enumerate(documents) if start <= i < end)
        if options.sentences_per_doc or options.tag_with_morph:
            documents = _rebuilt(name, documents, options, diagnostics)
        yield from documents


def _at_least_one(
    name: str, documents: Iterator[Document], diagnostics: Diagnostics
) -> Iterator[Document]:
    if (first := next(documents, None)) is None:
        reasons = [x for x in diagnostics.warnings() if not x.startswith(_EMPTY_FILES)]
        raise CorpusError(" ".join([f"{name}: holds no sentences.", *reasons]))
    yield first
    yield from documents


def _from_files(
    sources: list[Source],
    vocab: Vocab,
    options: ReadOptions,
    tokenizer: Tokenizer,
    diagnostics: Diagnostics,
) -> Iterator[Document]:
    detected = partial(_detected, options=options, diagnostics=diagnostics, tasks=DuplicateTexts())
    # A tool's exports may repeat each other's texts, so all are surveyed before any is read.
    exports = {x: detected(x) for x in sources if x.path.suffix in _EXPORTS}
    for source in sources:
        documents: Iterator[Document]
        if options.format == "docbin" or (options.format is None and is_docbin(source)):
            documents = _numbered(source.name, read_docbin(source, vocab, diagnostics))
        else:
            readers = exports.pop(source) if source in exports else detected(source)
            parts = (guarded(x, _placed(x, read(tokenizer)), options) for x, read in readers)
            documents = (document for part in parts for document in _grouped(part, diagnostics))
        first: list[Document] = list(islice(documents, 1))
        if not first:
            diagnostics.warn(_EMPTY_FILES, source.name)
        yield from first
        yield from documents


def _from_memory(
    data: InMemory,
    vocab: Vocab,
    options: ReadOptions,
    tokenizer: Tokenizer,
    diagnostics: Diagnostics,
) -> Iterator[Document]:
    origin = InputFile(data.name, options, diagnostics, "index")
    docs = [item for item in data.items if isinstance(item, Doc)]
    sentences = [item for item in data.items if isinstance(item, Sentence)]
    records = [x for x in enumerate(data.items) if not isinstance(x[1], Doc | Sentence)]
    if n_empty := sum(not len(doc) for doc in docs):
        diagnostics.warn("Empty Docs skipped", data.name, n_empty)
    yield from _numbered(data.name, copies_in(vocab, filter(len, docs)))
    yield from _grouped(sentences, diagnostics)
    if records:
        read = of_values(origin, lambda: records, DuplicateTexts())
        diagnostics.found("Read as", origin.options.as_flags())
        yield from _grouped(guarded(origin, read(tokenizer), options), diagnostics)


def _placed(file: InputFile, sentences: Iterable[Sentence]) -> Iterator[Sentence]:
    """Give a place, such as "sentence 3", to sentences whose reader keeps no line numbers."""
    for number, sentence in enumerate(sentences, start=1):
        if not sentence.provenance.source:
            sentence.provenance = Provenance(file.name, f"sentence {number}")
        yield sentence


def _numbered(name: str, docs: Iterable[Doc]) -> Iterator[Doc]:
    for number, doc in enumerate(docs, start=1):
        if provenance.KEY not in doc.user_data:
            provenance.store(doc, [(0, Provenance(name, f"Doc {number}"))])
        yield doc


def _grouped(sentences: Iterable[Sentence], diagnostics: Diagnostics) -> Iterator[list[Sentence]]:
    for document in own_documents(sentences):
        diagnostics.has_made_up_documents |= not document[0].starts_doc
        yield with_unspaced_text(document)


def _detected(
    source: Source, options: ReadOptions, diagnostics: Diagnostics, tasks: DuplicateTexts
) -> list[tuple[Container, Reader]]:
    """A file's containers with their readers: one for each readable sheet, or else just one."""
    if (sheets := open_sheets(source, options, diagnostics)) is None:
        check_signature(source)
        file = TextFile(source, options, diagnostics)
        return [(file, detect(file, tasks))]
    readers: list[tuple[Container, Reader]] = []
    refusals = []
    for sheet in sheets:
        try:
            readers.append((sheet, detect(sheet, tasks)))
        except LineError:
            raise
        except CorpusError as error:
            refusals.append(error)
    if refusals and not readers:
        raise refusals[0]
    for refusal in refusals:
        diagnostics.warn("Sheets skipped", str(refusal), harm=Severity.DOUBT)
    return readers


def _rebuilt(
    name: str, documents: Iterable[Document], options: ReadOptions, diagnostics: Diagnostics
) -> Iterator[list[Sentence]]:
    def sentences_of(document: Document) -> list[Sentence]:
        if isinstance(document, Doc):
            if _has_other_annotation(document):
                problem = "Docs that lost a parse, categories, links or other spans when rebuilt"
                diagnostics.warn(problem, name)
            document = list(split_doc(document))
        if options.tag_with_morph:
            for sentence in document:
                _join_tag_and_morph(name, sentence)
        return document

    groups = map(sentences_of, documents)
    if options.sentences_per_doc is None:
        return groups
    return regroup((sentence for group in groups for sentence in group), options.sentences_per_doc)


def _has_other_annotation(doc: Doc) -> bool:
    has_user_data = not all(map(is_our_key, doc.user_data))
    return bool(doc.cats or has_user_data or set(doc.spans) - {x.key for x in GROUPS}) or any(
        doc.has_annotation(attribute) for attribute in ("DEP", "ENT_KB_ID", "ENT_ID")
    )


def _join_tag_and_morph(name: str, sentence: Sentence) -> None:
    values = sentence.values
    if "tag" not in values or "morph" not in values:
        raise CorpusError(f"{name}: --tag-with-morph needs both tags and morphological features.")
    values["tag"] = [
        tag and f"{tag}|{morph or '_'}"
        for tag, morph in zip(values["tag"], values["morph"], strict=True)
    ]
