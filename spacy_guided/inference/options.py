"""The settings of the `label` command. Importing this module does not import spaCy."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ..annotation.per_type import PerType
from ..corpora.options import check_encoding
from ..errors import GuidedError, printable
from ..settings import Settings, one_of, optional, setting, whole_number

OUTPUT_SUFFIXES = ("jsonl", "csv", "xlsx", "conll", "conllu", "spacy", "html")
TOOL_FORMATS = ("label-studio", "doccano", "brat")
FORMATS = (*OUTPUT_SUFFIXES, "text", *TOOL_FORMATS)


def resolve_format(
    output: Path | None, requested: str | None, suffixes: Sequence[str], flag: str
) -> str:
    """Decide the output format: the requested one, or else the output file's suffix, or else text.

    output (Path | None): The output file, or None to print.
    requested (str | None): The format that the user named, if any.
    suffixes (Sequence[str]): The file suffixes that name a format.
    flag (str): The command-line flag that sets the format, for the error message.
    """
    if requested or output is None:
        return requested or "text"
    suffix = output.suffix.lower().removeprefix(".")
    if suffix not in suffixes:
        listed = ", ".join(f".{name}" for name in suffixes)
        raise GuidedError(printable(f"{output}: end the name in one of {listed}, or give {flag}."))
    return suffix


@dataclass(frozen=True)
class LabelOptions(Settings):
    """The command-line options of `spacy-guided label`."""

    text: str | None = setting(None, "A text to label, in place of any file.")
    field: str = setting("text", "The field of a record, or the column of a table, with the text.")
    id_field: str | None = setting(
        None, "The field or column that names a record. By default id, or else the line number."
    )
    keep: list[str] | None = setting(
        None, "A field or column of the input to copy to the output. Repeatable."
    )
    html: bool = setting(False, "The texts are HTML. Files named .html need no flag.")
    lines: bool = setting(False, "Take each line of a text file as a text of its own.")
    encoding: str | None = setting(None, "Such as utf-8 or cp1251.", optional(check_encoding))
    format: str | None = setting(
        None,
        f"The output's format, whatever its suffix: {', '.join(FORMATS)}.",
        optional(one_of(FORMATS)),
    )
    tokens: bool = setting(False, "List tokens and not spans, in CSV, HTML and printed output.")
    confidence: bool = setting(False, "Write each label's confidence.")
    threshold: list[str] | None = setting(
        None, "Drop the spans that are less sure than this, as in 0.8 or PER=0.8. Repeatable."
    )
    least_sure_first: bool = setting(False, "Sort the texts by their least sure label.")
    choose: int | None = setting(
        None,
        "Write only the N texts or passages that would teach the model most.",
        optional(whole_number(1, 10**6)),
    )
    except_: list[Path] | None = setting(
        None, "Labelled data, whose texts are left out since they are annotated. Repeatable."
    )
    workers: int = setting(1, "The number of processes that label.", whole_number(1, 1024))
    scheduler: str | None = setting(None, "The address of a Dask scheduler whose workers label.")

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "threshold", tuple(self.threshold or ()))  # a job must be hashable
        object.__setattr__(self, "except_", tuple(self.except_ or ()))
        object.__setattr__(self, "keep", tuple(dict.fromkeys(self.keep or ())))
        PerType.parse("threshold", self.threshold)
        if self.choose and self.least_sure_first:
            raise GuidedError("Give --choose or --least-sure-first, not both.")
