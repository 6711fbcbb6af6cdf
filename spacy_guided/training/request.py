"""What a user asks of `train`, by flags or by keywords."""

import sys
from collections.abc import Callable
from dataclasses import dataclass, fields
from os import PathLike
from pathlib import Path
from typing import Any

from ..corpora.options import ReadOptions
from ..errors import GuidedError, check_choice
from .options import TrainOptions
from .output import check_output


@dataclass
class Request:
    data: Path
    output: Path | None
    dev: Path | None
    test: Path | None
    options: TrainOptions
    reading: ReadOptions  # its `lang` is the pipeline's
    say: Callable[[str], None]

    def __post_init__(self) -> None:
        options = self.options
        if self.output is not None:
            named = (self.data, self.dev, self.test, options.base, options.vectors)
            inputs = [Path(path) for path in named if path is not None]
            check_output(self.output, options.overwrite, inputs)
        elif options.wheel or options.config_only:
            raise GuidedError("A wheel or a config needs an output folder.")
        if options.wheel and options.config_only:
            raise GuidedError("--config-only trains nothing, so there is nothing for --wheel.")

    @classmethod
    def from_keywords(
        cls, places: dict[str, Any], keywords: dict[str, Any], quiet: bool
    ) -> "Request":
        for name, place in places.items():
            if not isinstance(place, str | PathLike) and (place is not None or name == "data"):
                raise GuidedError(
                    f"Set '{name}' to a path. Save Docs in a DocBin to train on them."
                )
        paths: dict[str, Any] = {name: None if x is None else Path(x) for name, x in places.items()}
        own = [field.name for field in fields(TrainOptions)]
        for name in keywords:
            check_choice("option", name, [*own, *(field.name for field in fields(ReadOptions))])
        for name in ("base", "vectors"):
            if keywords.get(name) is not None:
                keywords[name] = str(keywords[name])
        options = TrainOptions(**{name: keywords.pop(name) for name in own if name in keywords})
        say = (lambda line: None) if quiet else _print
        return cls(**paths, options=options, reading=ReadOptions(**keywords), say=say)


def _print(line: str) -> None:
    """The stream is the caller's, and its encoding may lack a label's characters."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    print(line.encode(encoding, "backslashreplace").decode(encoding))
