"""Packaging the saved pipeline as a wheel, for `--wheel`."""

import shutil
import subprocess
import sys
from contextlib import redirect_stdout
from io import StringIO
from pathlib import Path
from tempfile import TemporaryDirectory

from ...errors import GuidedError


def build_wheel(model: Path, folder: Path) -> str:
    """Build a wheel of the pipeline saved at `model`, copy it to `folder`, and return its name."""
    from spacy.cli.package import package

    with TemporaryDirectory() as work:
        with redirect_stdout(StringIO()):
            package(model, Path(work), create_sdist=False, create_wheel=False, silent=True)
        (source,) = Path(work).iterdir()
        # spaCy's own build would download setuptools.
        command = [sys.executable, "-m", "build", "--wheel", "--no-isolation"]
        built = subprocess.run(command, cwd=source, capture_output=True, errors="replace")
        if built.returncode:
            raise GuidedError(f"The wheel could not be built:\n{built.stdout}{built.stderr}")
        (wheel,) = (source / "dist").glob("*.whl")
        shutil.copy(wheel, folder)
        return wheel.name
