"""The allowances for rounding, against the table in the manual's proof.

No real rounding comes near these worst cases, so each is isolated in a case where nothing else is
left of the radius. It must cover the error that is measured, and be what the proof derives.
"""

from fractions import Fraction
from types import SimpleNamespace

import mpmath
import numpy as np
import pytest

from dhwproof import Layer
from dhwproof.bounds.proof import (
    enclosure,
    every_depth,
    fast_waves,
    medium,
    series,
    system,
    trajectory,
)
from dhwproof.bounds.proof.bloch_waves import BlochWaves
from dhwproof.bounds.proof.chebyshev import ChebyshevPassage
from dhwproof.bounds.proof.fast_waves import SlowTrajectory, norm_of_rows
from dhwproof.bounds.proof.medium import value_range
from dhwproof.bounds.proof.specimen import Stratum
from dhwproof.bounds.proof.taylor import TaylorPassage
from dhwproof.bounds.proof.trajectory import PassageStart, States, Trajectory
from tests.bounds.proof.solvers import (
    both,
    by_matrix,
    by_transform,
    entry,
    row,
    standing_still,
    system_of,
)

EPSILON = 2.0**-53
TAIL = 8 * (7 / 8) ** 255


def roundoffs(count):
    return pytest.approx(count * EPSILON, rel=1e-4, abs=0)


def exact_products(problem):
    scattering = by_matrix(system_of(problem), problem.beams, closed=True)
    scattering.error = 0
    return scattering


def rounding_of(passage, *distances):
    return passage.states(np.array(distances, dtype=float), np.arange(1)).rounding


def test_the_coefficients_as_doubles():
    problem = row({0: 0.5}, thickness=4)
    medium = system_of(problem).media[0]
    assert medium.doubt == roundoffs(2 * 0.5)
    assert (medium.growth[1], medium.growth[-1]) == (medium.doubt, medium.doubt)
    assert system_of(problem).model_error(np.array([-4.0])) == roundoffs(2 * 0.5 * 4)


def test_the_products():
    problem = row(both(1, 0.25), beams=(0, 1, 2))
    assert by_matrix(system_of(problem), problem.beams).error == roundoffs(3 * (3 + 16) * 0.5)
    on_five_points = 8 * 32 * np.log2(2 * 5) * 0.5
    assert by_transform(system_of(problem), problem.beams).error == roundoffs(on_five_points)


def test_the_grid_on_which_the_growth_is_found():
    # The terms at 1 and -1 are too small to matter between the points, but they make a grid of 256.
    low, _ = value_range(np.array([2, 1, 1e-30, 1e-30]), np.array([[0], [0], [1], [-1]]), 256)
    assert (3 - low) / EPSILON == pytest.approx(3 * (32 * 8 * 16 + 4), abs=2.1)


def test_the_sum_and_the_phases_of_bloch_waves():
    scattering = exact_products(row({}, beams=(0, 3)))
    waves = np.array([[0, 5], [0, -3]], dtype=complex)
    passage = BlochWaves(entry(scattering, [0, 2]), scattering.detuning[[1, 1]], waves)
    at_start, deep = rounding_of(passage, 0, 1e6)
    assert at_start == roundoffs(6 * (2 + 16) * 8)
    assert deep == roundoffs(12 * 2 * 9 * np.pi * 8 * 1e6)
    with mpmath.workdps(40):
        s = row({}, beams=(0, 3)).excitation_errors[1]
        exact = complex(2 * mpmath.expjpi(2 * 10**6 * mpmath.mpf(s.numerator) / s.denominator))
    assert 0 < abs(passage.states(np.array([1e6]), np.array([1])).amplitudes - exact) < deep


def test_a_gap_that_is_within_the_rounding_of_the_detuning_counts_as_near():
    problem = row({1: 1e-30}, beams=(0, 2), bragg=5)
    scattering = by_matrix(system_of(problem), problem.beams)
    value = scattering.detuning[1]  # 6 pi, as is that of the beam 3 but for rounding
    scattering.outside_detuning[:] = np.nextafter(value, 0)
    passage = BlochWaves(entry(scattering, [0, 1]), np.array([value]), np.array([[0, 1.0]]))
    assert passage.states(np.array([1e20]), np.arange(1)).leak == pytest.approx(1e-10, 1e-5, 0)
    scattering.outside_detuning[:] = value - 1
    passage = BlochWaves(entry(scattering, [0, 1]), np.array([value]), np.array([[0, 1.0]]))
    leak = passage.states(np.array([1e20]), np.arange(1)).leak
    assert leak == roundoffs(8 * (2 * value - 1) * 1e-10)


def test_the_sum_and_the_defects_of_a_chebyshev_step():
    passage = ChebyshevPassage(entry(exact_products(row({0: 0.5})), [2]))
    at_start, at_end = rounding_of(passage, 0, passage.length)
    assert at_start == roundoffs(2 * (2**19 + 2 * TAIL / EPSILON + 128 * 256))
    assert at_end - at_start == roundoffs(2 * 191 * (32 * 512**0.5 + TAIL / EPSILON))


