"""The compiled inner loops. They take and return arrays, and do not import spaCy. Private."""

from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path

from ..errors import GuidedError


class KernelNotBuilt(GuidedError, ImportError):
    """The Cython extensions are not compiled for this Python."""


def _check_built(kernel: Path) -> None:
    """Raise an error unless every Cython source file has been compiled.

    Python looks in the working folder first, so an unbuilt clone hides an installed copy.
    """
    for source in kernel.rglob("*.pyx"):
        if not any(source.with_suffix(suffix).exists() for suffix in EXTENSION_SUFFIXES):
            raise KernelNotBuilt(
                f"Python is using spacy_guided from the source in {kernel.parents[1]}, whose "
                f"kernel is not compiled for this Python. Run `pip install -e .` there. If you "
                f"have installed the plugin already, run your command from another folder."
            )


_check_built(Path(__file__).parent)
