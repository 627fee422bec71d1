"""The mutation command on a toy project, whose weak spots are known."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.mutation.mutants import mutants_of

SOURCE = '''\
"""A docstring with a 1 + 1."""
FACTOR = 3
SPARE = 8


def radius(error: float, tail: float) -> float:
    return FACTOR * error + tail


def halvings(size):
    count = 0
    while size > 1:
        size //= 2
        count += 1
    return count
'''
TESTS = """\
from toy.proof import halvings, radius

def test_radius():
    assert radius(2, 0) == 6

def test_halvings():
    assert halvings(8) == 3
"""
AREA = 'files = ["toy/*.py"]\ntests = ["test_toy.py"]\n'
SURVIVORS = [
    "proof.py, SPARE: 8 -> 4",
    "proof.py, SPARE: 8 -> 16",
    "proof.py radius, return: drop + tail",
    "proof.py radius, return: turn + tail",
]


@pytest.fixture
def project(tmp_path):
    files = {"toy/proof.py": SOURCE, "test_toy.py": TESTS, "tests/mutation/areas/toy.toml": AREA}
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    return tmp_path


def mutate(project, *arguments):
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).resolve().parents[2])}
    command = [sys.executable, "-m", "tests.mutation", *arguments]
    return subprocess.run(command, cwd=project, env=environment, capture_output=True, text=True)


def test_names_are_distinct_and_outlive_other_edits(project):
    path = project / "toy/proof.py"
    before = [mutant.name for mutant in mutants_of([path])]
    path.write_text("import math\n\n" + SOURCE.replace("size):", "size: int):"))
    assert [mutant.name for mutant in mutants_of([path])] == before
    assert len(set(before)) == len(before) == 19
    assert "proof.py radius, return: shrink tail" in [m.name for m in mutants_of([path], 2)]


@pytest.mark.slow
def test_survivors_are_found_then_explained_then_stale(project):
    first = mutate(project)
    found = [line.split(": ", 1)[1] for line in first.stdout.splitlines() if "survived" in line]
    assert (first.returncode, found) == (1, SURVIVORS)
    assert "15 of 19 killed (79%; 2 by a time-out" in first.stdout
    assert (project / "toy/proof.py").read_text() == SOURCE

    explained = f'[[survivors]]\nwhy = "Unused."\nmutants = {SURVIVORS[:2]}\n'
    (project / "tests/mutation/areas/toy.toml").write_text(AREA + explained)
    (project / "test_toy.py").write_text(TESTS.replace("(2, 0) == 6", "(2, 1) == 7"))
    second = mutate(project, "toy/proof.py", "--survivors")
    assert second.returncode == 0
    assert "2 explained, 0 unexplained, 0 stale; 0 more in guesses; 2 tried" in second.stdout

    (project / "toy/proof.py").write_text(SOURCE.replace("SPARE = 8", ""))
    third = mutate(project, "--survivors")
    assert (third.returncode, third.stdout.count("stale, no such mutant")) == (1, 2)


@pytest.mark.slow
def test_a_test_that_fails_anyway_kills_nothing(project):
    (project / "test_toy.py").write_text(TESTS.replace("== 3", "== 4"))
    result = mutate(project)
    assert result.returncode == 1
    assert "these fail with no mutant: test_toy.py::test_halvings" in result.stderr
