"""From a formula to the printed number, and from a problem to the formula's constants."""

import math
from fractions import Fraction

import numpy as np
import pytest
import sympy as sp
from flint import arb, ctx

from dhwproof import InputError, Lattice, Problem, load_example
from dhwproof.bounds.paper import evaluate, theorems
from dhwproof.symbolic import bounds as formula

SQUARE, z = Lattice([[1, 0], [0, 1]]), formula.z


@pytest.mark.parametrize(
    "expression", [abs(z) / 3 + sp.pi, sp.sqrt(-z) * sp.exp(z), sp.Min(z**2, 3), sp.Min(z**2, 9)]
)
def test_each_kind_of_term_is_enclosed(expression):
    with ctx.workprec(200):
        truth = arb(str(expression.subs(z, -2).evalf(60)))
        assert abs(evaluate.enclose(expression, SQUARE, {z: -2}) - truth) < 1e-30


def test_an_unknown_function_is_refused():
    with pytest.raises(ValueError, match="no enclosure for sin"):
        evaluate.enclose(sp.sin(z), SQUARE, {z: 1})


def test_the_upper_end_of_a_wide_ball_is_taken(monkeypatch):
    monkeypatch.setattr(evaluate, "lattice_sum", lambda *_: arb(5, 1))
    assert 6 <= evaluate.upper_bound(formula.LatticeSum(0, 1), SQUARE, {}) < 6.001


@pytest.mark.parametrize(
    ("ball", "text"),
    [
        (arb(5, 0.991), "6"),
        (arb(0), "0"),
        (arb(0, 0.1231), "0.124"),
        (arb("999.1"), "1.00e+3"),
        (arb("1.231e-4"), "0.000124"),
        (arb("1.231e-5"), "1.24e-5"),
        (arb("1.231e99999999999999999"), "1.24e+99999999999999999"),
        (arb("1.231e100000000000000001"), "Infinity"),
        (arb("1.231e-100000000000000001"), "Infinity"),
        (arb(0, "inf"), "Infinity"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_ball_is_printed_rounded_up(ball, text):
    assert evaluate.upper_text(ball) == text


def test_a_ball_barely_above_a_power_of_ten_is_printed_rounded_up():
    with ctx.workprec(200):
        for power in range(-40, 40):
            ball = (arb(10) ** power * (1 + arb(2) ** -126)).mid()
            assert arb(evaluate.upper_text(ball)) > ball


def weak(potential=None, thickness=(-3, 1), g=(2, 0), reach=2):
    beams = [[h, k] for h in range(-reach, reach + 1) for k in range(-reach, reach + 1)]
    potential = {(0, 0): -8, (1, 0): 0.01, (-1, 0): 0.01} if potential is None else potential
    return Problem([g, [0, 2]], ["0.3", 400], beams, potential, thickness)


@pytest.mark.parametrize("depth", [3, 300, 30_000])
def test_every_theorem_against_plain_sums(depth):
    problem = weak(thickness=(-depth, 1))
    rate, radius, scale = 3.3, 5.99999, 8 / 200  # ln(800) / 2 = 3.34; the beam (3, 0) is missing
    g = 2 * np.hypot(*np.meshgrid(*[np.arange(-15, 16)] * 2))
    s_0, s_1 = np.exp(-rate * g).sum(), (g * np.exp(-rate / 2 * g)).sum()
    errors = sorted({abs(float(s)) for s in problem.excitation_errors} - {0})
    s_star = math.floor(errors[len(errors) // 2] * 100) / 100
    growth = math.pi * scale * rate / 2 * s_1 * depth  # all in logarithms
    outer, coupling = growth - rate / 2 * radius, math.pi * scale * (s_0 - 1) * depth
    expected = [
        growth,
        math.log((s_0 - 1) / (rate / 2 * s_1)) + outer,
        outer,
        math.log(scale * s_0 / s_star),
        math.log(coupling * scale * s_0 / s_star),
        math.log(min(coupling, 2)),
        math.log(min(coupling, 1)),
    ]
    rows = theorems.applicable_theorems(problem)
    for row, logarithm in zip(rows, expected, strict=True):
        assert -1e-12 < float(arb(row.bound).log()) - logarithm < 0.011, row
    assert rows[4].remark == f"C_U = 8, alpha_U = 3.3, gamma = 0.5, rho_0 = 400, s_* = {s_star}"
    assert theorems.cut_off_bound(problem)[0] == rows[1].bound


@pytest.mark.parametrize(
    ("factor", "is_informative"), [(0, True), (0.99, True), (1, False), (arb(0.99, 0.02), False)]
)
def test_a_bound_is_informative_only_below_what_conservation_gives(
    monkeypatch, factor, is_informative
):
    # The largest weight, then 2 for a difference of solutions and 1 for a part of one.
    trivial = iter([(arb(33) / 20 * arb(32).sqrt()).exp(), 2, 1, 1, 2, 2, 1])
    monkeypatch.setattr(theorems, "enclose", lambda *_: arb(factor) * next(trivial))
    assert [row.informative for row in theorems.applicable_theorems(weak())] == [is_informative] * 7


def test_a_smooth_field_is_outside_the_hypotheses():
    problem = load_example("gaas-dislocation")
    assert "changes with depth" in theorems.outside_hypotheses(problem, Fraction(1, 2))


@pytest.mark.parametrize("size", [Fraction(1, 3), 7, Fraction(2000, 7), 0.1 + 3j])
def test_the_fitted_law_holds_exactly_where_it_is_tight(size):
    problem = weak({(0, 0): 1e-3, (2, 1): size, (-2, -1): 0})
    decay = theorems.fit_decay(problem)
    with ctx.workprec(100):
        law = (
            evaluate.to_arb(decay.amplitude) / (evaluate.to_arb(decay.rate) * arb(20).sqrt()).exp()
        )
        value = problem.potential.coefficient((2, 1))
        assert 1 < law / evaluate.to_arb(value.real**2 + value.imag**2).sqrt() < 1 + 1e-9


def test_a_coefficient_too_small_for_a_double_still_lies_below_the_law():
    decay = theorems.fit_decay(weak({(1, 0): "1e-400", (-1, 0): "1e-400"}))
    assert decay.amplitude > Fraction(1, 10**400) * Fraction(math.exp(2 * decay.rate))


def test_the_covered_ball_stops_short_of_the_nearest_missing_beam():
    assert theorems.covered_radius(weak(g=(0.7, 0))) == Fraction("2.09999")
    assert theorems.covered_radius(weak(reach=0)) == Fraction("1.99999")


def test_the_cone_ends_exactly_at_gamma():
    assert theorems.outside_hypotheses(weak(), Fraction(99, 100)) is None
    assert "outside G_gamma" in theorems.outside_hypotheses(weak(), Fraction(9901, 10_000))


@pytest.mark.parametrize("gamma", [0, 1, -1, 1.5])
def test_gamma_lies_between_zero_and_one(gamma):
    with pytest.raises(InputError, match="gamma"):
        theorems.paper_constants(weak(), gamma)
