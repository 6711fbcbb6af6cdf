import re
import shutil
import subprocess
from pathlib import Path

import pytest
from helpers import ROOT

ARM_COMPILER = "aarch64-linux-gnu-g++"
SOURCE = Path(__file__).with_name("vector_scores.cpp")
FLAGS = ["-O3", "-std=c++17", f"-I{ROOT / 'spacy_guided/kernel'}", SOURCE]

pytestmark = pytest.mark.skipif(
    not all(map(shutil.which, ["g++", ARM_COMPILER, "qemu-aarch64"])),
    reason="install g++-aarch64-linux-gnu and qemu-user",
)


@pytest.mark.slow
def test_arm_gives_the_same_scores(tmp_path):
    subprocess.run(["g++", *FLAGS, "-o", tmp_path / "here"], check=True)
    subprocess.run([ARM_COMPILER, *FLAGS, "-static", "-o", tmp_path / "arm"], check=True)
    here = subprocess.check_output([tmp_path / "here"])
    assert subprocess.check_output(["qemu-aarch64", tmp_path / "arm"]) == here
    assert len(set(here.splitlines())) == 32


def test_each_operation_compiles_to_neon():
    assembly = subprocess.check_output([ARM_COMPILER, *FLAGS, "-S", "-o", "-"], text=True)
    for name, instruction in {"sum": "saddw", "leaders": "smax", "find": "cmeq"}.items():
        body = assembly.split(f"\n{name}:\n")[1].split(".size")[0]
        assert re.search(rf"\t{instruction}\tv\d+\.4s", body), name
