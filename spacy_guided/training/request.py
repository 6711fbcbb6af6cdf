"""The arguments of one `train` run, from command-line flags or from Python keywords."""

import sys
from dataclasses import dataclass, fields
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ..corpora.in_memory import CorpusInput, InMemoryCorpus, to_corpus_input
from ..corpora.options import ReadOptions
from ..errors import Echo, GuidedError, check_choice, quote
from ..features.resources.list_files import read_lines
from ..features.resources.vectors.sources import check_source, find_encoder
from .distillation.teachers import check_teacher
from .options import TrainOptions
from .saving.folder import check_output


@dataclass
class TrainRequest:
    """The arguments of one `train` run, which are validated before any data is read.

    data (CorpusInput | None): The gold data, or None if a teacher gives all the labels.
    reading (ReadOptions): How to read the data files. Its `lang` is the pipeline's language.
    echo (Callable[[str], None]): Prints one line for the user.
    command (list[str] | None): The words of the command line without its output, if there is one.
    """

    data: CorpusInput | None
    output: Path | None
    dev: CorpusInput | None
    test: CorpusInput | None
    options: TrainOptions
    reading: ReadOptions
    echo: Echo
    command: list[str] | None = None

    def __post_init__(self) -> None:
        options = self.options
        if self.output is not None:
            files = [
                x for x in (self.data, self.dev, self.test) if not isinstance(x, InMemoryCorpus)
            ]
            inputs = [path for paths in files for path in paths or ()]
            vectors = options.vectors and (find_encoder(options.vectors) or options.vectors)
            inputs += [Path(path) for path in (options.base, options.teacher, vectors) if path]
            inputs += [*options.term_files, *options.unlabelled_paths]
            check_output(self.output, options.overwrite, inputs)
        elif options.wheel or options.config_only:
            raise GuidedError("A wheel or a config needs an output folder.")
        if options.wheel and options.config_only:
            raise GuidedError("--config-only trains nothing, so there is nothing for --wheel.")
        if options.config_only and (any(options.targets) or options.unlabelled):
            raise GuidedError("--precision, --recall and --unlabelled cannot be --config-only.")
        if options.teacher and not options.unlabelled:
            raise GuidedError("A --teacher needs raw text to label. Give --unlabelled.")
        if self.data is None:
            self._check_has_teacher()
        if options.teacher or (options.unlabelled and self.data is not None):
            check_teacher(options.teacher)
        for path in options.term_files:
            read_lines(path, "term")
        if options.vectors is not None:
            check_source(options.vectors)

    def _check_has_teacher(self) -> None:
        options = self.options
        if not options.unlabelled or not (options.teacher or options.terms or options.rule):
            raise GuidedError(
                "There are no labels to learn. Give labelled DATA, or raw text and a teacher:\n"
                "    --unlabelled texts/ --teacher MODEL\n"
                "    --unlabelled texts/ --terms PER.txt --terms ORG.txt\n"
                "To start annotating, run: spacy-guided label texts/ --choose 100 -o first.xlsx"
            )
        if any(options.targets) and not self.dev:
            raise GuidedError("--precision and --recall need gold labels. Give DATA or --dev.")

    @classmethod
    def from_keywords(
        cls, data: Any, output: Any, dev: Any, test: Any, quiet: bool, keywords: dict[str, Any]
    ) -> "TrainRequest":
        """Create a request from the arguments of `spacy_guided.train`."""
        if not isinstance(output, str | PathLike | None):
            raise GuidedError(f"Set 'output' to the path of a folder, not {quote(output)}.")
        names = [field.name for field in fields(TrainOptions)]
        for name in keywords:
            check_choice("option", name, [*names, *(field.name for field in fields(ReadOptions))])
        # A grid search, or a data frame, gives NumPy's numbers and booleans.
        keywords = {k: v.item() if isinstance(v, np.generic) else v for k, v in keywords.items()}
        for name in ("base", "vectors", "teacher"):
            if keywords.get(name) is not None:
                keywords[name] = str(keywords[name])
        options = TrainOptions(**{name: keywords.pop(name) for name in names if name in keywords})
        return cls(
            None if data is None else to_corpus_input(data, "data"),
            None if output is None else Path(output),
            None if dev is None else to_corpus_input(dev, "dev"),
            None if test is None else to_corpus_input(test, "test"),
            options,
            ReadOptions(**keywords),
            (lambda line: None) if quiet else _print_escaped,
        )


def _print_escaped(line: str) -> None:
    """Print a line, escaping any characters that the encoding of the caller's stdout lacks."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    print(line.encode(encoding, "backslashreplace").decode(encoding))
