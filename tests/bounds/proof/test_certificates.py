"""Each solver's radii, on sets so small that the leak is large."""

import itertools

import mpmath
import numpy as np
import pytest
import scipy.fft
from flint import acb, ctx

from dhwproof import Dislocation, Layer, Problem, beam_sets, load_example
from dhwproof.bounds.proof import series
from dhwproof.bounds.proof.every_depth import largest_gap
from dhwproof.bounds.proof.rounded import FFT_ERROR
from dhwproof.bounds.proof.sublattice import Sublattice
from dhwproof.bounds.proof.system import InfiniteSystem
from tests.bounds.proof.solvers import bloch_waves, chebyshev_steps, taylor_steps
from tests.bounds.small_crystals import absorbing, flux_amplitudes, on_large_ball, random_crystal


def states_of(solver, problem):
    return solver.states(np.array(problem.thickness, dtype=float), np.arange(len(problem.beams)))


def distance_from_large_ball(problem, states, radius, gamma=0.5):
    whole = flux_amplitudes(on_large_ball(problem, radius, gamma))
    whole[:, : len(problem.beams)] -= states.amplitudes
    return np.linalg.norm(whole, axis=1)


solvers = pytest.mark.parametrize("solver", [bloch_waves, chebyshev_steps])


@solvers
@pytest.mark.parametrize("closed", [False, True])
def test_rounding_radius_holds_the_exact_solution_on_the_same_beams(solver, closed):
    problem = random_crystal(1, 3, thickness=[0, 0.01, 70, 3, -45])
    states = states_of(solver(InfiniteSystem.of(problem, 0.5), problem.beams, closed), problem)
    distances = np.linalg.norm(states.amplitudes - flux_amplitudes(problem, "certified"), axis=1)
    assert (distances <= states.rounding).all()
    assert states.rounding.max() < 1e-8
    assert states.leak.any() != closed


@solvers
@pytest.mark.parametrize(
    ("dimension", "k", "resonant", "radius"),
    [(2, 40, None, 8), (2, 40, (2, 0), 8), (2, 3, None, 8), (2, 12, (2, -1), 8), (3, 40, None, 4)],
)
def test_leak_holds_the_solution_on_a_large_ball(solver, dimension, k, resonant, radius):
    problem = random_crystal(2, dimension, k=k, resonant=resonant)
    states = states_of(solver(InfiniteSystem.of(problem, 0.5), problem.beams), problem)
    distances = distance_from_large_ball(problem, states, radius)
    assert (distances <= states.rounding + states.leak).all()
    assert (distances > states.leak / 30).all()


def specimen(kind):
    """A crystal that absorbs, with a depth on a face of a layer, and one below the last."""
    problem = absorbing(random_crystal(8, 2, thickness=[0.5, 2.5, 0, 0.2, 1.1]), 0.2)
    other = {**absorbing(random_crystal(9, 2), -0.1).potential, (2, 0): 0.3, (-2, 0): 0.1j}
    layers = [Layer(0.5), Layer(0, [0.2, 0]), Layer("1/3", [0.3, -7.1]), Layer(0.7, None, other)]
    edge = Dislocation([0.7, 0, 0.2], [0.3, 0, 1], [0, 1, 0])
    return {
        "absorbing": problem.replace(thickness=[2, -1.5, 0.3]),
        "layers": problem.replace(layers=layers),
        "field": problem.replace(layers=layers, displacement=edge),
    }[kind]


@pytest.mark.parametrize(
    ("kind", "solver"),
    [
        *itertools.product(["absorbing", "layers"], [bloch_waves, chebyshev_steps, taylor_steps]),
        ("field", taylor_steps),
    ],
)
def test_both_radii_in_specimens(kind, solver):
    problem = specimen(kind)
    states = states_of(solver(InfiniteSystem.of(problem, 0.5), problem.beams), problem)
    distances = np.linalg.norm(states.amplitudes - flux_amplitudes(problem), axis=1)
    assert (distances <= states.rounding + (1e-11 if kind == "field" else 1e-14)).all()
    assert states.rounding.max() < 1e-7
    distances = distance_from_large_ball(problem, states, 3.7)
    assert (distances <= states.rounding + states.leak + 1e-14).all()
    assert (distances >= states.leak / 100).all()


@solvers
def test_a_changing_displacement_is_refused_by_the_solvers_that_cannot_follow_it(solver):
    problem = specimen("field")
    with pytest.raises(ValueError, match="constant displacement"):
        states_of(solver(InfiniteSystem.of(problem, 0.5), problem.beams), problem)


@pytest.mark.parametrize("solver", [bloch_waves, chebyshev_steps, taylor_steps])
def test_the_order_of_the_calls_changes_nothing(solver):
    problem = specimen("layers")
    trajectory = solver(InfiniteSystem.of(problem, 0.5), problem.beams)
    whole = states_of(trajectory, problem)
    for row, depth in enumerate(problem.thickness):
        one = trajectory.states(np.array([float(depth)]), np.array([3, 1]))
        assert one.amplitudes[0] == pytest.approx(whole.amplitudes[row, [3, 1]], abs=1e-13)
        assert (one.leak[0], one.rounding[0]) == pytest.approx(
            (whole.leak[row], whole.rounding[row]), rel=1e-9, abs=0
        )


