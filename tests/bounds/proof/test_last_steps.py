"""From certified states to what `bound` and `beams` return: a case for each term."""

import inspect
from dataclasses import replace
from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.special import j0

from dhwproof import InputError, Layer, SampledField, load_example
from dhwproof.bounds import ErrorBound, bound, select_beams
from dhwproof.bounds.proof import every_depth
from dhwproof.bounds.proof.bloch_waves import BlochWaves
from dhwproof.bounds.proof.enclosure import ErrorEnclosure, error_at_every_depth
from dhwproof.bounds.proof.trajectory import States, Trajectory
from dhwproof.bounds.search import fewest_beams, refinement
from dhwproof.bounds.search.plans import plan
from tests.bounds.proof.solvers import bloch_waves, both, by_matrix, row, system_of, widened
from tests.bounds.small_crystals import flux_amplitudes

# The beam 9 lies on the sphere. A set without it is wrong by 1 - cos(z), and leaks by z.
RESONANT = row(both(9, 1), bragg=9, thickness=1.2)
TRUE_ERROR = 1 - np.cos(1.2)


def states(amplitude, rounding=0.0, leak=0.0):
    return States(np.array([[amplitude]], dtype=complex), np.array([rounding]), np.array([leak]))


def test_each_radius_widens_both_limits():
    found = ErrorEnclosure.between(states(0.5, 0.01), states(0.5 + 0.2j, 0.02, 0.04), 9)
    assert 0.27 < found.upper(system_of(RESONANT), (Fraction(1),))[0] < 0.27 * (1 + 2e-6)
    assert 0.13 * (1 - 3e-6) < found.lower[0] < 0.13
    assert ErrorEnclosure.between(states(0.5, 0.01), states(0.5), 9).lower[0] == 0


@pytest.fixture
def no_larger_set(monkeypatch):
    for module in (refinement, fewest_beams):
        monkeypatch.setattr(module, "enlarged", lambda s, beams, z, *_: plan(s, beams, z))
    monkeypatch.setattr(refinement, "rough_reference", lambda _, beams, *rest: (beams, None))


@pytest.mark.usefixtures("no_larger_set")
def test_the_leak_alone_covers_a_far_beam_on_the_sphere():
    problem = RESONANT.replace(thickness=0.9)
    found, chosen = bound(problem), select_beams(problem, 1e-3)
    assert found.estimate[0] == 0
    assert not chosen.met
    for each in (found.bound[0], chosen.bound):
        assert 1 - np.cos(0.9) < each == pytest.approx(0.9, rel=0.02)


def test_the_rounding_alone_covers_a_reference_that_is_all_wrong():
    # With no waves nothing leaks, and the misfit at the start is 1. The true error is 2.
    system, ends = system_of(RESONANT.replace(thickness=np.pi)), np.array([0.1, np.pi])
    empty = Trajectory(
        by_matrix(system, RESONANT.beams), lambda e: BlochWaves(e, np.zeros(0), np.zeros((0, 1)))
    )
    own, reference = bloch_waves(system, RESONANT.beams, True), empty.states(ends, np.arange(1))
    assert not reference.leak.any()
    assert error_at_every_depth(own, own, [np.pi], reference) == pytest.approx(2, rel=1e-4)


def test_the_largest_radii_and_the_larger_end_count():
    problem = row(both(1, 0.1), bragg=1, thickness=[1, -3])
    system = system_of(problem)
    own, larger = (bloch_waves(system, beams, True) for beams in ([(0, 0)], [(0, 0), (1, 0)]))
    reference = States(np.zeros((2, 1)), np.array([0.001, 0.002]), np.array([0.01, 0.03]))
    found = error_at_every_depth(own, larger, [1, -3], reference)
    assert found == pytest.approx((1 - np.cos(0.3)) / np.cos(np.pi / 8) + 0.034, rel=1e-4)
    with pytest.raises(ValueError, match="does not hold"):
        every_depth.largest_gap(larger, own, 1)
    with pytest.raises(ValueError, match="same system"):
        every_depth.largest_gap(own, bloch_waves(system_of(problem), [(0, 0)]), 1)


def curve(like, function, rounding=0.0):
    """A stand-in for the trajectory `like`, whose one amplitude is this function of the depth."""
    return SimpleNamespace(
        **{name: getattr(like, name) for name in ("beams", "system", "scattering")},
        states=lambda z, _: States(function(z)[:, None], rounding + 0 * z, 0 * z),
    )


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("panel", [0, 1, 3])
def test_a_peak_between_two_nodes_is_covered(panel, sign):
    # J_0 holds only frequencies of the spectrum. Its peak of 1 is in the middle of a panel.
    problem = row({0: 1}, thickness=2000, layers=[Layer(380)] if sign > 0 else [])
    like = bloch_waves(system_of(problem), problem.beams)
    peak = curve(like, lambda z: j0(z - sign * 380 * (panel + 0.5)))
    found = every_depth.largest_gap(curve(like, np.zeros_like), peak, sign * 4 * 380)
    assert found == pytest.approx(j0(190 * np.pi / 2048) / np.cos(np.pi / 8), rel=1e-4)
    assert found > 1


def test_the_rounding_of_both_solutions_is_in_the_gap():
    like = bloch_waves(system_of(row({0: 1})), [(0, 0)])
    ours, theirs = curve(like, np.ones_like, 0.01), curve(like, np.ones_like, 0.02)
    found = every_depth.largest_gap(ours, theirs, 1)
    assert found == pytest.approx(0.03 / np.cos(np.pi / 8), rel=1e-5)


