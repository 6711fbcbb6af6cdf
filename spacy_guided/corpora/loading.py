"""Loading gold Docs from paths or in-memory data: choosing files, reading them and regrouping."""

import warnings
from collections.abc import Generator, Iterable, Iterator
from contextlib import ExitStack, suppress
from functools import partial
from itertools import chain
from typing import Any

from spacy.tokens import Doc
from spacy.vocab import Vocab

from ..annotation.layers import GROUP_LAYERS, SPANS
from ..annotation.type_map import TypeMap, entity_types
from ..errors import CorpusError
from ..storage.sources import Source
from . import in_memory, provenance
from .containers.rows import TextOrSheet
from .containers.sheets import open_sheets
from .containers.text_file import TextFile
from .detection.duplicates import DuplicateTexts
from .detection.reader_choice import Reader, detect_reader, records_reader
from .detection.sanity_checks import check_sentences
from .detection.unsupported import check_signature
from .diagnostics import CorpusWarning, Diagnostics, LineError, Severity
from .file_choice import choose_sources
from .formats.docbin import is_docbin, read_docbin
from .formats.texts import Tokenizer, lazy_tokenizer
from .grouping import group_by_count, group_by_doc_marks
from .in_memory import CorpusInput, InMemoryCorpus
from .input_file import InputFile
from .options import ReadOptions
from .provenance import Provenance
from .sentences import Document, Sentence, build_doc, split_doc
from .surface_text import guess_missing_spaces

_EXPORT_SUFFIXES = (".json", ".jsonl", ".ndjson", ".csv")
_EMPTY_FILE_WARNING = "Files with no sentences"


def load_and_warn(
    data: Any, vocab: Vocab, options: ReadOptions, tokenizer: Tokenizer | None = None
) -> Generator[Doc, None, None]:
    """Stream gold Docs from a caller's data, then issue a `CorpusWarning` for each problem."""
    corpus, diagnostics = in_memory.to_corpus_input(data, "path"), Diagnostics()
    # A caller that stops early is still warned about the part that it read.
    with suppress(GeneratorExit):
        docs = load_gold_docs(corpus, vocab, options, diagnostics, tokenizer)
        yield from map(provenance.strip_from_doc, docs)
    for message in diagnostics.warnings():
        warnings.warn(message, CorpusWarning, stacklevel=2)


def load_gold_docs(
    data: CorpusInput,
    vocab: Vocab,
    options: ReadOptions,
    diagnostics: Diagnostics,
    tokenizer: Tokenizer | None = None,
) -> Iterator[Doc]:
    """Stream gold Docs, each with the file and line that it came from in its user data.

    data (CorpusInput): Paths, or an in-memory corpus.
    diagnostics (Diagnostics): Collects the warnings and the detected settings.
    tokenizer (Tokenizer | None): Splits raw text, unless `options.lang` is set. By default,
        the tokenizer of the vocabulary's language is used.
    YIELDS (Doc): The annotated Docs.
    """
    for document in load_documents(data, vocab, options, diagnostics, tokenizer):
        yield document if isinstance(document, Doc) else build_doc(vocab, document)


