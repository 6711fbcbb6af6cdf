"""Loading a pipeline that a user names, and the code that it needs."""

import re
from pathlib import Path

import spacy
from spacy.language import Language

from ..errors import GuidedError, printable


def import_code(code: Path | str | None) -> None:
    """Import the user's Python file from `--code`, if there is one, to register its functions."""
    if code is not None:
        if not Path(code).is_file() or Path(code).suffix != ".py":
            raise GuidedError(printable(f"{code} is not a Python file. Check --code."))
        spacy.util.import_file("python_code", code)


def get_install_advice(name: str) -> str | None:
    """Advice on downloading a pipeline, or None unless its name looks like one of spaCy's."""
    is_spacys = re.fullmatch(r"[a-z]{2,3}_(core|dep|ent|sent)_[a-z]+_(sm|md|lg|trf)", name)
    return f"Install it with: python -m spacy download {name}" if is_spacys else None


def is_pipeline_folder(path: Path) -> bool:
    """Whether a folder holds a pipeline, or the results of training one."""
    return (path / "config.cfg").is_file() or (path / "model-best").is_dir()


def load_pipeline(model: str) -> Language:
    """Load a spaCy pipeline from a folder, a package or "blank:LANG", with a helpful error."""
    folder = Path(model)
    is_named = model.startswith("blank:") or (folder.name == model and spacy.util.is_package(model))
    if not is_named and not all((folder / name).is_file() for name in ("config.cfg", "meta.json")):
        best = folder / "model-best"
        advice = f"Try {best}." if best.is_dir() else get_install_advice(model)
        advice = advice or "Name a folder that holds a config.cfg."
        raise GuidedError(printable(f"{model} is not a saved or installed pipeline. {advice}"))
    return spacy.load(model)
