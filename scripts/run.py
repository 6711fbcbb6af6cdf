"""Run a job in the project's own environment, which is made on first use.

    python3 scripts/run.py demo             train on the sample, and label some text
    python3 scripts/run.py test [FLAGS]     pytest, which takes the flags
    python3 scripts/run.py lint             the linters and mypy

The environment is `.venv`, or the folder that GUIDED_VENV names. This needs only Python itself.
"""

from __future__ import annotations  # so that an old Python gets as far as the message

import os
import subprocess
import sys
import venv
from collections.abc import Iterable
from hashlib import sha256
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
KERNEL = ROOT / "spacy_guided/kernel"
ENVIRONMENT = Path(os.environ.get("GUIDED_VENV", ROOT / ".venv")).resolve()
PROGRAMS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")
DEMO = "training/sample"
DEMO_TEXT = "Marie Curie moved from Warsaw to Paris, and later visited the United States."


def run(program: str, *arguments: str | Path) -> None:
    path = os.pathsep.join([str(PROGRAMS), os.environ.get("PATH", "")])
    command = [PROGRAMS / program, *arguments]
    if status := subprocess.call(command, cwd=ROOT, env=os.environ | {"PATH": path}):
        sys.exit(status)


def kernel_files(*suffixes: str) -> list[Path]:
    return sorted(path for path in KERNEL.rglob("*") if path.suffix in suffixes)


def digest(paths: Iterable[Path]) -> str:
    return sha256(b"".join([bytes(ROOT), *(path.read_bytes() for path in paths)])).hexdigest()


def is_installed(name: str, state: str) -> bool:
    stamp = ENVIRONMENT / f"installed-{name}"
    return stamp.exists() and stamp.read_text() == state


def install(name: str, state: str, *requirement: str) -> None:
    run("python", "-m", "pip", "install", "-q", "--disable-pip-version-check", *requirement)
    (ENVIRONMENT / f"installed-{name}").write_text(state)


def set_up(extra: str) -> None:
    if sys.version_info < (3, 10):  # noqa: UP036
        sys.exit("spacy-guided needs Python 3.10 or later.")
    if not any(PROGRAMS.glob("pip*")):
        venv.create(ENVIRONMENT, with_pip=True, symlinks=os.name != "nt")
    sources = [ROOT / "pyproject.toml", ROOT / "setup.py", *kernel_files(".pyx", ".pxd", ".h")]
    state = digest(sources)
    is_built = len(kernel_files(".so", ".pyd")) >= len(kernel_files(".pyx"))
    if not is_built or not is_installed("plugin", state):
        print(f"Installing into {ENVIRONMENT}. Compiling takes a few minutes, once.", flush=True)
        install("plugin", state, "--editable", ".")
    if not is_installed(extra, state):
        # By its name, which is installed by now. By its path, pip would compile the kernel again.
        install(extra, state, f"spacy-guided[{extra}]")


def demo() -> None:
    set_up("clusters")
    run("spacy-guided", "train", "assets/sample/export.jsonl", "--output", DEMO, "--overwrite")
    print(f"\n{DEMO_TEXT}", flush=True)
    run("spacy-guided", "label", f"{DEMO}/model-best", "--text", DEMO_TEXT)


def test(*flags: str) -> None:
    set_up("test")
    run("pytest", *flags)


def lint() -> None:
    set_up("lint")
    run("ruff", "check", ".")
    run("ruff", "format", "--check", ".")
    run("cython-lint", *kernel_files(".pyx", ".pxd"))
    run("lint-imports", "--no-cache")
    run("mypy")


if __name__ == "__main__":
    job, *flags = sys.argv[1:] or [""]
    if job == "test":
        test(*flags)
    elif job in ("demo", "lint") and not flags:
        {"demo": demo, "lint": lint}[job]()
    else:
        sys.exit(__doc__)
