"""Choosing which files of a folder or an archive to read."""

import os
import re
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from ..errors import CorpusError, quote
from ..storage.live_folder import live_folder_source
from ..storage.sources import Source, archive_sources, check_is_file, file_source, find_files
from .diagnostics import Diagnostics, Severity
from .options import ReadOptions
from .schemes import is_span_label

_MAX_FILES_TO_PAIR, _BYTES_SAMPLED = 1000, 8192
_TREEBANK_FILE_STEM = re.compile(r"[a-z]+_(\d{4})")
_DOCUMENTATION_NAME = re.compile(r"(readme|licen[cs]e|copying|changelog|contributing|citation)\b")
_NON_CORPUS_SUFFIXES = frozenset(
    {".md", ".rst", ".pdf", ".html", ".xml", ".py", ".sh", ".log", ".cfg", ".yml", ".yaml", ".zip"}
    | {".conf", ".ini", ".properties"}
)


def treebank_file_number(source: Source) -> int | None:
    """The number in a Penn Treebank file name, such as 2301 for wsj_2301.mrg, or None."""
    match = _TREEBANK_FILE_STEM.fullmatch(source.path.stem)
    return int(match[1]) if match else None


def choose_sources(
    paths: Sequence[Path], options: ReadOptions, diagnostics: Diagnostics, open_archives: ExitStack
) -> list[Source]:
    """List the corpus files to read. A file that is reached twice is listed once.

    paths (Sequence[Path]): Files, folders and zip archives.
    open_archives (ExitStack): Keeps the archives open until the caller has read the files.
    RETURNS (list[Source]): The files. A file of labels has its text file as its `companion`.
    """
    chosen: dict[Path, Source] = {}
    for path in paths:
        for source in _find_sources(path, options, diagnostics, open_archives):
            if chosen.setdefault(Path(source.name).resolve(), source) is not source:
                diagnostics.warn("Files that are named twice, read once", source.name)
    return _pair_label_files(list(chosen.values()), diagnostics)


def are_lines_of_labels(lines: Sequence[str]) -> bool:
    """Whether the lines hold only span labels, such as "O B-PER O", and no words."""
    labels = " ".join(lines).split()
    return len(labels) > len(lines) and all(map(is_span_label, labels))


def _pair_label_files(sources: list[Source], diagnostics: Diagnostics) -> list[Source]:
    """Pair each file of labels with a sibling file whose lines have the same numbers of words."""
    if not 1 < len(sources) <= _MAX_FILES_TO_PAIR:
        return sources
    samples = {source: _read_first_lines(source) for source in sources if not source.companion}
    lengths = {source: [len(line.split()) for line in lines] for source, lines in samples.items()}
    label_files = [source for source, lines in samples.items() if are_lines_of_labels(lines)]
    paired: dict[Source, Source] = {}
    class_files: set[Source] = set()
    for labels in label_files:
        folder = labels.path.parent
        siblings = [x for x in samples if x.path.parent == folder and x not in label_files]
        for other in siblings:
            pairs = list(zip(lengths[labels], lengths[other], strict=False))
            if sum(n_labels == n_words for n_labels, n_words in pairs) > 0.8 * len(pairs):
                paired.setdefault(labels, other)
        class_files.update(x for x in siblings if labels in paired and set(lengths[x]) == {1})
    for source in class_files - set(paired.values()):
        diagnostics.warn("Files skipped as holding one class for each sentence", source.name)
    unwanted = class_files | set(paired.values())
    return [replace(x, companion=paired.get(x, x.companion)) for x in sources if x not in unwanted]