def load_documents(
    data: CorpusInput,
    vocab: Vocab,
    options: ReadOptions,
    diagnostics: Diagnostics,
    tokenizer: Tokenizer | None = None,
) -> Iterator[Document]:
    """Stream a corpus as lists of sentences, without building Docs. Input Docs stay Docs.

    The arguments are those of `load_gold_docs`.
    """
    if tokenizer is None or options.lang:
        tokenizer = lazy_tokenizer(options.lang or vocab.lang or "xx")
    name = in_memory.get_corpus_name(data)
    with ExitStack() as open_archives:
        if isinstance(data, InMemoryCorpus):
            read = partial(_read_in_memory, data, vocab, options, tokenizer)
        else:
            sources = choose_sources(data, options, diagnostics, open_archives)
            read = partial(_read_files, sources, vocab, options, tokenizer)
        documents = _check_not_empty(name, read(diagnostics), diagnostics)
        if options.percent_range:
            ignored = Diagnostics()
            total = sum(1 for _ in _check_not_empty(name, read(ignored), ignored))
            start, end = (total * percent // 100 for percent in options.percent_range)
            if start == end:
                raise CorpusError(f"{name}: --part {options.part} of {total} documents is empty.")
            diagnostics.note_detected("Part", f"documents {start + 1:,} to {end:,} of {total:,}")
            # Not islice, which would stop before the last file has reported its warnings.
            documents = (document for i, document in enumerate(documents) if start <= i < end)
        if types := options.type_map:
            documents = (_map_types(document, types, diagnostics) for document in documents)
        if options.sentences_per_doc or options.tag_with_morph:
            documents = _rebuild_documents(name, documents, options, diagnostics)
        yield from documents


def _check_not_empty(
    name: str, documents: Iterator[Document], diagnostics: Diagnostics
) -> Iterator[Document]:
    """Yield the documents, or raise `CorpusError` if there are none."""
    if (first := next(documents, None)) is None:
        reasons = [x for x in diagnostics.warnings() if not x.startswith(_EMPTY_FILE_WARNING)]
        raise CorpusError(" ".join([f"{name}: holds no sentences.", *reasons]))
    yield first
    yield from documents


def _read_files(
    sources: list[Source],
    vocab: Vocab,
    options: ReadOptions,
    tokenizer: Tokenizer,
    diagnostics: Diagnostics,
) -> Iterator[Document]:
    """Detect each file's format, and yield its documents."""
    find_readers = partial(_detect_readers, options, diagnostics, DuplicateTexts())
    # A tool's exports may repeat each other's texts, so all are scanned before any is read.
    exports = {x: find_readers(x) for x in sources if x.path.suffix in _EXPORT_SUFFIXES}
    for source in sources:
        documents: Iterator[Document]
        if options.format == "docbin" or (options.format is None and is_docbin(source)):
            documents = _add_doc_provenance(source.name, read_docbin(source, vocab, diagnostics))
        else:
            readers = exports.pop(source) if source in exports else find_readers(source)
            parts = (
                check_sentences(x, _add_provenance(x, read(tokenizer)), options)
                for x, read in readers
            )
            documents = (doc for part in parts for doc in _group_sentences(part, diagnostics))
        if (first := next(documents, None)) is None:
            diagnostics.warn(_EMPTY_FILE_WARNING, source.name)
        else:
            yield first
            yield from documents


def _read_in_memory(
    data: InMemoryCorpus,
    vocab: Vocab,
    options: ReadOptions,
    tokenizer: Tokenizer,
    diagnostics: Diagnostics,
) -> Iterator[Document]:
    """Yield the documents of an in-memory corpus: its Docs, then its sentences and its records."""
    file = InputFile(data.name, options, diagnostics, "index")
    docs = [item for item in data.items if isinstance(item, Doc)]
    sentences = [item for item in data.items if isinstance(item, Sentence)]
    records = [x for x in enumerate(data.items) if not isinstance(x[1], Doc | Sentence)]
    if n_empty := sum(not len(doc) for doc in docs):
        diagnostics.warn("Empty Docs skipped", data.name, n_empty)
    yield from _add_doc_provenance(data.name, in_memory.copy_docs(vocab, filter(len, docs)))
    yield from _group_sentences(sentences, diagnostics)
    if records:
        read = records_reader(file, lambda: records, DuplicateTexts())
        diagnostics.note_detected("Read as", file.options.as_flags())
        yield from _group_sentences(check_sentences(file, read(tokenizer), options), diagnostics)


def _add_provenance(file: InputFile, sentences: Iterable[Sentence]) -> Iterator[Sentence]:
    """Give a location, such as "sentence 3", to sentences whose reader keeps no line numbers."""
    for number, sentence in enumerate(sentences, start=1):
        if not sentence.provenance.source:
            sentence.provenance = Provenance(file.name, f"sentence {number}")
        yield sentence


def _add_doc_provenance(name: str, docs: Iterable[Doc]) -> Iterator[Doc]:
    """Give a location, such as "Doc 3", to Docs that do not record where they came from."""
    for number, doc in enumerate(docs, start=1):
        if provenance.USER_DATA_KEY not in doc.user_data:
            provenance.attach_to_doc(doc, [(0, Provenance(name, f"Doc {number}"))])
        yield doc


def _group_sentences(sentences: Iterable[Sentence], diagnostics: Diagnostics) -> Iterator[Document]:
    """Group sentences into documents, and guess the spacing of scripts that have no spaces."""
    for document in group_by_doc_marks(sentences):
        diagnostics.has_arbitrary_docs |= not document[0].starts_doc
        yield guess_missing_spaces(document)


def _detect_readers(
    options: ReadOptions, diagnostics: Diagnostics, duplicates: DuplicateTexts, source: Source
) -> list[tuple[TextOrSheet, Reader]]:
    """Open a file and choose its reader. A workbook gives a pair for each readable sheet."""
    if (sheets := open_sheets(source, options, diagnostics)) is None:
        check_signature(source)
        file = TextFile(source, options, diagnostics)
        return [(file, detect_reader(file, duplicates))]
    readers: list[tuple[TextOrSheet, Reader]] = []
    errors = []
    for sheet in sheets:
        try:
            readers.append((sheet, detect_reader(sheet, duplicates)))
        except LineError:
            raise
        except CorpusError as error:
            errors.append(error)
    if errors and not readers:
        raise errors[0]
    for reason in errors:
        diagnostics.warn("Sheets skipped", str(reason), severity=Severity.SUSPECT)
    return readers


def _map_types(document: Document, types: TypeMap, diagnostics: Diagnostics) -> Document:
    """Apply `--types` to a document, and record the types that it had."""
    if isinstance(document, Doc):
        found = entity_types([document])
        types.apply([document])
    else:
        groups = filter(None, (sentence.group(SPANS.key) for sentence in document))
        found = {label for spans in groups for _, _, label in spans.ranges}
        document = [sentence.with_types(types) for sentence in document]
    diagnostics.original_types |= found
    for label in sorted(found - types.keys()):
        diagnostics.note_unread(f"the type {label}")
    return document


def _rebuild_documents(
    name: str, documents: Iterable[Document], options: ReadOptions, diagnostics: Diagnostics
) -> Iterator[list[Sentence]]:
    """Split documents into sentences, and apply `--tag-with-morph` and `--sentences-per-doc`."""

    def to_sentences(document: Document) -> list[Sentence]:
        if isinstance(document, Doc):
            if _has_extra_annotation(document):
                problem = "Docs that lost a parse, categories, links or other spans when rebuilt"
                diagnostics.warn(problem, name)
            document = list(split_doc(document))
        if options.tag_with_morph:
            for sentence in document:
                _join_tag_and_morph(name, sentence)
        return document

    groups = map(to_sentences, documents)
    if options.sentences_per_doc is None:
        return groups
    return group_by_count(chain.from_iterable(groups), options.sentences_per_doc)


def _has_extra_annotation(doc: Doc) -> bool:
    """Whether the Doc has annotation, such as a parse, that a `Sentence` cannot hold."""
    has_user_data = not all(map(in_memory.is_guided_user_data, doc.user_data))
    if doc.cats or has_user_data or set(doc.spans) - {layer.key for layer in GROUP_LAYERS}:
        return True
    return any(doc.has_annotation(attribute) for attribute in ("DEP", "ENT_KB_ID", "ENT_ID"))


def _join_tag_and_morph(name: str, sentence: Sentence) -> None:
    """Append each token's morphological features to its tag, as in NNS|Number=Plur."""
    values = sentence.values
    if "tag" not in values or "morph" not in values:
        raise CorpusError(f"{name}: --tag-with-morph needs both tags and morphological features.")
    pairs = zip(values["tag"], values["morph"], strict=True)
    values["tag"] = [tag and f"{tag}|{morph or '_'}" for tag, morph in pairs]
