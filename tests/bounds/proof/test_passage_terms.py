"""For each term of each passage's radii, a case in which it all but equals the true distance."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from dhwproof.bounds.proof import bloch_waves, series
from dhwproof.bounds.proof.bloch_waves import BlochWaves
from dhwproof.bounds.proof.chebyshev import ChebyshevPassage
from dhwproof.bounds.proof.specimen import Stratum
from dhwproof.bounds.proof.taylor import TaylorPassage
from dhwproof.bounds.proof.trajectory import PassageStart
from dhwproof.bounds.search.eigenwaves import Eigenwaves
from tests.bounds.proof.solvers import (
    both,
    by_matrix,
    distance,
    entry,
    generator,
    row,
    system_of,
    widened,
)


def one_wave(begun):
    return Eigenwaves()(begun)


def at(passage, depth, count):
    return passage.states(np.array([float(depth)]), np.arange(count))


def leak_over_distance(solver, problem, start, depth, sign=1):
    passage = solver(entry(by_matrix(system_of(problem), problem.beams), start, sign))
    assert depth <= passage.length
    states = at(passage, depth, len(start))
    assert states.rounding[0] < 1e-4 * states.leak[0]
    leak = states.leak[0] * system_of(problem).growth(np.array([sign * depth]))[0]
    return (1 + 1e-6) * leak / distance(widened(problem), start, sign * depth, states.amplitudes[0])


# The problem, the start, the depth, and the largest ratio of the leak to the distance.
LEAKS = {
    "a beam on the sphere": (row({1: 1e-3, 2: 1e-3}, bragg=1), [2], 0.01, 1.001),
    "near, beside a far beam": (row(both(1, 1e-3) | both(9, 0.02), bragg=1), [2], 30, 1.04),
    "the response at both ends": (row({1: 1e-3, -1: 1e-3}), [2], 1, 1.002),
    "the response scattered back": (row(both(1, 0.1) | {0: 1e-9}), [2], 150, 1.7),
}


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("name", LEAKS)
def test_each_term_of_the_leak_of_bloch_waves(name, sign):
    problem, start, depth, most = LEAKS[name]
    assert 1 <= leak_over_distance(one_wave, problem, start, depth, sign) < most


@pytest.mark.parametrize("name", list(LEAKS)[1:])
def test_each_term_of_the_leak_of_a_chebyshev_step(name):
    problem, start, depth, most = LEAKS[name]
    assert 1 <= leak_over_distance(ChebyshevPassage, problem, start, depth) < 1.1 * most


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("solver", "most"), [(one_wave, 1.02), (ChebyshevPassage, 1.12)])
def test_a_far_beam_in_step_with_a_fast_wave(solver, most, sign):
    # The beams 1 and -1 have the same detuning: the term in u' is all that covers their exchange.
    problem = row({-2: 1e-4}, beams=(0, 1))
    assert 1 <= leak_over_distance(solver, problem, [0, 2], 100, sign) < most


@pytest.mark.parametrize("couplings", [{1: 0.01}, {1: 0.01, -1: 0.01j}, {1: 0.01j, -1: 0.01}])
def test_duhamels_bound_on_a_chebyshev_step(couplings):
    # Each T_k(x) is a cosine of k, so the squares of the 256 terms add up to about 128.
    problem = row(couplings, beams=(0, 7), bragg=-1)
    ratio = leak_over_distance(ChebyshevPassage, problem, [2, 0], 0.002)
    assert ratio == pytest.approx((2 * 128) ** 0.5, rel=0.03)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_leak_of_a_taylor_step(sign):
    problem = row({1: 1e-3, -1: 1e-5, 0: 0.5}, bragg=1, beams=(0, 3))
    length = TaylorPassage(entry(by_matrix(system_of(problem), problem.beams), [2j, 0])).length
    for share in (1, 0.25):
        ratio = leak_over_distance(TaylorPassage, problem, [2j, 0], share * length, sign)
        assert ratio == pytest.approx(1.001 * share**-0.5, rel=1e-3)


def test_the_leaks_of_bloch_waves_add_up(monkeypatch):
    # Three parts of one wave, measured two at a time.
    monkeypatch.setattr(bloch_waves, "BLOCK_ENTRIES", 6)
    problem = row({1: 1e-3}, bragg=1)

    def in_parts(begun):
        return BlochWaves(begun, np.full(3, 1e-12), np.array([[0.2], [0.3], [0.5]]))

    assert 1 <= leak_over_distance(in_parts, problem, [1], 1) < 1.002


@pytest.mark.parametrize(
    ("values", "waves", "sign", "most"),
    [
        ([0.5], [1.9], 1, 1.001),  # the mismatch at the start
        ([0.501, 0.501], [1.5, 0.5], 1, 1.001),  # the residual
        ([0.5 - 3j, 0.5], [2, 0], 1, 3.2),  # a wave that grows, where the solution does not
        ([0.5 + 3j, 0.5], [2, 0], -1, 3.2),
        ([0.5 + 0.01j], [2], 1, 1.01),  # and one that fades
    ],
)
def test_wrong_bloch_waves_are_paid_for(values, waves, sign, most):
    problem = row({0: 0.5})
    begun = entry(by_matrix(system_of(problem), problem.beams), [2], sign)
    states = at(BlochWaves(begun, np.array(values), np.array(waves)[:, None]), 1, 1)
    assert 1 <= states.rounding[0] / distance(problem, [2], sign, states.amplitudes[0]) < most


def test_a_wave_that_grows_with_the_solution_is_not_charged_twice():
    problem = row({0: -1j})
    begun = entry(by_matrix(system_of(problem), problem.beams), [1])
    states = at(BlochWaves(begun, np.array([-1j]), np.array([[0.9]])), 3, 1)
    assert states.rounding[0] == pytest.approx(0.1)  # which the trajectory multiplies by exp(3)


def test_the_leak_of_a_wave_that_outgrows_the_solution():
    problem = row({1: 1e-3}, bragg=1)
    begun = entry(by_matrix(system_of(problem), problem.beams), [1])
    states = at(BlochWaves(begun, np.array([-0.5j]), np.array([[1.0]])), 4, 1)
    assert 1e-3 * np.expm1(2) / 0.5 < states.leak[0] < 4e-3 * np.exp(2)


@pytest.mark.parametrize(
    ("solver", "most"), [(one_wave, 1.001), (TaylorPassage, 1.2), (ChebyshevPassage, 22.7)]
)
def test_the_error_of_the_products_is_paid_for(solver, most):
    # The products are those of a slightly different medium, by as much as is declared.
    problem, wrong = row({0: 0.5}), row({0: 0.5 + 1e-6})
    scattering = by_matrix(system_of(wrong), problem.beams)
    scattering.error = 1e-6
    options = {"angle": 0.1} if solver is TaylorPassage else {}
    states = at(solver(entry(scattering, [2]), **options), 0.1, 1)
    ratio = states.rounding[0] / distance(problem, [2], 0.1, states.amplitudes[0])
    assert max(1, 0.9 * most) <= ratio < 1.01 * most


def test_wrong_coefficients_of_a_chebyshev_step_are_paid_for(monkeypatch):
    exact = series.coefficients
    monkeypatch.setattr("dhwproof.bounds.proof.chebyshev.COEFFICIENT_ERROR", 1e-6)
    monkeypatch.setattr(
        "dhwproof.bounds.proof.chebyshev.coefficients", lambda t: exact(t) + 1e-6 * np.eye(256)[0]
    )
    problem = row({0: 0.5})
    states = at(ChebyshevPassage(entry(by_matrix(system_of(problem), problem.beams), [2])), 1, 1)
    assert 1 <= states.rounding[0] / distance(problem, [2], 1, states.amplitudes[0]) < 1.001


@pytest.mark.parametrize("sign", [1, -1])
def test_a_whole_chebyshev_step_with_strong_absorption(sign):
    problem = row({0: 0.5j * sign} | both(1, 0.3 + 0.2j * sign), beams=(0, 1, -1, 2))
    passage = ChebyshevPassage(
        entry(by_matrix(system_of(problem), problem.beams), [1, 0, 0, 0], sign)
    )
    states = at(passage, passage.length, 4)
    found = distance(problem, [1, 0, 0, 0], sign * passage.length, states.amplitudes[0])
    assert found <= states.rounding[0] < 1e-7


@pytest.mark.parametrize(
    ("couplings", "start"), [({0: 0.5}, [2, 0]), ({0: 1e-9}, [0, 2])], ids=["V", "D"]
)
def test_a_taylor_series_that_is_cut_short(couplings, start):
    # The residual grows as t^2, and the radius takes its largest value throughout.
    problem = row(couplings, beams=(0, 1), bragg=1 if start[0] else 0)
    passage = TaylorPassage(entry(by_matrix(system_of(problem), problem.beams), start), 0.01, 3)
    states = at(passage, passage.length, 2)
    ratio = states.rounding[0] / distance(problem, start, passage.length, states.amplitudes[0])
    assert ratio == pytest.approx(3, rel=1e-3)


def test_a_taylor_series_that_is_cut_short_before_the_field_acts():
    problem = row({0: 1e-9}, beams=(0, 1), bragg=1)
    stratum = Stratum(0.0, 1.0, 0, np.array([[0, 0], [0, 0], [0, 0], [1e-4, 0]]), 0)
    begun = PassageStart(
        by_matrix(system_of(problem), problem.beams), stratum, 0.0, 1, np.array([0, 2j])
    )
    states = at(TaylorPassage(begun, terms=2), 1, 2)
    found = abs(2j * np.exp(2j * np.pi * 1e-4) - states.amplitudes[0, 1])
    assert states.rounding[0] / found == pytest.approx(3, rel=1e-3)


def test_a_taylor_step_inside_a_stratum_follows_its_polynomial():
    problem = row(both(1, 0.4) | {0: 0.1j}, beams=(0, 1, -1))
    turns = np.array([[0.3, 0], [0.5, 0], [-0.7, 0], [0.4, 0]])
    scattering, h = by_matrix(system_of(problem), problem.beams), generator(problem)
    begun = PassageStart(scattering, Stratum(2.0, 5.0, 0, turns, 0), 2.5, 1, np.array([1, 0, 1j]))
    passage = TaylorPassage(begun)
    slope = np.polynomial.Polynomial(turns[:, 0], domain=[2, 5], window=[0, 1]).deriv()
    exact = solve_ivp(
        lambda z, b: 1j * (h @ b + 2 * np.pi * slope(z) * np.array([0, 1, -1]) * b),
        (2.5, 2.5 + passage.length),
        begun.start,
        "DOP853",
        rtol=1e-13,
        atol=1e-13,
    ).y[:, -1]
    states = at(passage, passage.length, 3)
    assert np.linalg.norm(states.amplitudes[0] - exact) < states.rounding[0] < 1e-9
    last = PassageStart(scattering, begun.stratum, 4.875, 1, begun.start)
    assert TaylorPassage(last).length == 0.125


@pytest.mark.parametrize("sign", [1, -1])
def test_the_envelope_covers_a_peak_between_two_nodes(sign):
    # The mean of exp(i (t - t0) x) over Chebyshev points is J_0(t - t0), which is 1 at t0.
    angles, peak = np.pi * (np.arange(400) + 0.5) / 400, sign * series.SPAN / 2
    vectors = np.cos(np.outer(np.arange(256), angles)) @ np.exp(-1j * peak * np.cos(angles)) / 400
    largest = series.Envelope(vectors[:, None], sign).largest()
    assert largest == pytest.approx((1 - (np.pi * 191 / 2048) ** 2 / 4) / np.cos(np.pi / 8), 1e-3)
    assert largest >= 1


def test_bloch_waves_at_many_depths_in_blocks(monkeypatch):
    monkeypatch.setattr(bloch_waves, "BLOCK_ENTRIES", 2)
    problem, depths = row({0: 0.5}), np.arange(7.0)
    passage = one_wave(entry(by_matrix(system_of(problem), problem.beams), [1]))
    amplitudes = passage.states(depths, np.arange(1)).amplitudes
    assert amplitudes[:, 0] == pytest.approx(np.exp(0.5j * depths))


@pytest.mark.parametrize("mean", [0.5, 0])
def test_the_vectors_of_a_chebyshev_step_are_its_polynomials(mean):
    problem = row({0: mean})
    passage = ChebyshevPassage(entry(by_matrix(system_of(problem), problem.beams), [1]))
    angle = np.arccos(mean * passage.length / series.SPAN)
    assert passage._vectors[:, 0] == pytest.approx(np.cos(angle * np.arange(256)), abs=1e-9)


def test_every_term_of_a_taylor_steps_residual_counts():
    # The one term is b = 2, so the residual is the whole of 2 (2 pi g.R'), with R' = 1 + 2t + 3t^2.
    problem = row({}, beams=(0, 1), bragg=1)
    stratum = Stratum(0.0, 1.0, 0, 1e-4 * np.array([[0, 0], [1, 0], [1, 0], [1, 0]]), 0)
    scattering = by_matrix(system_of(problem), problem.beams)
    states = at(
        TaylorPassage(PassageStart(scattering, stratum, 0.0, 1, np.array([0, 2j])), terms=1), 1, 2
    )
    assert states.rounding[0] == pytest.approx(2 * 2 * np.pi * 6e-4)


def test_a_taylor_step_towards_negative_depths():
    problem = row(both(1, 0.3), beams=(0, 1, 2))
    passage = TaylorPassage(entry(by_matrix(system_of(problem), problem.beams), [1, 0, 0], -1))
    found = passage.states(np.array([passage.length]), np.arange(3))
    assert distance(problem, [1], -passage.length, found.amplitudes[0]) < found.rounding[0] < 1e-9
