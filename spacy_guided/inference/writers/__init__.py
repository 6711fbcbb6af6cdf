"""The output formats of the `label` command, with a writer class for each."""

from .base import Writer
from .conll import ColumnWriter, ConlluWriter
from .docbin import DocBinWriter
from .jsonl import JsonLinesWriter
from .page import PageWriter
from .rows import CsvWriter, ExcelWriter, TextWriter
from .tasks import BratWriter, DoccanoWriter, LabelStudioWriter

WRITERS: dict[str, type[Writer]] = {
    "jsonl": JsonLinesWriter,
    "csv": CsvWriter,
    "xlsx": ExcelWriter,
    "label-studio": LabelStudioWriter,
    "doccano": DoccanoWriter,
    "brat": BratWriter,
    "conll": ColumnWriter,
    "conllu": ConlluWriter,
    "spacy": DocBinWriter,
    "html": PageWriter,
    "text": TextWriter,
}
