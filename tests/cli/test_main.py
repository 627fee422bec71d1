import subprocess
import sys

import pytest

from dhwproof import load_example, load_problem


def test_help_imports_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "dhwproof", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"sympy", "sphinx", "numpy", "scipy", "matplotlib", "hypothesis"}


def test_an_example_can_be_listed_and_copied(run_cli, tmp_path):
    assert "gaas-g3" in run_cli("examples").stdout
    assert run_cli("examples", "gaas", "-o", "mine.toml").returncode == 0
    assert load_problem(tmp_path / "mine.toml") == load_example("gaas")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["solve", "missing.toml"], "missing.toml: no such file"),
        (["solve", "bad\x1b[2Jname\n.toml"], r"bad\x1b[2Jname\n.toml"),
        (["verify", "theorem-3.66"], "did you mean theorem-3.6"),
        (["verify", "figure-5"], "not checkable"),
    ],
)
def test_bad_input_is_one_line_and_status_2(run_cli, arguments, message):
    done = run_cli(*arguments)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert message in done.stderr
