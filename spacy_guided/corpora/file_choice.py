"""Choosing which files of a folder or an archive to read."""

import os
import re
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from ..errors import CorpusError, quote
from ..storage.live_folder import live_source
from ..storage.sources import Source, archive_sources, check_is_file, file_source, folder_files
from .diagnostics import Diagnostics, Severity
from .options import ReadOptions
from .schemes import is_span_label

_MOST_FILES_PAIRED, _BYTES_SAMPLED = 1000, 8192
_ARTICLE = re.compile(r"[a-z]+_(\d{4})")
_PAPERWORK = re.compile(r"(readme|licen[cs]e|copying|changelog|contributing|citation)\b")
_NOT_CORPORA = frozenset(
    {".md", ".rst", ".pdf", ".html", ".xml", ".py", ".sh", ".log", ".cfg", ".yml", ".yaml", ".zip"}
    | {".conf", ".ini", ".properties"}
)


def article_number(source: Source) -> int | None:
    """2301 for the Treebank file wsj_2301.mrg."""
    match = _ARTICLE.fullmatch(source.path.stem)
    return int(match[1]) if match else None


def choose_sources(
    paths: Sequence[Path], options: ReadOptions, diagnostics: Diagnostics, open_archives: ExitStack
) -> list[Source]:
    """The files to read. One that is named twice, or also through its folder, is read once."""
    chosen: dict[Path, Source] = {}
    for path in paths:
        for source in _sources_in(path, options, diagnostics, open_archives):
            if chosen.setdefault(Path(source.name).resolve(), source) is not source:
                diagnostics.warn("Files that are named twice, read once", source.name)
    return _with_word_files(list(chosen.values()), diagnostics)


def are_lines_of_labels(lines: Sequence[str]) -> bool:
    labels = " ".join(lines).split()
    return len(labels) > len(lines) and all(map(is_span_label, labels))


def _with_word_files(sources: list[Source], diagnostics: Diagnostics) -> list[Source]:
    """Pair each file of label lines with a file beside it whose lines have as many words."""
    if not 1 < len(sources) <= _MOST_FILES_PAIRED:
        return sources
    lines = {source: _first_lines(source) for source in sources if not source.companion}
    lengths = {source: [len(line.split()) for line in own] for source, own in lines.items()}
    labelling = [source for source, own in lines.items() if are_lines_of_labels(own)]
    paired: dict[Source, Source] = {}
    classes: set[Source] = set()
    for labels in labelling:
        beside = [x for x in lines if x.path.parent == labels.path.parent and x not in labelling]
        for other in beside:
            pairs = list(zip(lengths[labels], lengths[other], strict=False))
            if sum(ours == theirs for ours, theirs in pairs) > 0.8 * len(pairs):
                paired.setdefault(labels, other)
        classes.update(x for x in beside if labels in paired and set(lengths[x]) == {1})
    for source in classes - set(paired.values()):
        diagnostics.warn("Files skipped as holding one class for each sentence", source.name)
    unwanted = classes | set(paired.values())
    return [replace(x, companion=paired.get(x, x.companion)) for x in sources if x not in unwanted]