@solvers
def test_integrating_by_parts_beats_duhamel_on_far_beams(solver):
    # The layers above and below a row of 16 beams are all that it leaks into.
    problem = load_example("gaas").replace(beams=[(h, 0) for h in range(-7, 9)])
    system = InfiniteSystem.of(problem, 0.5)
    states = states_of(solver(system, problem.beams), problem)
    duhamel = 113 * np.linalg.norm(
        system.block(system.media[0], np.array([[0, 1], [0, -1]]), np.array([[0, 0]]))
    )
    assert distance_from_large_ball(problem, states, 60) <= states.leak < duhamel / 30


@pytest.mark.slow
@solvers
@pytest.mark.parametrize("seed", range(40))
def test_leak_on_random_crystals(solver, seed):
    k, resonant = (4, 15, 300)[seed % 3], (None, (2, 0), (-2, 1), (3, 0))[seed % 4]
    problem = random_crystal(seed, 2, k=k, resonant=resonant, thickness=[0.1, 1, 4, 25, -25])
    problem = problem.replace(beams=beam_sets.admissible(problem.geometry, 1 + seed % 5))
    states = states_of(solver(InfiniteSystem.of(problem, 0.5), problem.beams), problem)
    assert (distance_from_large_ball(problem, states, 11) <= states.rounding + states.leak).all()


@solvers
def test_neighbours_are_those_in_g_gamma_that_the_potential_reaches(solver):
    potential = {(1, 1): 1, (-1, -1): 1, (0, 2): 1, (0, -2): 1}
    problem = Problem(np.eye(2), [0, 2], [(0, 0)], potential, 1)
    trajectory = solver(InfiniteSystem.of(problem, 0.5), problem.beams)
    # (-1, -1) lies exactly on the edge of G_gamma, and (0, -2) beyond it.
    assert sorted(trajectory.scattering.outside.tolist()) == [[-1, -1], [0, 2], [1, 1]]


@solvers
def test_trimmed_coefficients_are_paid_for(solver):
    problem = random_crystal(3, 2)
    system = InfiniteSystem.of(problem, 0.5).trimmed(0.25)
    states = states_of(solver(system, problem.beams, closed=True), problem)
    distances = np.linalg.norm(states.amplitudes - flux_amplitudes(problem), axis=1)
    assert (distances > 1e-4).all()  # far above rounding
    assert (distances <= states.rounding).all()


@solvers
@pytest.mark.parametrize("end", [30, -30])
def test_largest_gap_covers_every_depth(solver, end):
    problem = random_crystal(4, 2, thickness=np.linspace(0, end, 1500))
    larger, system = on_large_ball(problem, 2.5), InfiniteSystem.of(problem, 0.5)
    difference = flux_amplitudes(problem) - flux_amplitudes(larger)[:, : len(problem.beams)]
    sampled = np.linalg.norm(difference, axis=1).max()
    own, other = (solver(system, each.beams, closed=True) for each in (problem, larger))
    assert sampled < largest_gap(own, other, end) < 1.1 * sampled


@pytest.mark.parametrize("time", [0.0, 0.3, -77.7, series.SPAN])
def test_coefficients_are_bessel_functions(time):
    exact = [(2 if k else 1) * 1j ** (k % 4) * float(mpmath.besselj(k, time)) for k in range(256)]
    error = np.abs(series.coefficients(np.array([time]))[0] - exact).sum()
    assert error < series.COEFFICIENT_ERROR / 10


@pytest.mark.parametrize("sign", [1, -1])
def test_envelope_of_a_known_oscillation(sign):
    # With v_k = T_k(x) the series sums to exp(i t x), so 2 p - 5 i p' has modulus |2 + 5 x|.
    x = np.array([0.9, -0.3])
    envelope = series.Envelope(np.cos(np.outer(np.arange(256), np.arccos(x))).astype(complex), sign)
    assert 1 < envelope.largest() / np.sqrt(2) < 1.09
    assert 1 < envelope.largest(2, 5) / np.linalg.norm(2 + 5 * x) < 1.09


@pytest.mark.parametrize("shape", [(125, 81), (30, 32, 45), (15625,)])
def test_the_fft_stays_far_within_its_allowance(shape):
    values = np.random.default_rng(0).normal(size=shape) + 0j
    with ctx.workprec(100):
        exact = np.frompyfunc(acb, 1, 1)(values)
        for axis in range(values.ndim):
            exact = np.apply_along_axis(lambda line: np.array(acb.dft(list(line))), axis, exact)
        difference = (exact - scipy.fft.fftn(values)).astype(complex)
    error = np.linalg.norm(difference) / np.linalg.norm(exact.astype(complex))
    assert 0 < error < FFT_ERROR * np.log2(values.size) / 50


def test_sublattices():
    plane = Sublattice.generated_by(np.array([[0, 0, 0], [4, -4, 0], [1, -1, 1], [3, -3, 1]]))
    points = np.array([[0, 0, 2], [-5, 5, 7], [0, 0, 1], [1, 1, 1], [1, -1, 0]])
    assert plane.contains(points).tolist() == [True, True, False, False, False]
    assert (plane.coordinates(points[:2]) @ plane.basis == points[:2]).all()
    assert Sublattice.generated_by(points[:0]).contains(0 * points).all()
