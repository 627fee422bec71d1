"""Each term of a lattice sum's radius where it dominates, against plain sums and quadrature."""

import math
from fractions import Fraction

import numpy as np
import pytest
from flint import arb
from scipy.integrate import quad

from dhwproof import Lattice
from dhwproof.bounds.paper import lattice_sums

SQUARE = Lattice([[1, 0], [0, 1]])
lattice_sum = lattice_sums.lattice_sum.__wrapped__


def plain_sum(lattice, power, rate, reach):
    indices = np.indices([2 * n + 1 for n in reach]).reshape(len(reach), -1).T - reach
    lengths = np.linalg.norm(indices @ np.array(lattice.basis, dtype=float), axis=1)
    return math.fsum(lengths**power * np.exp(-rate * lengths))


@pytest.fixture
def summed_to(monkeypatch):
    return lambda radius: monkeypatch.setattr(lattice_sums, "_summed_radius", lambda *_: radius)


@pytest.mark.parametrize("power", [0, 1])
def test_the_doubt_of_the_tail_on_a_lattice_far_from_a_continuum(summed_to, power):
    # Near the origin these points are a line, with far more of them than the density says.
    summed_to(Fraction(9))
    lattice = Lattice([[1, 0], [0, 40]])
    ball = lattice_sum(lattice, power, Fraction(1))
    error = abs(ball.mid() - plain_sum(lattice, power, 1, [60, 2]))
    assert ball.rad() / 7 < error < ball.rad()


@pytest.mark.parametrize("power", [0, 1])
@pytest.mark.parametrize(
    ("basis", "unit_ball", "cell_radius"),
    [
        ([[2, 0], [-1, 3]], math.pi, math.hypot(3, 3) / 2),
        ([[2, 0, 0], [1, 3, 0], [0, 0, 1]], 4 * math.pi / 3, math.hypot(3, 3, 1) / 2),
    ],
)
def test_the_tail_is_the_integral_that_the_module_derives(power, basis, unit_ball, cell_radius):
    d, density = len(basis), unit_ball / 6

    def integral(count, sign):
        def integrand(r):
            return count(r) * (0.7 * r**power + sign * power) * math.exp(-0.7 * r)

        return density * quad(integrand, 2.5, np.inf)[0]

    tail = lattice_sums._tail(Lattice(basis), power, arb(0.7), arb(2.5), 5)
    edge = 5 * 2.5**power * math.exp(-0.7 * 2.5)
    assert float(tail.mid()) == pytest.approx(integral(lambda r: r**d, -1) - edge)
    assert float(tail.rad()) == pytest.approx(integral(lambda r: (r + cell_radius) ** d - r**d, 1))


@pytest.mark.parametrize(("power", "rate"), [(0, 3), (1, 3), (0, 100)])
def test_lengths_that_are_off_by_a_hundred_roundings(summed_to, monkeypatch, power, rate):
    summed_to(Fraction(15))
    lattice, lengths = Lattice([[1, 0], [0, 1]]), Lattice.lengths
    monkeypatch.setattr(Lattice, "lengths", lambda *a: lengths(*a) - 15 * 100 * 2.0**-53)
    ball = lattice_sum(lattice, power, Fraction(rate))
    points = [(h, k) for h in range(-16, 17) for k in range(-16, 17) if h or k]
    with lattice_sums.arb_precision(128):
        moduli = [arb(h * h + k * k).sqrt() for h, k in points]
        error = abs(ball.mid() - (power == 0) - sum(g**power * (-rate * g).exp() for g in moduli))
    assert rate == 100 or ball.rad() / 30 < error
    assert error < ball.rad()


@pytest.mark.parametrize("rate", [3, 311])
def test_the_margins_for_rounding_and_underflow_are_those_stated(summed_to, monkeypatch, rate):
    summed_to(Fraction(5, 2))
    monkeypatch.setattr(lattice_sums, "_tail", lambda *_: arb(0))
    # The points are +-(2, 0) and +-(0, 2) = +-(b_2 - b_1), whose first entry is -2 + 2.
    ball = lattice_sum(Lattice([[-2, 0], [-2, 2]]), 1, Fraction(rate))
    partial = 4 * 2 * math.exp(-2 * rate)
    margin = partial * 1e-13 * (1 + 4 * (rate + 1 / 2)) + 1e-280
    assert (float(ball.mid()) / partial, float(ball.rad()) / margin) == pytest.approx((1, 1))


def test_the_tail_is_told_of_every_point_summed(summed_to, monkeypatch):
    summed_to(Fraction(3, 2))
    monkeypatch.setattr(lattice_sums, "_tail", lambda *arguments: arb(arguments[-1]))
    assert float(lattice_sum(SQUARE, 1, Fraction(100))) == pytest.approx(9)


def test_terms_that_underflow():
    ball = lattice_sum(SQUARE, 1, Fraction(800))
    assert ball.contains(4 * arb(-800).exp())
    assert ball.upper() < 1e-270


@pytest.mark.parametrize(("rate", "is_finite"), [(7 * 10**9, True), (14 * 10**9, False)])
def test_a_margin_too_large_for_first_order_gives_no_bound(rate, is_finite):
    assert lattice_sum(SQUARE, 1, Fraction(rate)).is_finite() == is_finite


@pytest.mark.parametrize(("power", "rate"), [(2, 1), (0, 0), (1, -1)])
def test_sums_that_are_not_covered_are_refused(power, rate):
    with pytest.raises(ValueError, match="not a convergent lattice sum"):
        lattice_sum(SQUARE, power, Fraction(rate))