def _first_lines(source: Source) -> list[str]:
    with source.open() as raw:
        start = raw.read(_BYTES_SAMPLED)
    encoding = "utf-16" if start[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    lines = start.decode(encoding, "replace").splitlines()
    return lines[:-1] if len(start) == _BYTES_SAMPLED else lines


def _sources_in(
    path: Path, options: ReadOptions, diagnostics: Diagnostics, open_archives: ExitStack
) -> list[Source]:
    if not os.path.isdir(path):
        check_is_file(path)
    if not options.files and (live := live_source(path)):
        return [live]
    paths = folder_files(path) if path.is_dir() else [path]
    paths = _without_pipelines(paths, diagnostics) if path.is_dir() else paths
    archives = [file for file in paths if file.suffix.lower() == ".zip"]
    sources = [file_source(file) for file in paths]
    # An archive that lies beside corpus files has most likely been unpacked there.
    if archives and all(map(_is_paperwork, sources)):
        sources = [member for file in archives for member in archive_sources(file, open_archives)]
    sources = _requested(path, _with_brat_texts(path, sources, diagnostics), options)
    if path.is_dir() or archives:
        sources = _corpus_files(path, sources, options, diagnostics)
    if not sources:
        raise CorpusError(f"{path}: holds no corpus files.")
    return sources


def _without_pipelines(paths: list[Path], diagnostics: Diagnostics) -> list[Path]:
    folders = [x.parent for x in paths if x.name == "meta.json" and (x.parent / "vocab").is_dir()]
    for folder in folders:
        diagnostics.warn("Folders skipped as saved pipelines", str(folder))
    return [path for path in paths if not any(map(path.is_relative_to, folders))]


def _with_brat_texts(path: Path, sources: list[Source], diagnostics: Diagnostics) -> list[Source]:
    """Pair each .ann file with the .txt of the same name. Naming either of the two is enough."""
    if path.is_file() and path.suffix in (".ann", ".txt"):
        pair = [path.with_suffix(suffix) for suffix in (".ann", ".txt")]
        sources = list(map(file_source, pair)) if all(x.is_file() for x in pair) else sources
    texts = {source.path: source for source in sources if source.path.suffix == ".txt"}
    paired = {
        source: texts.pop(source.path.with_suffix(".txt"))
        for source in sources
        if source.path.suffix == ".ann" and source.path.with_suffix(".txt") in texts
    }
    if not paired:
        return sources
    for text in texts.values():
        diagnostics.warn(
            "Texts skipped because they have no .ann file", text.name, harm=Severity.LOSS
        )
    return [replace(x, companion=paired.get(x)) for x in sources if x.path.suffix != ".txt"]


def _requested(path: Path, sources: list[Source], options: ReadOptions) -> list[Source]:
    if options.files:
        pattern = str(options.files).lower().removesuffix(".gz")
        sources = [
            source for source in sources if pattern.strip("./") and source.path.match(pattern)
        ]
        if not sources:
            raise CorpusError(f"{path}: no file matches --files {quote(options.files)}.")
    if options.articles is not None:
        sources = [source for source in sources if article_number(source) in options.articles]
        if not sources:
            raise CorpusError(
                f"{path}: no file is in --sections {options.sections}. "
                "Treebank files are named like wsj_2301.mrg, for section 23."
            )
    return sources


def _corpus_files(
    path: Path, sources: list[Source], options: ReadOptions, diagnostics: Diagnostics
) -> list[Source]:
    def skip(reason: str, unwanted: Callable[[Source], bool]) -> None:
        for source in filter(unwanted, sources):
            diagnostics.warn(f"Files skipped {reason}", source.name)
        sources[:] = [source for source in sources if not unwanted(source)]

    if not options.files:
        skip("as documentation, code or archives", _is_paperwork)
    if options.format:
        wants_docbin = options.format == "docbin"
        skip("as another format", lambda s: (s.path.suffix == ".spacy") != wants_docbin)
    if len({source.path.suffix == ".spacy" for source in sources}) > 1:
        raise CorpusError(
            f"{path}: holds both .spacy files and others, perhaps of the same text. "
            "Choose with --format or --files."
        )
    # Treebanks ship each text several times: parsed, tagged and raw.
    for suffix in (".pos", ".mrg") if options.format == "pos" else (".conllu", ".mrg", ".pos"):
        stems = {source.path.stem for source in sources if source.path.suffix == suffix}
        skip(f"as copies of a {suffix} file", _is_copy_of(suffix, stems))
    return sources


def _is_copy_of(suffix: str, stems: set[str]) -> Callable[[Source], bool]:
    copies = {".mrg", ".pos", ".prd", ".txt", ""} - {suffix}
    return lambda source: source.path.stem in stems and source.path.suffix in copies


def _is_paperwork(source: Source) -> bool:
    return source.path.suffix in _NOT_CORPORA or bool(_PAPERWORK.match(source.path.name))
