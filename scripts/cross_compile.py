"""Compile the kernel's C++ with clang and libc++, for aarch64, and for Windows.

Build the kernel first, which writes that C++. Nothing is linked or run. On Debian it needs
clang, libc++-dev, g++-aarch64-linux-gnu and g++-mingw-w64-x86-64.
"""

import os
import shutil
import subprocess
import sys
import sysconfig
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

KERNEL = Path(__file__).parents[1] / "spacy_guided" / "kernel"
COMPILERS = {
    # Clang then warns of the extensions that MSVC lacks.
    "clang": ["clang++", "-stdlib=libc++", "-Werror=gnu", "-Werror=vla", "-Werror=c99-designator"],
    "aarch64": ["aarch64-linux-gnu-g++"],
    "windows": ["x86_64-w64-mingw32-g++-posix"],
}
# This Python's headers serve, with the facts of 64-bit Windows in place of its own pyconfig.h.
WINDOWS_CONFIG = """
#include <io.h>
#include <process.h>
#define MS_WINDOWS
#define MS_WIN64
#define NT_THREADS
#define HAVE_SSIZE_T 1
#define HAVE_DECLSPEC_DLL
#define Py_ENABLE_SHARED
#define HAVE_ERRNO_H
#define HAVE_STDDEF_H
#define HAVE_WCHAR_H
#define SIZEOF_WCHAR_T 2
#define SIZEOF_INT 4
#define SIZEOF_LONG 4
#define SIZEOF_LONG_LONG 8
#define SIZEOF_SIZE_T 8
#define SIZEOF_VOID_P 8
"""


def compiles(command: list[str], scratch: Path, source: Path) -> bool:
    includes = [f"-I{folder}" for folder in (scratch / "include", KERNEL, source.parent)]
    output = ["-c", "-o", scratch / f"{source.stem}.o"]
    return not subprocess.run([*command, "-std=c++17", *includes, *output, source]).returncode


def main() -> int:
    sources = [source.with_suffix(".cpp") for source in sorted(KERNEL.rglob("*.pyx"))]
    n_failed = 0
    for name, command in COMPILERS.items():
        with TemporaryDirectory() as scratch, ThreadPoolExecutor(os.cpu_count()) as threads:
            headers = shutil.copytree(sysconfig.get_path("include"), Path(scratch, "include"))
            if name == "windows":
                (headers / "pyconfig.h").write_text(WINDOWS_CONFIG, encoding="utf-8")
            n_compiled = sum(threads.map(partial(compiles, command, Path(scratch)), sources))
        print(f"{name}: {n_compiled} of {len(sources)} modules compile")
        n_failed += len(sources) - n_compiled
    return n_failed


if __name__ == "__main__":
    sys.exit(main())