def test_no_gap_is_hidden_by_a_state_that_is_not_a_number():
    like = bloch_waves(system_of(row({0: 1})), [(0, 0)])
    broken = curve(like, lambda z: np.where(z < 0, np.nan, 0))
    assert np.isnan(error_at_every_depth(curve(like, np.zeros_like), broken, [1, -1], states(0)))


@pytest.mark.parametrize(
    ("changes", "angle"),
    [
        ({}, 1.001 * (np.pi / 2 + 1)),
        ({"potential": row({0: 1j}).potential}, 1.001 * (np.pi / 2 + 1) + 2),
        (
            {"displacement": SampledField([[0, 0, 0], [1e5, 1e5 / 1000**0.5, 0]])},
            1.001 * (np.pi / 2 + 1) + 4 * np.pi,
        ),
    ],
    ids=["spectrum", "absorption", "strain"],
)
def test_the_panels_are_short_enough_for_each_rate(changes, angle):
    problem = row({0: 1}, beams=(0, 1), thickness=1e5).replace(**changes)
    scattering = by_matrix(system_of(problem), problem.beams)
    assert list(every_depth.panels(scattering, 9e4)) == [(0, 9e4, np.ceil(9e4 * angle / 382))]


def test_the_strain_is_bounded_on_the_whole_ellipse():
    problem = row({0: 1e-9}, beams=(0, 1), bragg=1, thickness=3)
    scattering = by_matrix(system_of(problem), problem.beams)
    (stratum,) = scattering.system.strata
    turns = np.array([[0, 0], [0, 0], [0, 0], [-1e4, 0]])
    scattering.system.strata[0] = type(stratum)(1.0, 3.0, 0, turns, 0)
    farthest = (1 + (2.2 + 1 / 2.2) / 2) / 2
    count = np.ceil(2 * 2 * np.pi * 3e4 * farthest**2 / 382)
    assert list(every_depth.panels(scattering, 3)) == [(1, 3, count)]


def test_a_potential_that_couples_nothing_costs_the_models_error_twice():
    problem = row({0: 0.5, 1: "1e-400"}, thickness=[4, -8])
    errors = 2 * system_of(problem).model_error(np.array([4.0, 8]))
    assert bound(problem, gamma="0.999999").bound == pytest.approx(errors, rel=1e-5, abs=0)
    empty = problem.replace(potential={(1, 0): "1e-400", (-1, 0): "1e-400"})
    assert 0 < select_beams(empty, 1e-3).bound == bound(empty).bound[0] < 1e-99
    assert select_beams(empty.replace(thickness=0), 1e-3).bound == 0


def test_without_a_search_the_trivial_bound_of_the_deepest_end_is_returned():
    problem = row(both(1, 0.05), bragg=1, thickness=[1, -4])
    chosen = select_beams(problem, 1e-3, gamma="0.999999", effort=1e-9)
    assert chosen.bound == pytest.approx(0.4, rel=1e-4)
    assert abs(flux_amplitudes(widened(problem))[1, 0] - 1) < chosen.bound
    assert chosen.summary == (
        "Cannot meet 0.001: a proof needs more work than this effort allows. "
        "With 1 beam the error is at most 0.401 at every depth up to -4 nm."
    )


@pytest.mark.parametrize(
    ("upper", "lower", "tight"),
    [([0.09, 1], [0.01, 1], True), ([0.11, 1], [0.01, 1], False), ([9e-10], [0], True)],
)
def test_when_a_bound_is_called_tight(upper, lower, tight):
    z, problem = np.ones(len(upper)), load_example("gaas-g1")
    found = ErrorBound(z, np.array(upper), np.array(lower), z, 1, Fraction(1, 2), problem, z)
    assert found.is_tight == tight
    assert not found.is_amplified


@pytest.mark.parametrize(("growth", "amplified"), [([1, 1.009], False), ([1, 1.011], True)])
def test_when_a_bound_is_called_amplified(growth, amplified):
    z, problem = np.ones(2), load_example("gaas-g1")
    found = ErrorBound(z, z, z, z, 1, Fraction(1, 2), problem, np.array(growth))
    assert found.is_amplified == amplified


def test_every_depth_has_a_row_even_without_coupling():
    found = bound(row({0: 0.5j}, thickness=[4, 8]))
    assert (found.estimate.tolist(), found.lower_bound.tolist()) == ([0, 0], [0, 0])
    assert (found.paper_bound, found.column) == ((None, None), (0, 0))
    assert not replace(found, bound=np.array([1.1e-9, 0])).is_tight


def test_a_selection_pays_for_the_model_at_its_deepest_depth():
    problem = row({0: 0.5}, thickness=[0, 8])
    errors = 2 * system_of(problem).model_error(np.array([8.0]))
    chosen = select_beams(problem, 1e-3, gamma="0.999999")
    assert chosen.bound == pytest.approx(errors[0], rel=1e-5, abs=0)
    assert select_beams(problem.replace(potential={(1, 0): "1e-400", (-1, 0): 0}), 1).bound > 0
    with pytest.raises(InputError, match="tolerance: must be positive"):
        select_beams(problem, 0)


def test_the_bound_and_the_selection_mean_the_same_lattice_by_default():
    for function in (bound, select_beams):
        parameters = inspect.signature(function).parameters
        assert (parameters["gamma"].default, parameters["effort"].default) == (Fraction(1, 2), 1)
