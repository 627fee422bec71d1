"""`dhwproof solve` and the table that it writes."""

import csv
import signal
import subprocess
import sys
from decimal import Decimal
from fractions import Fraction

import pytest
from flint import acb, ctx

from dhwproof import InputError, load_example, save_problem, solve
from dhwproof.formats.results.writer import result_lines, save_result
from dhwproof.model import SampledField
from tests.solvers import peers
from tests.solvers.problems import zone_axis

PAIR = load_example("gaas-g1")


def number(text):
    return Fraction(Decimal(text))


def assert_printed_enclosures(lines, problem, digits):
    rows = iter(csv.DictReader(lines))
    with ctx.workdps(digits + 50):
        for depth in problem.thickness:
            for beam, truth in zip(problem.beams, peers.amplitudes(problem, depth), strict=True):
                row = next(rows)
                assert abs(number(row["z"]) - depth) < Fraction(1, 10 ** (digits + 10))
                assert tuple(int(row[key]) for key in "hkl"[: len(beam)]) == beam
                re, im, intensity, radius = (peers.ball(number(row[key])) for key in list(row)[-4:])
                assert abs(truth - acb(re, im)) < radius < peers.ball(Fraction(1, 10**digits))
                assert abs(intensity - abs(truth) ** 2) < 3 * radius
    assert next(rows, None) is None


@pytest.mark.parametrize("digits", [1, 8, 15, 60])
def test_printed_radius_covers_the_printed_digits(digits):
    problem = zone_axis(13, "absorbing").replace(thickness=[0, "100/3", "1e-7"])
    assert_printed_enclosures(result_lines(solve(problem, digits)), problem, digits)


def test_most_digits():
    assert_printed_enclosures(result_lines(solve(PAIR, 5000)), PAIR, 5000)


@pytest.mark.parametrize("method", ["mpmath", "double"])
def test_no_radius_without_a_proof(method):
    rows = list(csv.DictReader(result_lines(solve(PAIR, method=method))))
    assert [row["radius"] for row in rows] == ["", ""]
    found = [complex(float(row["re"]), float(row["im"])) for row in rows]
    assert found == pytest.approx(solve(PAIR).amplitudes[0].tolist(), abs=1e-13)


def test_only_an_earlier_table_is_replaced(tmp_path):
    ours, theirs = tmp_path / "ours.csv", tmp_path / "theirs.csv"
    save_result(solve(zone_axis(1)), ours)
    save_result(solve(PAIR), ours)
    assert ours.read_text().splitlines()[0] == "z,h,k,re,im,intensity,radius"
    theirs.write_text("z,h,k,re,im\n")
    with pytest.raises(InputError, match="exists"):
        save_result(solve(PAIR), theirs)
    assert theirs.read_text() == "z,h,k,re,im\n"


def test_command_prints_the_table_and_nothing_else(run_cli, tmp_path):
    save_problem(PAIR, tmp_path / "p.toml")
    result = run_cli("solve", "p.toml", "--digits", 30)
    assert (result.returncode, result.stderr) == (0, "")
    assert_printed_enclosures(result.stdout.splitlines(), PAIR, 30)


def test_command_says_that_doubles_only_estimate_under_a_field(run_cli, tmp_path):
    field = SampledField([[0, 0, 0], [100, 0.1, 0]])
    save_problem(PAIR.replace(displacement=field), tmp_path / "p.toml")
    result = run_cli("solve", "p.toml", "--digits", 6, "--method", "double", "-o", "out.csv")
    assert (result.returncode, result.stdout) == (0, "")
    assert "the error is an estimate" in result.stderr
    assert (tmp_path / "out.csv").read_text().endswith(",\n")


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_long_solve_shows_progress_and_stops_on_ctrl_c(tmp_path):
    save_problem(zone_axis(200), tmp_path / "p.json")
    talkative = (
        "from dhwproof.cli import main, terminal as t; t._SECONDS_BETWEEN_LOG_LINES = 0; main()"
    )
    command = [sys.executable, "-c", talkative, "solve", "p.json", "--digits", "500", "-o", "o.csv"]
    with subprocess.Popen(
        command,
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        text=True,
        # A test run in the background would pass on that it ignores the signal.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            assert process.stderr.readline().startswith("Solving: ")
            process.send_signal(signal.SIGINT)
            assert process.wait(30) == 130
            assert "Traceback" not in process.stderr.read()
        finally:
            process.kill()
    assert [path.name for path in tmp_path.iterdir()] == ["p.json"]
