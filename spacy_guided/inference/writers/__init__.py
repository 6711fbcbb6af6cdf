"""One module for each kind of output."""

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
