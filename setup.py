"""Builds the Cython kernel. Everything else is declared in pyproject.toml."""

import os
import sysconfig
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

KERNEL = Path("spacy_guided/kernel")
MSVC_FLAGS = ["/O2", "/std:c++17", "/utf-8"]
# No -march flag: a wheel must run anywhere, so vector.h picks wider instructions at run time.
# ARM would fuse multiplications with additions, and round otherwise than x86.
OTHER_FLAGS = ["-std=c++17", "-g1", "-ffp-contract=off"]
LEVEL = [] if "-O" in os.environ.get("CXXFLAGS", "") else ["-O3"]


class BuildKernel(build_ext):
    def build_extensions(self) -> None:
        is_msvc = self.compiler.compiler_type == "msvc"
        for extension in self.extensions:
            extension.extra_compile_args = MSVC_FLAGS if is_msvc else [*LEVEL, *OTHER_FLAGS]
        super().build_extensions()


# Python's own installers aim at releases of macOS that lack C++17's aligned allocation.
if str(sysconfig.get_config_var("MACOSX_DEPLOYMENT_TARGET")).startswith("10."):
    os.environ.setdefault("MACOSX_DEPLOYMENT_TARGET", "10.15")

extensions = [
    Extension(
        ".".join(source.with_suffix("").parts),
        [source.as_posix()],
        language="c++",
        include_dirs=[KERNEL.as_posix(), source.parent.as_posix()],
        depends=[header.as_posix() for header in KERNEL.rglob("*.h")],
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
    cmdclass={"build_ext": BuildKernel},
    options={"build_ext": {"parallel": True}},
)
