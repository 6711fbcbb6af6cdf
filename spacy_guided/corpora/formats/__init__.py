"""One module a format. Each text format turns a `TextFile` into `Sentence`s."""

from collections.abc import Iterator

from ..findings import CorpusError
from ..sentences import Sentence
from ..text_file import TextFile
from .conllu import read_conllu
from .detection import detect_format
from .jsonl import Tokenizer, read_jsonl
from .slash import read_pos, read_slash
from .table import read_table
from .trees import read_trees

_READERS = {"conllu": read_conllu, "slash": read_slash, "pos": read_pos, "mrg": read_trees}


def read_text_file(file: TextFile, tokenizer: Tokenizer) -> Iterator[Sentence]:
    name = file.options.format or detect_format(file)
    if name in ("columns", "csv"):
        return read_table(file)
    if file.options.roles and name != "conllu":
        raise CorpusError(
            f"{file.source.name}: --columns does not apply to the {name} format. See --format."
        )
    file.findings.found("Format", name)
    return read_jsonl(file, tokenizer) if name == "jsonl" else _READERS[name](file)
