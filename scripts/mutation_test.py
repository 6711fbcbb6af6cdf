"""Mutation testing on a random sample: `python scripts/mutation_test.py --seed 1`.

mutmut makes the mutants. Its own runner would take hours, since most functions are reached by
hundreds of tests that train a model. So each mutant meets the tests that run its line, the most
specific first, and survives if none fails within a time limit.
"""

import ast
import json
import os
import random
import re
import shutil
import signal
import subprocess
import sys
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from difflib import unified_diff
from importlib.util import cache_from_source
from multiprocessing import get_context
from pathlib import Path
from queue import SimpleQueue
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple
from xml.etree import ElementTree

import libcst
import pytest
import typer
from coverage import CoverageData
from joblib import cpu_count
from mutmut.mutation.file_mutation import create_mutations, deep_replace

ROOT = Path(__file__).resolve().parents[1]
PACKAGE = "spacy_guided"
# These decide no label, offset, score or stored data: they parse flags, or word and draw results.
PRESENTATION = ["cli/*", "pages/*", "*/views.py", "*/wording.py", "*/summary.py", "errors.py"]
PRESENTATION += ["training/reporting/*", "detection/unsupported.py"]
REPORTING = ["warn", "warn_once", "echo", "print_lines", "tqdm"]
REPORTING += ["note_detected", "note_text_format", "note_unread"]
NEEDS_TORCH = [f"distillation/{name}.py" for name in ("encoder", "student", "pseudo_labelling")]
PYTEST = ["-q", "-p", "no:cacheprovider", "--slow"]
SNAPSHOTS = "tests/regression/"
# These tests install programs or drive them, which takes minutes.
IGNORED = [f"--ignore=tests/project/test_{name}.py" for name in ("installs", "docs", "workflows")]
IGNORED += ["--ignore=tests/tools", "--ignore=tests/pages"]
# A run that takes this many times its usual time, plus these seconds, is in an endless loop.
HANG_FACTOR, HANG_SECONDS = 3, 60
FORKS = get_context("forkserver")
FORKS.set_forkserver_preload(["__main__", "spacy", "spacy.lang.en", "hypothesis.strategies"])
Place = tuple[int, int]  # a line and a column


class Mutant(NamedTuple):
    path: Path  # from the project's root
    module: libcst.Module
    mutation: Any

    @property
    def lines(self) -> range:
        span = self.mutation.source_span
        return range(span.start_line, span.end_line + 1)

    @property
    def code(self) -> str:
        old, new = self.mutation.original_node, self.mutation.mutated_node
        return deep_replace(self.module, old, new).code

    def diff(self) -> str:
        lines = unified_diff(self.module.code.splitlines(), self.code.splitlines(), n=0)
        return "\n".join([f"{self.path}:{self.lines[0]}", *list(lines)[3:]])


def all_mutants(copy: Path) -> list[Mutant]:
    """The mutants of the package's functions, but for those that only change a message."""
    mutants = []
    for file in sorted((copy / PACKAGE).rglob("*.py")):
        if any(map(file.match, PRESENTATION + NEEDS_TORCH)):
            continue
        source = file.read_text("utf8")
        module, mutations, *_ = create_mutations(str(file), source)
        messages = message_spans(source)
        for mutation in mutations:
            span = mutation.source_span
            start, end = (span.start_line, span.start_column), (span.end_line, span.end_column)
            is_message = any(first <= start and end <= last for first, last in messages)
            is_in_function = isinstance(
                mutation.contained_by_top_level_function, libcst.FunctionDef
            )
            if is_in_function and not is_message:
                mutants.append(Mutant(file.relative_to(copy), module, mutation))
    return mutants


def message_spans(source: str) -> list[tuple[Place, Place]]:
    """Where the code words a message: prose, an error that is raised, or a call that reports."""
    spans = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Call):
            is_message = ast.unparse(node.func).rpartition(".")[2].lstrip("_") in REPORTING
        elif isinstance(node, ast.Constant | ast.JoinedStr):
            is_message = bool(re.search(r"[a-z] [a-z]+ [a-z]", ast.unparse(node)))
        else:
            is_message = isinstance(node, ast.Raise)
        if is_message:
            spans.append(((node.lineno, node.col_offset), (node.end_lineno, node.end_col_offset)))
    return spans


