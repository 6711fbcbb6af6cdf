"""The settings of `label`. Importing this does not import spaCy."""

from dataclasses import dataclass

from ..corpora.options import check_encoding
from ..labels.by_type import ByType
from ..settings import Settings, one_of, optional, setting, whole_number

FORMATS = ("jsonl", "csv", "conll", "conllu", "spacy", "html", "text")


@dataclass(frozen=True)
class LabelOptions(Settings):
    text: str | None = setting(None, "A text to label, in place of any file.")
    field: str = setting("text", "The field of a record, or the column of a table, with the text.")
    id_field: str | None = setting(
        None, "The field or column that names a record. By default id, or else the line number."
    )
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
    workers: int = setting(1, "The number of processes that label.", whole_number(1, 1024))
    scheduler: str | None = setting(None, "The address of a Dask scheduler whose workers label.")

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "threshold", tuple(self.threshold or ()))  # a job must be hashable
        ByType.parse("threshold", self.threshold)
