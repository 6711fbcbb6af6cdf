"""Builds the Cython kernel. Everything else is declared in pyproject.toml."""

import os
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

KERNEL = Path("spacy_guided/kernel")
# No -march flag: a wheel must run anywhere, so vector.h picks wider instructions at run time.
LEVEL = [] if "-O" in os.environ.get("CXXFLAGS", "") else ["-O3"]
FLAGS = ["/O2", "/std:c++17"] if sys.platform == "win32" else [*LEVEL, "-std=c++17", "-g1"]

extensions = [
    Extension(
        ".".join(source.with_suffix("").parts),
        [source.as_posix()],
        language="c++",
        include_dirs=[KERNEL.as_posix(), source.parent.as_posix()],
        depends=[header.as_posix() for header in KERNEL.rglob("*.h")],
        extra_compile_args=FLAGS,
    )
    for source in sorted(KERNEL.rglob("*.pyx"))
]
DIRECTIVES = {
    "language_level": 3,
    "boundscheck": False,
    "wraparound": False,
    "initializedcheck": False,
    "cdivision": True,
}

setup(
    ext_modules=cythonize(extensions, compiler_directives=DIRECTIVES),
    options={"build_ext": {"parallel": True}},
)
