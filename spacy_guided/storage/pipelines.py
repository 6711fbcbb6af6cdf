"""Loading a pipeline that a user names, and the code that it needs."""

from pathlib import Path

import spacy
from spacy.language import Language

from ..errors import GuidedError, printable


def import_code(code: Path | str | None) -> None:
    if code is not None:
        if not Path(code).is_file() or Path(code).suffix != ".py":
            raise GuidedError(printable(f"{code} is not a Python file. Check --code."))
        spacy.util.import_file("python_code", code)


def load_pipeline(model: str) -> Language:
    folder = Path(model)
    is_named = model.startswith("blank:") or (folder.name == model and spacy.util.is_package(model))
    if not (folder / "config.cfg").is_file() or not (folder / "meta.json").is_file():
        best = folder / "model-best"
        advice = f"Try {best}." if best.is_dir() else "Name a folder that holds a config.cfg."
        if not is_named:
            raise GuidedError(printable(f"{model} is not a saved or installed pipeline. {advice}"))
    return spacy.load(model)
