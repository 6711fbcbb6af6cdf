"""spaCy's console logger, with a line that says which kind of input the scores are for."""

import sys
from collections.abc import Callable
from typing import IO, Any

from spacy.language import Language
from spacy.util import dot_to_object, registry

GUIDED_CORPUS_READER = "spacy_guided.Corpus.v1"


def console_logger_v1(progress_bar: bool = False) -> Callable[..., Any]:
    """Make spaCy's console logger, with a first line on whether raw text or gold tokens are scored.

    progress_bar (bool): Whether to show a progress bar between evaluations.
    RETURNS (Callable): The function with which `spacy train` sets up the logger.
    """
    set_up_table = registry.loggers.get("spacy.ConsoleLogger.v2")(progress_bar=progress_bar)

    def set_up(nlp: Language, stdout: IO[str] = sys.stdout, stderr: IO[str] = sys.stderr) -> Any:
        config = nlp.config.interpolate()
        corpus = dot_to_object(config, config["training"]["dev_corpus"])
        if corpus.get("optional") and corpus.get("path") is None:
            stdout.write("There is no dev data, so the scores are 0 and the last model is kept.\n")
        else:
            stdout.write(f"The scores are for the dev data, from {_describe_input(corpus)}.\n")
        return set_up_table(nlp, stdout, stderr)

    return set_up


def _describe_input(corpus: dict[str, Any]) -> str:
    if corpus.get("@readers") != GUIDED_CORPUS_READER:
        return f"the tokens that {corpus.get('@readers')} gives"
    if corpus.get("gold_preproc"):
        return "gold tokens and sentences"
    return "gold tokens" if corpus.get("gold_tokens", True) else "raw text"
