"""From a path to gold Docs: choose the files, read each, take a part, regroup."""

import warnings
from collections.abc import Generator, Iterable, Iterator
from contextlib import ExitStack, suppress
from itertools import islice
from os import PathLike
from pathlib import Path

from spacy.tokens import Doc
from spacy.vocab import Vocab

from ..tokens.multiwords import is_multiword_key
from .file_choice import choose_sources
from .findings import CorpusError, CorpusWarning, Findings, LineError
from .formats.choice import read_text_file
from .formats.docbin import is_docbin, read_docbin
from .formats.unreadable import check_signature
from .grouping import own_documents, regroup
from .guard import guarded
from .options import ReadOptions
from .records.binary_tables import binary_format, text_files
from .records.texts import Tokenizer, lazy_tokenizer
from .sentences import CHUNKS_KEY, Document, Sentence, build_doc, split_doc
from .sources import Source
from .surface import with_unspaced_text
from .text_file import TextFile


def load_and_warn(
    path: str | PathLike[str],
    vocab: Vocab,
    options: ReadOptions,
    tokenizer: Tokenizer | None = None,
) -> Generator[Doc, None, None]:
    findings = Findings()
    # A caller that stops early is still told about the part that it read.
    with suppress(GeneratorExit):
        yield from load(Path(path), vocab, options, findings, tokenizer)
    for message in findings.warnings():
        warnings.warn(message, CorpusWarning, stacklevel=2)


def load(
    path: Path,
    vocab: Vocab,
    options: ReadOptions,
    findings: Findings,
    tokenizer: Tokenizer | None = None,
) -> Iterator[Doc]:
    for document in load_documents(path, vocab, options, findings, tokenizer):
        yield document if isinstance(document, Doc) else build_doc(vocab, document)


def load_documents(
    path: Path,
    vocab: Vocab,
    options: ReadOptions,
    findings: Findings,
    tokenizer: Tokenizer | None = None,
) -> Iterator[Document]:
    if tokenizer is None or options.lang:
        tokenizer = lazy_tokenizer(options.lang or vocab.lang or "xx")
    with ExitStack() as open_archives:
        sources = choose_sources(path, options, findings, open_archives)
        documents = _documents(path, sources, vocab, options, findings, tokenizer)
        if options.percents:
            total = sum(1 for _ in _documents(path, sources, vocab, options, Findings(), tokenizer))
            start, end = (total * percent // 100 for percent in options.percents)
            if start == end:
                raise CorpusError(f"{path}: --part {options.part} of {total} documents is empty.")
            findings.found("Part", f"documents {start + 1:,} to {end:,} of {total:,}")
            # Not islice, which would stop before the last file has reported its findings.
            documents = (document for i, document in enumerate(documents) if start <= i < end)
        if options.sentences_per_doc or options.tag_with_morph:
            documents = _rebuilt(path, documents, options, findings)
        yield from documents


def _documents(
    path: Path,
    sources: list[Source],
    vocab: Vocab,
    options: ReadOptions,
    findings: Findings,
    tokenizer: Tokenizer,
) -> Iterator[Document]:
    empty_files = 0
    for source in sources:
        documents: Iterator[Document]
        if options.format == "docbin" or (options.format is None and is_docbin(source)):
            documents = read_docbin(source, vocab, findings)
        else:
            parts = _sentences_by_part(source, options, findings, tokenizer)
            documents = (with_unspaced_text(x) for part in parts for x in own_documents(part))
        first: list[Document] = list(islice(documents, 1))
        if not first:
            empty_files += 1
            findings.warn("Files with no sentences", source.name)
        yield from first
        yield from documents
    if empty_files == len(sources):
        raise CorpusError(" ".join([f"{path}: holds no sentences.", *findings.warnings()[:-1]]))


def _sentences_by_part(
    source: Source, options: ReadOptions, findings: Findings, tokenizer: Tokenizer
) -> Iterator[Iterator[Sentence]]:
    """A workbook has a part for each sheet, less those of notes. Other files have one."""
    files: Iterable[TextFile]
    if format := binary_format(source):
        files = text_files(source, format, options, findings)
    else:
        check_signature(source)
        files = [TextFile(source, options, findings)]
    refusals, has_read_any = [], False
    for file in files:
        try:
            sentences = guarded(file.source.name, read_text_file(file, tokenizer))
        except LineError:
            raise
        except CorpusError as error:
            refusals.append(error)
        else:
            has_read_any = True
            yield sentences
    if refusals and not has_read_any:
        raise refusals[0]
    for refusal in refusals:
        findings.warn("Sheets skipped", str(refusal))


def _rebuilt(
    path: Path, documents: Iterable[Document], options: ReadOptions, findings: Findings
) -> Iterator[list[Sentence]]:
    def sentences_of(document: Document) -> list[Sentence]:
        if isinstance(document, Doc):
            if _has_other_annotation(document):
                problem = "Docs that lost a parse, categories, links or other spans when rebuilt"
                findings.warn(problem, str(path))
            document = list(split_doc(document))
        if options.tag_with_morph:
            for sentence in document:
                _join_tag_and_morph(path, sentence)
        return document

    groups = map(sentences_of, documents)
    if options.sentences_per_doc is None:
        return groups
    return regroup((sentence for group in groups for sentence in group), options.sentences_per_doc)


def _has_other_annotation(doc: Doc) -> bool:
    has_user_data = not all(map(is_multiword_key, doc.user_data))
    return bool(doc.cats or has_user_data or set(doc.spans) - {CHUNKS_KEY}) or any(
        doc.has_annotation(attribute) for attribute in ("DEP", "ENT_KB_ID", "ENT_ID")
    )


def _join_tag_and_morph(path: Path, sentence: Sentence) -> None:
    values = sentence.values
    if "tag" not in values or "morph" not in values:
        raise CorpusError(f"{path}: --tag-with-morph needs both tags and morphological features.")
    values["tag"] = [
        tag and f"{tag}|{morph or '_'}"
        for tag, morph in zip(values["tag"], values["morph"], strict=True)
    ]
