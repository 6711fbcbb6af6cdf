"""`python -m spacy_guided convert`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ..corpora.findings import CorpusError, Findings
from ..corpora.options import DELIMITERS, FORMATS, ROLES, SCHEMES, ReadOptions
from ..errors import printable
from ..storage.files import write_whole


def _flag(name: str, help: str) -> Any:
    return typer.Option(name, help=help, show_default=False)


def convert(
    source: Annotated[Path, typer.Argument(help="A file, a folder, or a .zip or .gz file.")],
    output: Annotated[Path, typer.Argument(help="The .spacy file to write.")],
    format: Annotated[str | None, _flag("--format", f"One of {', '.join(FORMATS)}.")] = None,
    encoding: Annotated[str | None, _flag("--encoding", "Such as utf-8 or cp1251.")] = None,
    columns: Annotated[
        str | None,
        _flag("--columns", f"Each column's role, as in word,tag,_,ent. From: {', '.join(ROLES)}."),
    ] = None,
    delimiter: Annotated[
        str | None, _flag("--delimiter", f"One of {', '.join(DELIMITERS)}.")
    ] = None,
    header_line: Annotated[
        int | None, _flag("--header-line", "The line number of a table's header; 0 for none.")
    ] = None,
    scheme: Annotated[str | None, _flag("--scheme", f"One of {', '.join(SCHEMES)}.")] = None,
    blank_is_outside: Annotated[
        bool, _flag("--blank-is-outside", "Read a blank entity label as O, not as unannotated.")
    ] = False,
    lang: Annotated[
        str | None, _flag("--lang", "The language whose tokenizer splits JSON Lines text.")
    ] = None,
    sentences_per_doc: Annotated[
        int | None,
        _flag("--sentences-per-doc", "Group this many sentences, whatever the file marks."),
    ] = None,
    tag_with_morph: Annotated[
        bool, _flag("--tag-with-morph", "Make each tag from XPOS and FEATS, joined by |.")
    ] = False,
    files: Annotated[
        str | None, _flag("--files", "Read only the files that match, as in '*train*'.")
    ] = None,
    sections: Annotated[
        str | None,
        _flag("--sections", "Treebank sections, as in 0-18, or file numbers, as in 0001-0159."),
    ] = None,
    part: Annotated[
        str | None, _flag("--part", "A range of the documents in percent, as in 0-80.")
    ] = None,
    split_contractions: Annotated[
        bool, _flag("--split-contractions", 'Read "del" as the two words "de el".')
    ] = False,
) -> None:
    """Convert an annotated corpus to a .spacy file. Flags override what is found in the files."""
    # Imported late, so that --help does not wait for spaCy.
    from spacy.tokens import DocBin
    from spacy.tokens.doc import DOCBIN_ALL_ATTRS
    from spacy.vocab import Vocab

    from ..corpora.loading import load
    from ..corpora.summary import Summary

    options = ReadOptions(
        format=format,
        encoding=encoding,
        columns=columns,
        delimiter=delimiter,
        header_line=header_line,
        scheme=scheme,
        blank_is_outside=blank_is_outside,
        lang=lang,
        sentences_per_doc=sentences_per_doc,
        tag_with_morph=tag_with_morph,
        files=files,
        sections=sections,
        part=part,
        split_contractions=split_contractions,
    )
    if output.suffix != ".spacy" or output.is_dir():
        raise CorpusError(f"{output}: the output must be a file whose name ends in .spacy.")
    if output.exists() and output.resolve().is_relative_to(source.resolve()):
        raise CorpusError(f"{output}: is part of the input. Delete it, or write elsewhere.")

    findings, summary = Findings(), Summary()
    # A stored norm would override the one that the training pipeline's language gives each word.
    attributes = [name for name in DOCBIN_ALL_ATTRS if name != "NORM"]
    doc_bin = DocBin(attributes, store_user_data=True)
    for doc in load(source, Vocab(), options, findings):
        summary.add(doc)
        # Given unknown spaces, spaCy's commands would skip the tokenizer and flatter the scores.
        doc.has_unknown_spaces = False
        doc_bin.add(doc)
    write_whole(output, doc_bin.to_bytes())
    for line in summary.lines(findings):
        typer.echo(line)
    for warning in findings.warnings():
        typer.echo(f"Warning: {warning}", err=True)
    typer.echo(printable(f"Wrote {output}"))
