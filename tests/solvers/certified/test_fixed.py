"""Fixed-point balls against Python's exact fractions."""

from fractions import Fraction

import numpy as np
import pytest
from flint import acb, arb, ctx
from hypothesis import given, settings
from hypothesis import strategies as st

from dhwproof.model import ExactComplex
from dhwproof.solvers.certified import fixed
from dhwproof.solvers.certified.balls import PrecisionLost
from dhwproof.solvers.certified.fixed import Fixed, Grid, Sum, matmul, multiply
from tests.solvers.peers import ball

PARTS = st.fractions(-(10**20), 10**20, max_denominator=10**30) | st.fractions(-1, 1)
PAIRS = st.lists(
    st.tuples(*[st.builds(ExactComplex, PARTS, PARTS | st.just(Fraction(0)))] * 2),
    min_size=1,
    max_size=5,
)


def assert_holds(balls, real, imaginary):
    (re, im), unit = balls.integers()[0], Fraction(1, 2**balls.grid.bits)
    with ctx.workprec(500):
        assert ball((re * unit - real) ** 2 + (im * unit - imaginary) ** 2) <= balls.radius**2


def dot(a, b, terms):
    column = b.select(lambda limb: limb[:, None])
    return Sum(a.grid).add_product(a, column, matmul, terms).result()


@settings(max_examples=50)
@given(PAIRS, st.integers(10, 300))
def test_dot_product_holds_the_exact_one(pairs, bits):
    grid = Grid.for_sums(len(pairs), bits)
    a, b = (Fixed.from_exact(grid, values) for values in zip(*pairs, strict=True))
    assert_holds(a, *pairs[0][0])
    real = sum(x.real * y.real - x.imag * y.imag for x, y in pairs)
    imaginary = sum(x.real * y.imag + x.imag * y.real for x, y in pairs)
    assert_holds(dot(a, b, len(pairs)), real, imaginary)


@pytest.mark.parametrize("terms", [1, 32, 512, 2048, 10_000])
@pytest.mark.parametrize("last", [10, 40])
def test_largest_limbs_are_multiplied_without_rounding(terms, last):
    """Exactly if no limb is dropped, and otherwise within a radius that is nearly reached."""
    grid = Grid(Grid.for_sums(terms, 1).width, last)
    digit, levels = int(grid.half) - 1, range(1, 21 if last == 40 else 11)
    limbs = {level: np.full(terms, digit * (1 + 1j)) for level in levels}
    a = Fixed(grid, limbs, grid.half)
    part = sum(Fraction(digit, 2 ** (grid.width * level)) for level in levels)
    product = dot(a, a, terms)
    assert_holds(product.with_radius(arb(0)) if last == 40 else product, 0, 2 * terms * part**2)
    if last == 10:
        with pytest.raises(AssertionError):
            assert_holds(product.with_radius(product.radius / 2), 0, 2 * terms * part**2)


def test_sum_too_long_for_the_limbs_is_refused():
    a = Fixed.near(Grid.for_sums(1, 50), np.ones(1000), 1)
    with pytest.raises(ValueError, match="too wide"):
        dot(a, a, 1000)


GRID = Grid(8, 3)


def largest_part(limb):
    return np.abs(limb.astype(complex).view(float)).max()


def assert_limbs_fit(balls):
    top = min(balls.limbs)
    for level, limb in balls.limbs.items():
        assert largest_part(limb) <= (balls.peak if level == top else balls.grid.half)
        assert (limb == np.round(limb)).all()
    assert all(abs(midpoint) < balls.size for midpoint in balls.midpoints())


def test_the_radii_of_the_factors_are_reached_at_their_edges():
    grid = Grid(20, 4)
    a, b = (
        Fixed.near(grid, np.full(5, x), 4).with_radius(arb(r)) for x, r in [(0.4, 0.1), (0.2, 0.3)]
    )
    for product, terms in (dot(a, b, 5), 5), (multiply(a, b), 1):
        error = terms * (0.5 * 0.5 - 0.4 * 0.2)
        assert error < product.radius < 1.001 * error
    assert float(Sum(grid).add(a).add(b).result().radius) == pytest.approx(0.4)


@pytest.mark.parametrize("exponent", [-40, 0, 5])
def test_rounding_down_both_parts(exponent):
    part = Fraction(1000 * 77 - 1, 1000 * 2**GRID.bits)
    given = part / Fraction(2) ** exponent
    balls = Fixed.from_exact(GRID, [ExactComplex(given, given)], exponent)
    assert_holds(balls, part, part)
    with pytest.raises(AssertionError):
        assert_holds(balls.with_radius(balls.radius / 1.5), part, part)


def test_the_widest_of_arbs_balls_sets_the_radius():
    balls = Fixed.from_balls(GRID, [acb(arb(3, 0.6), arb(-0.5, 0.6)), acb(1)])
    assert_holds(balls, Fraction("3.6"), Fraction("0.1"))
    assert balls.radius < 0.85


@pytest.mark.parametrize("value", [acb(arb(0, "inf")), acb("nan")])
def test_what_is_not_finite_gives_no_ball(value):
    with pytest.raises(PrecisionLost):
        Fixed.from_balls(GRID, [value])
    with pytest.raises(PrecisionLost):
        Fixed.near(GRID, np.array([float(value.rad())]), 3)


@pytest.mark.parametrize(
    "value", [255.9, 127.9, 2**-23, -128.5 + 127.5j, 1.499 + 1.499j, 0.99, 0.003j, 70_000]
)
def test_limbs_stay_within_their_peaks(value):
    near = Fixed.near(GRID, np.array([value, value / 3]), 3)
    assert abs(near.midpoints()[0] - value) < 0.71 * GRID.unit(3)
    for balls in near, Sum(GRID).add(near).result(), Fixed.from_balls(GRID, [acb(value)]):
        assert_limbs_fit(balls)
        assert abs(balls.midpoints()[0] - value) < 2 * GRID.unit(3)


def test_no_level_of_a_sum_outgrows_the_exact_range(monkeypatch):
    monkeypatch.setattr(fixed, "_EXACT_UP_TO", limit := 2.0**16)
    a = Fixed(GRID, {level: np.array([128 + 128j, 127 + 127j]) for level in (0, 1)}, GRID.half)
    total, include = Sum(GRID), Sum._include

    def watched(self, level, limb, peak):
        assert largest_part(limb) <= peak
        include(self, level, limb, peak)
        assert all(largest_part(self._limbs[k]) <= self._peaks[k] < limit for k in self._limbs)

    monkeypatch.setattr(Sum, "_include", watched)
    for _ in range(5):
        total.add_product(a, a, np.multiply, 1).add(a)
    part = Fraction(128) + Fraction(1, 2)
    assert_holds(total.result().with_radius(arb(0)), 5 * part, 5 * (2 * part**2 + part))
    assert_limbs_fit(total.result())


@pytest.mark.parametrize(("terms", "is_exact"), [(32, True), (33, False)])
def test_the_longest_sum_of_products_is_half_of_the_exact_range(terms, is_exact):
    a = Fixed(Grid(24, 2), {1: np.ones(terms)}, 2.0**23)
    if is_exact:
        assert dot(a, a, terms).integers() == [(terms, 0)]
    else:
        with pytest.raises(ValueError, match="too wide"):
            dot(a, a, terms)


def test_a_product_below_the_last_level_is_zero():
    a = Fixed(GRID, {2: np.array([100.0])}, GRID.half)
    assert multiply(a, a).integers() == [(0, 0)]
    assert_holds(multiply(a, a), Fraction(100, 2**16) ** 2, 0)
