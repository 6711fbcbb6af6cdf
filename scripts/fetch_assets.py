"""Fetch the assets of project.yml, and stop unless each has its checksum.

`spacy project assets` succeeds even after a 404 or a wrong checksum, and keeps the bad file.
"""

import hashlib
import sys
from collections.abc import Iterator
from http.client import HTTPException
from pathlib import Path
from urllib.request import urlopen

import srsly
import typer

from spacy_guided.storage.files import write_atomic

DOWNLOADS = Path("assets/downloads")
LITBANK = (
    "https://raw.githubusercontent.com/dbamman/litbank/"
    "3e50db0ffc033d7ccbb94f4d88f6b99210328ed8/entities/brat/"
)


def checksum(content: bytes) -> str:
    return hashlib.md5(content, usedforsecurity=False).hexdigest()


def read(source: str) -> bytes:
    if "://" not in source:
        return Path(source).expanduser().read_bytes()
    with urlopen(source, timeout=60) as response:
        return response.read()


def litbank_assets() -> Iterator[dict[str, str]]:
    """Too many for project.yml. Of every ten texts by name, the 5th is dev and the 10th is test."""
    for line in Path("assets/litbank.md5").read_text(encoding="utf-8").splitlines():
        md5, name = line.split(" ", 1)
        url = LITBANK + name.partition("/")[2]
        yield {"dest": f"{DOWNLOADS}/litbank/{name}", "url": url, "checksum": md5}


def main(
    mirror: str = typer.Option("", help="A folder or URL laid out as assets/downloads."),
    litbank: bool = typer.Option(False, help="Fetch LitBank instead."),
) -> None:
    for asset in litbank_assets() if litbank else srsly.read_yaml("project.yml")["assets"]:
        target = Path(asset["dest"])
        if target.exists() and checksum(target.read_bytes()) == asset["checksum"]:
            continue
        target.unlink(missing_ok=True)
        in_mirror = f"{mirror.rstrip('/')}/{target.relative_to(DOWNLOADS).as_posix()}"
        source = in_mirror if mirror else asset["url"]
        try:
            content = read(source)
        except (OSError, HTTPException) as error:
            sys.exit(f"Cannot fetch {source}: {error}. To use a local copy, set --vars.mirror.")
        if checksum(content) != asset["checksum"]:
            sys.exit(
                f"{source} is corrupt or has changed: its MD5 checksum is {checksum(content)}, "
                f"not {asset['checksum']}. It was not kept."
            )
        write_atomic(target, content)
        print(f"Fetched {target}")


if __name__ == "__main__":
    typer.run(main)
