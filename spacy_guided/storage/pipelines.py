"""Loading a pipeline that a user names, and the code that it needs."""

import re
from pathlib import Path

import spacy
from spacy.language import Language

from ..errors import GuidedError, printable


def import_code(code: Path | str | None) -> None:
    if code is not None:
        if not Path(code).is_file() or Path(code).suffix != ".py":
            raise GuidedError(printable(f"{code} is not a Python file. Check --code."))
        spacy.util.import_file("python_code", code)


def how_to_install(name: str) -> str | None:
    """Advice on installing a pipeline, if its name looks like one of spaCy's own."""
    is_spacys = re.fullmatch(r"[a-z]{2,3}_(core|dep|ent|sent)_[a-z]+_(sm|md|lg|trf)", name)
    return f"Install it with: python -m spacy download {name}" if is_spacys else None


def load_pipeline(model: str) -> Language:
    folder = Path(model)
    is_named = model.startswith("blank:") or (folder.name == model and spacy.util.is_package(model))
    if not (folder / "config.cfg").is_file() or not (folder / "meta.json").is_file():
        best = folder / "model-best"
        advice = f"Try {best}." if best.is_dir() else how_to_install(model)
        advice = advice or "Name a folder that holds a config.cfg."
        if not is_named:
            raise GuidedError(printable(f"{model} is not a saved or installed pipeline. {advice}"))
    return spacy.load(model)