def test_the_envelope_beyond_its_nodes():
    # J_255 stays below 1e-16 in a step, so the nodes see nothing of the last vector.
    vectors = np.zeros((256, 3), dtype=complex)
    vectors[255] = 2, 2j, 1
    relative = 9 * 256 * 8 * (7 / 8) ** 128 + 64 * ((3 + 512) * EPSILON) ** 0.5
    assert series.Envelope(vectors, 1).largest(-2, -5) == pytest.approx(7 * 3 * relative)


def test_the_sum_and_the_defects_of_a_taylor_step():
    # The start does not move: it is the zero beam, and there is no potential.
    stratum = Stratum(0.0, 1.0, 0, np.array([[0, 0], [1, 0]]), 0)
    begun = PassageStart(exact_products(row({}, beams=(0, 1))), stratum, 0.0, 1, np.array([2, 0j]))
    at_start, halfway = rounding_of(TaylorPassage(begun, 2, 10), 0, 1 / (3 * np.pi))
    assert at_start == roundoffs(8 * 10 * 2)
    assert halfway - at_start == roundoffs(16 * (1 + 2) * 1 * 2)


def test_the_cancellation_in_the_leak_of_a_taylor_step():
    # The terms of exp(10 i t) add up to exp(10) in modulus, and cancel to 1.
    problem = row({0: 1, 1: 1e-9}, bragg=1)
    passage = TaylorPassage(entry(by_matrix(system_of(problem), problem.beams), [1]))
    leak = passage.states(np.array([passage.length]), np.arange(1)).leak[0]
    excess = (leak / (1e-9 * passage.length)) ** 2 - 1
    assert excess == pytest.approx(8 * (48 + 2) * EPSILON * np.exp(20), rel=2e-3)


@pytest.mark.parametrize("radius", [0, 5])
def test_depths_as_doubles(radius):
    problem = row({0: 0.5}, beams=(0, 2), thickness=1e12, layers=[Layer(1)])
    joined = Trajectory(exact_products(problem), standing_still(radius / 2), np.array([0, 3j]))
    found = joined.states(np.array([1e12]), np.arange(1)).rounding[0]
    growth = np.exp(2 * EPSILON * 1e12)
    misplaced = 4 * (2 + 3) * 1e12 * (4 * np.pi + 0.5) * (3 + radius) + 2 * 0.5 * 1e12
    assert found / growth - radius == pytest.approx(EPSILON * misplaced, rel=3e-4)


def test_the_phases_of_a_displacement():
    problem = row({}, beams=(0, -3000), bragg=-3000, layers=[Layer(2, [-0.25 / 1000**0.5, 0])])
    scattering = exact_products(problem)
    scattering.detuning[:] = 0
    joined = Trajectory(scattering, standing_still(), np.array([0, 3j]))
    found = joined.states(np.ones(1), np.arange(1)).rounding[0]
    assert found == roundoffs(2 * 3 * 8 * 2 * (2 * np.pi * 750 + 1))
    stratum, beams = (
        Stratum(0.0, 1.0, 0, np.array([[1, 2], [-3, 4]]), 0),
        np.array([[0, 0], [1, -2]]),
    )
    assert stratum.phase_error(beams) == roundoffs(8 * 3 * (2 * np.pi * 16 + 1))
    assert stratum.detuning(beams) == pytest.approx(2 * np.pi * 11)


def test_a_step_that_is_lost_in_the_rounding_of_the_depth_is_refused():
    def crawling(begun):
        return SimpleNamespace(length=1e-30 if begun.top else np.inf, shares=0, states=still(begun))

    def still(begun):
        return standing_still()(begun).states

    joined = Trajectory(exact_products(row({}, thickness=2, layers=[Layer(1)])), crawling)
    with pytest.raises(ArithmeticError, match="too short"):
        joined.states(np.array([2.0]), np.arange(1))


def test_the_rows_and_the_start_of_fast_waves(monkeypatch):
    problem = row({0: -0.5, 7: 1e-20}, beams=(0, 2))
    scattering = exact_products(problem)
    scattering.error, speed = 7 * EPSILON, 4 * np.pi + 3 + 0.5
    monkeypatch.setattr(fast_waves, "norm_of_rows", lambda *_: 0)
    slow = SlowTrajectory(scattering, standing_still(), np.array([0, 0.01]), -3)
    slow.slow.states = lambda z, _: States(np.zeros((1, 1)), 0 * z, 0 * z)
    assert slow.states(np.ones(1), np.arange(1)).rounding == roundoffs((7 + 16 * speed) / 100 + 1)
    monkeypatch.setattr(fast_waves, "ROUNDOFF", 1e6)  # so that nothing else shows
    rows = norm_of_rows(scattering.system, scattering.beams, -3)
    assert rows**2 == pytest.approx(3e6 * (2 + 4 + 16) * speed**2, rel=1e-5)


