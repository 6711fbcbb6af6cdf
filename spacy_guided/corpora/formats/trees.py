"""Bracketed parse trees, as in Penn Treebank `.mrg` files. Only the words and tags are kept."""

import re
from collections.abc import Iterator

from ...errors import quote
from ..containers.text_file import TextFile
from ..file_choice import treebank_file_number
from ..sentences import Sentence
from .slash import tagged_sentence

MAX_TREE_DEPTH = 1000
_BRACKET_OR_ATOM = re.compile(r"[()]|[^() \t]+")
_EMPTY_ELEMENT_TAG = "-NONE-"


def read_trees(file: TextFile) -> Iterator[Sentence]:
    """Read one tagged sentence from each bracketed parse tree in a file."""
    starts_doc = treebank_file_number(file.source) is not None
    for pairs in _leaves_by_tree(file):
        yield tagged_sentence(pairs, starts_doc)
        starts_doc = False


def _leaves_by_tree(file: TextFile) -> Iterator[list[tuple[str, str]]]:
    """Yield the (word, tag) pairs of each parse tree, without empty elements."""
    pairs: list[tuple[str, str]] = []
    atoms: list[str] = []  # The text since the last bracket.
    last_bracket = ")"
    depth = first_line = 0
    for number, line in file.lines():
        if depth == 0 and line.startswith(("*x*", "#")):  # The copyright notice, or a comment.
            continue
        for match in _BRACKET_OR_ATOM.finditer(line.strip()):
            piece = match[0]
            if depth == 0 and piece != "(":
                raise file.error(number, f"{quote(piece)} stands outside any tree.")
            if piece not in ("(", ")"):
                atoms.append(piece)
                if last_bracket == ")" or len(atoms) > 2:
                    raise file.error(number, f"the word {quote(piece)} has no tag of its own.")
                continue
            if piece == "(":
                if len(atoms) == 2:
                    raise file.error(number, f"the word {quote(atoms[1])} has no tag of its own.")
                if depth == 0:
                    first_line = number
                depth += 1
                if depth > MAX_TREE_DEPTH:
                    raise file.error(number, f"brackets nest more than {MAX_TREE_DEPTH:,} deep.")
            else:
                if len(atoms) == 1:
                    raise file.error(number, f"({atoms[0][:60]}) needs both a tag and a word.")
                if atoms and atoms[0] != _EMPTY_ELEMENT_TAG:
                    pairs.append((atoms[1], atoms[0]))
                depth -= 1
                if depth == 0:
                    if pairs:
                        yield pairs
                    else:
                        file.warn(first_line, "Trees with no words, skipped")
                    pairs = []
            atoms, last_bracket = [], piece
    if depth:
        raise file.error(first_line, "the tree that starts here is never closed.")