class Suite:
    """Which tests run each line, and how long each test takes."""

    def __init__(self, copy: Path, work: Path) -> None:
        self._copy, coverage, junit = copy, work / "coverage", work / "tests.xml"
        if not junit.exists():
            flags = [f"--cov={PACKAGE}", "--cov-context=test", "--cov-report=", *IGNORED]
            flags += [f"--junitxml={junit}", "-o", "junit_duration_report=call"]
            variables = environment(copy) | {"COVERAGE_FILE": str(coverage)}
            command = [sys.executable, "-m", "pytest", *PYTEST, *flags]
            subprocess.run(command, cwd=copy, env=variables, check=True)
        self._coverage = CoverageData(str(coverage))
        self._coverage.read()
        self.seconds = {
            f"{case.get('classname').replace('.', '/')}.py::{case.get('name')}": float(
                case.get("time")
            )
            for case in ElementTree.parse(junit).iter("testcase")
            if all(case.find(outcome) is None for outcome in ("skipped", "failure", "error"))
        }

    def tests_for(self, mutant: Mutant, limit: float) -> list[str]:
        by_line = self._coverage.contexts_by_lineno(str(self._copy / mutant.path))
        contexts = (context for line in mutant.lines for context in by_line.get(line, ()))
        covering = {context.rpartition("|")[0] for context in contexts} & self.seconds.keys()
        folder = f"tests/{mutant.path.parts[1]}/"
        # Coverage does not see into another process, such as a server.
        is_served = mutant.path.parts[1] == "serving" or not covering
        beside = (folder, "tests/serving/") if is_served else ()
        candidates = covering | {test for test in self.seconds if test.startswith(beside)}
        tests, total = [], 0.0

        def rank(test: str) -> tuple[bool, bool, float, str]:
            """A snapshot takes seconds but catches much, so it waits for no other folder."""
            is_far = not test.startswith((folder, SNAPSHOTS))
            return test not in covering, is_far, self.seconds[test], test

        for test in sorted(candidates, key=rank):
            if (total := total + self.seconds[test]) > limit and tests:
                break
            tests.append(test)
        return tests


def environment(copy: Path) -> dict[str, str]:
    variables = {name: value for name, value in os.environ.items() if "GUIDED_" not in name}
    return variables | {"PYTHONPATH": str(copy)}


def write_module(path: Path, code: str) -> None:
    """Python would take a change of the same size within a second for no change."""
    path.write_text(code, "utf8")
    Path(cache_from_source(str(path))).unlink(missing_ok=True)


def run_tests(copy: Path, tests: list[str]) -> None:
    """The job of a forked process, which has imported spaCy but not our package."""
    os.setsid()  # so that its own children can be killed with it
    variables = environment(copy)
    os.environ.clear()
    os.environ.update(variables)
    os.chdir(copy)
    sys.path.insert(0, str(copy))
    for stream in sys.stdout, sys.stderr:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
    os._exit(pytest.main([*PYTEST, "-n0", "-x", "--tb=no", "--assert=plain", *tests]))


def verdict(mutant: Mutant, tests: list[str], seconds: float, copy: Path) -> str:
    if not tests:
        return "survived"
    write_module(copy / mutant.path, mutant.code)
    process = FORKS.Process(target=run_tests, args=(copy, tests))
    process.start()
    process.join(HANG_FACTOR * seconds + HANG_SECONDS)
    status = process.exitcode
    with suppress(ProcessLookupError):
        os.killpg(process.pid, signal.SIGKILL)
    write_module(copy / mutant.path, mutant.module.code)
    if status in (pytest.ExitCode.USAGE_ERROR, pytest.ExitCode.NO_TESTS_COLLECTED):
        return "not run"
    return {None: "caught by hanging", 0: "survived"}.get(status, "caught")


def main(seed: int = 0, count: int = 200, limit: float = 60, work: Path | None = None) -> None:
    """`limit` is in seconds for each mutant. A `work` folder keeps the code and its coverage."""
    with TemporaryDirectory() as temporary:
        work = (work or Path(temporary)).resolve()
        copies = [work / f"copy-{number}" for number in range(cpu_count())]
        ignore = shutil.ignore_patterns(".*", "build", "cache", "__pycache__")
        for copy in copies:
            if not copy.exists():
                shutil.copytree(ROOT, copy, ignore=ignore)
        suite, population = Suite(copies[0], work), all_mutants(copies[0])
        sample = random.Random(seed).sample(population, count)
        tests = [suite.tests_for(mutant, limit) for mutant in sample]
        idle: SimpleQueue[Path] = SimpleQueue()
        for copy in copies:
            idle.put(copy)

        def judge(index: int) -> str:
            copy = idle.get()
            seconds = sum(map(suite.seconds.get, tests[index]))
            result = verdict(sample[index], tests[index], seconds, copy)
            idle.put(copy)
            detail = "" if result == "caught" else f": {sample[index].diff()}"
            print(f"{index} {result}{detail}", flush=True)
            return result

        with ThreadPoolExecutor(len(copies)) as threads:
            results = Counter(threads.map(judge, range(count)))
    print(f"\nOf {count} among {len(population):,} mutants: {json.dumps(results)}")


if __name__ == "__main__":
    typer.run(main)