def test_the_tails_and_the_nodes_of_the_gap():
    problem = row({0: -0.01j + 50}, thickness=Fraction(100))
    still = Trajectory(exact_products(problem), standing_still())
    still.states = lambda z, _: States(np.zeros((len(z), 1)), 0 * z, 0 * z)
    for depth in (1e-9, 100, -100):
        between = 1 / np.cos(np.pi / 8)
        count = between * 64 * abs(depth) * 50 + (between + 1) * 4 * TAIL / EPSILON
        assert every_depth.largest_gap(still, still, depth) == roundoffs(
            count * np.exp(max(depth, 0) / 100)
        )


def test_the_rounding_of_the_largest_detuning_and_of_the_fastest_wave():
    scattering = by_matrix(system_of(row({1: 1e-30}, beams=(0, 2))), [(0, 0), (2, 0)])
    waves, values = np.array([[1.0, 0], [0, 0]]), np.array([0, -100.0])
    leak = BlochWaves(entry(scattering, [1, 0]), values, waves).states(np.array([1e20]), [0]).leak
    assert leak == roundoffs(8 * (9 * np.pi + 100) * 1e-10 / np.pi)


def test_the_sum_of_a_taylor_step_is_charged_for_all_its_terms():
    passage = TaylorPassage(entry(exact_products(row({0: 1})), [1]))
    assert rounding_of(passage, 0) == roundoffs(8 * 48 * np.exp(10))


def _medium():
    return system_of(row({0: 1j} | both(1, 0.1j))).media[0]


def _rounded(name):
    found = Trajectory(exact_products(row({0: 1})), standing_still(1.0))
    return getattr(found.states(np.ones(1), np.arange(1)), name)[0]


def _enclosure():
    return enclosure.ErrorEnclosure(np.array([9.0]), np.ones(1), np.zeros(1), 1)


def _still():
    return Trajectory(exact_products(row({0: 1}, thickness=1e3)), standing_still(1.0))


def _fast():
    slow = SlowTrajectory(exact_products(row({0: 1})), standing_still(), np.ones(1), 0)
    return slow.states(np.ones(1), np.arange(1)).rounding[0]


def _reference():
    return States(np.zeros((1, 1)), np.ones(1), np.ones(1))


SUMS = {
    "coupling": (medium, lambda: _medium().coupling, 2),
    "absorption": (medium, lambda: _medium().absorption, 2),
    "trimmed": (medium, lambda: _medium().without(np.ones(3, dtype=bool)).doubt, 2),
    "grid": (medium, lambda: 9 - value_range(np.array([10, 0.5, 0.5]), np.c_[[0, 1, -1]], 8)[0], 2),
    "moduli": (medium, lambda: value_range(np.ones(2), np.c_[[1, -1]], 1)[1], 2),
    "norm": (system, lambda: system_of(row({0: 1j})).largest_norm(np.ones(1))[0], 2),
    "drift": (system, lambda: system_of(row({0: 0.1})).trivial_bound(np.ones(1))[0], 2),
    "rounding": (trajectory, lambda: _rounded("rounding"), 2),
    "fast waves": (fast_waves, _fast, 2),
    "lower limit": (enclosure, lambda: _enclosure().lower[0], (9 / 2 - 2) / 8),
    "sum": (
        enclosure,
        lambda: enclosure.error_at_every_depth(*[_still()] * 2, [1], _reference()),
        2,
    ),
    "gap": (every_depth, lambda: every_depth.largest_gap(*[_still()] * 2, 1), 2),
    "panels": (every_depth, lambda: next(every_depth.panels(_still().scattering, 1e3))[2], 2),
}


@pytest.mark.parametrize("name", SUMS)
def test_each_sum_that_forms_a_bound_has_the_factor_of_safety(name, monkeypatch):
    module, quantity, factor = SUMS[name]
    before = quantity()
    monkeypatch.setattr(module, "SAFETY", 2)
    assert quantity() == pytest.approx(factor * before, rel=1e-4)


def test_the_error_of_the_chebyshev_coefficients():
    assert roundoffs(2**19 + 2 * TAIL / EPSILON) == series.COEFFICIENT_ERROR


def test_the_phases_are_charged_on_the_radius_too():
    problem = row({}, beams=(0, -3000), bragg=-3000, layers=[Layer(2, [-0.25 / 1000**0.5, 0])])
    joined = Trajectory(exact_products(problem), standing_still(1), np.zeros(2, dtype=complex))
    joined.states(np.zeros(1), np.arange(1))
    rounding = joined._within_passage(np.zeros(1), np.arange(1))[1][0, 0]
    assert rounding - 1 == roundoffs(8 * 2 * (2 * np.pi * 750 + 1))


def test_negative_depths_as_doubles_in_a_solution_that_grows():
    problem = row({0: 0.5j}, beams=(0, 2), thickness=-4)
    joined = Trajectory(exact_products(problem), standing_still(), np.array([0, 3j]))
    misplaced = joined._misplacement(np.array([-4.0]), np.zeros(1))
    assert misplaced == roundoffs(4 * (1 + 3) * 4 * (4 * np.pi + 0.5) * 3 * np.exp(2))
