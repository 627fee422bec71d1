"""Under a smooth field, `check` and `conform` judge against a certified reference."""

import numpy as np
import pytest

from dhwproof import check, conform, load_example, solve
from dhwproof.solvers import dispatch

PROBLEM = load_example("gaas-dislocation").replace(thickness=[20, 70])


def in_doubles(problem):
    return solve(problem, 11, method="double").amplitudes


def test_a_dislocation_has_a_certified_reference_unless_that_takes_too_long(monkeypatch):
    found = check(PROBLEM, in_doubles(PROBLEM))
    assert (found.verdict, found.reference) == ("agrees", "certified")
    assert found.reference_error < 1e-15
    monkeypatch.setattr(dispatch, "_PATIENCE", 0)
    found = check(PROBLEM, in_doubles(PROBLEM))
    assert (found.verdict, found.reference) == ("agrees", "estimated")
    assert "estimate" in str(found).split("\n\n")[0]


def test_each_orientation_of_a_rocking_curve_is_certified():
    k0 = np.array([[-3.9, 608.0], [-3.5, 608.0], [-3.1, 608.0]])
    amplitudes = np.array([in_doubles(PROBLEM.replace(k0=each)) for each in k0])
    found = check(PROBLEM, {"k0": k0, "amplitudes": amplitudes})
    assert (found.verdict, found.reference) == ("agrees", "certified")


@pytest.mark.parametrize(
    ("options", "runs"),
    [
        ({}, True),
        ({"smooth": False}, False),
        ({"unsupported": ["layers"]}, False),
        ({"unsupported": ["layers"], "smooth": True}, True),
    ],
)
def test_the_smooth_case_runs_by_default(options, runs):
    lacking = ["3d", "absorption", "nonzero-gz", *options.get("unsupported", [])]
    result = conform(in_doubles, **options | {"unsupported": lacking}, examples=1, timeout=None)
    outcomes = {each.name: each for each in result.checks}
    assert result.passed and ("smooth-displacement" in outcomes) == runs
    assert not runs or outcomes["smooth-displacement"].diagnosis.reference == "certified"