def _read_first_lines(source: Source) -> list[str]:
    """The complete lines in the first few kilobytes of a file."""
    with source.open() as raw:
        start = raw.read(_BYTES_SAMPLED)
    encoding = "utf-16" if start[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    lines = start.decode(encoding, "replace").splitlines()
    return lines[:-1] if len(start) == _BYTES_SAMPLED else lines


def _find_sources(
    path: Path, options: ReadOptions, diagnostics: Diagnostics, open_archives: ExitStack
) -> list[Source]:
    """List the corpus files in one file, folder or archive."""
    if not os.path.isdir(path):
        check_is_file(path)
    if not options.files and (live := live_folder_source(path)):
        return [live]
    paths = _skip_saved_pipelines(find_files(path), diagnostics) if path.is_dir() else [path]
    archives = [file for file in paths if file.suffix.lower() == ".zip"]
    sources = [file_source(file) for file in paths]
    # An archive that lies beside corpus files has most likely been unpacked there.
    if archives and all(map(_is_non_corpus, sources)):
        sources = [member for file in archives for member in archive_sources(file, open_archives)]
    sources = _filter_by_options(path, _pair_brat_files(path, sources, diagnostics), options)
    if path.is_dir() or archives:
        sources = _keep_corpus_files(path, sources, options, diagnostics)
    if not sources:
        raise CorpusError(f"{path}: holds no corpus files.")
    return sources


def _skip_saved_pipelines(paths: list[Path], diagnostics: Diagnostics) -> list[Path]:
    """Drop the paths that are inside a saved spaCy pipeline, with a warning."""
    folders = [x.parent for x in paths if x.name == "meta.json" and (x.parent / "vocab").is_dir()]
    for folder in folders:
        diagnostics.warn("Folders skipped as saved pipelines", str(folder))
    return [path for path in paths if not any(map(path.is_relative_to, folders))]


def _pair_brat_files(path: Path, sources: list[Source], diagnostics: Diagnostics) -> list[Source]:
    """Pair each brat .ann file with the .txt of the same name. Naming either file is enough."""
    if path.is_file() and path.suffix in (".ann", ".txt"):
        pair = [path.with_suffix(suffix) for suffix in (".ann", ".txt")]
        sources = list(map(file_source, pair)) if all(x.is_file() for x in pair) else sources
    texts = {source.path: source for source in sources if source.path.suffix == ".txt"}
    ann_files = {x: x.path.with_suffix(".txt") for x in sources if x.path.suffix == ".ann"}
    paired = {source: texts.pop(txt) for source, txt in ann_files.items() if txt in texts}
    if not paired:
        return sources
    for text in texts.values():
        problem = "Texts skipped because they have no .ann file"
        diagnostics.warn(problem, text.name, severity=Severity.LOSS)
    return [replace(x, companion=paired.get(x)) for x in sources if x.path.suffix != ".txt"]


def _filter_by_options(path: Path, sources: list[Source], options: ReadOptions) -> list[Source]:
    """Keep the files that match the `--files` and `--sections` options."""
    if options.files:
        pattern = str(options.files).lower().removesuffix(".gz")
        sources = [x for x in sources if pattern.strip("./") and x.path.match(pattern)]
        if not sources:
            raise CorpusError(f"{path}: no file matches --files {quote(options.files)}.")
    if (numbers := options.treebank_numbers) is not None:
        sources = [source for source in sources if treebank_file_number(source) in numbers]
        if not sources:
            raise CorpusError(
                f"{path}: no file is in --sections {options.sections}. "
                "Treebank files are named like wsj_2301.mrg, for section 23."
            )
    return sources


def _keep_corpus_files(
    path: Path, sources: list[Source], options: ReadOptions, diagnostics: Diagnostics
) -> list[Source]:
    """Drop documentation, files of another format and duplicate treebank files, with warnings."""

    def skip(reason: str, unwanted: Callable[[Source], bool]) -> None:
        for source in filter(unwanted, sources):
            diagnostics.warn(f"Files skipped {reason}", source.name)
        sources[:] = [source for source in sources if not unwanted(source)]

    if not options.files:
        skip("as documentation, code or archives", _is_non_corpus)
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
        skip(f"as copies of a {suffix} file", _make_copy_filter(suffix, stems))
    return sources


def _make_copy_filter(suffix: str, stems: set[str]) -> Callable[[Source], bool]:
    """Make a predicate for treebank files that repeat a `suffix` file with one of the `stems`."""
    copies = {".mrg", ".pos", ".prd", ".txt", ""} - {suffix}
    return lambda source: source.path.stem in stems and source.path.suffix in copies


def _is_non_corpus(source: Source) -> bool:
    """Whether the file's name marks it as documentation, code, configuration or an archive."""
    path = source.path
    return path.suffix in _NON_CORPUS_SUFFIXES or bool(_DOCUMENTATION_NAME.match(path.name))
