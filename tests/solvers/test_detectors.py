"""Each detector against exact arithmetic, with the true amplitudes at the edge of their error."""

from fractions import Fraction

import mpmath
import numpy as np
import pytest

from dhwproof import two_beam_problem
from dhwproof.model.sites import Sites
from dhwproof.solvers import detectors
from dhwproof.solvers.detectors import Amplitude, GreyLevels, Intensity, Modulus, SumOverSites
from dhwproof.solvers.dispatch import solve_at
from tests.solvers.certified.coarse import SLACK, U, coarsen, is_close

RANDOM = np.random.default_rng(0)
PSI = RANDOM.normal(size=(40, 2)) @ [1, 1j]
WEIGHTS = RANDOM.uniform(0, 1, (40, 3)) * [1, -1, 1e-3]
exact = np.vectorize(mpmath.mpmathify, otypes=[object])
DETECTORS = {
    "amplitude": (Amplitude(), lambda psi: psi),
    "modulus": (Modulus(), abs),
    "intensity": (Intensity(), lambda psi: abs(psi) ** 2),
    "sum": (SumOverSites(Intensity(), WEIGHTS), lambda psi: abs(psi) ** 2 @ exact(WEIGHTS)),
}


@pytest.mark.parametrize("size", [0, 1e-9, 0.3])
@pytest.mark.parametrize("name", DETECTORS)
def test_the_error_of_a_reading_is_true_and_tight(name, size):
    detector, definition = DETECTORS[name]
    bound = detector.error(PSI, np.full(len(PSI), size))
    with mpmath.workdps(60):
        true = exact(PSI) * (1 + size / abs(exact(PSI)))
        distance = abs(definition(true) - exact(detector(PSI))).astype(float)
    assert (distance <= bound).all()
    assert bound == pytest.approx(distance, rel=1e-5, abs=1e-11)


def test_the_terms_of_each_error_with_a_coarse_rounding(monkeypatch):
    coarsen(monkeypatch, detectors)
    monkeypatch.setattr(detectors, "_UNDERFLOW", 0.5)
    psi, error, weights = np.array([3 + 4j, 2]), np.array([0.25, 0]), np.array([[2], [-3]])
    assert is_close(Modulus().error(psi, error)[0], (0.25 + 4 * U * 5) * SLACK + 0.5)
    assert is_close(Intensity().error(psi, error)[0], (5.25**2 - 25 + 16 * U * 25) * SLACK + 0.5)
    total = 2 * (0.25 + 12 * U * 5) + 3 * 12 * U * 2
    found = SumOverSites(Amplitude(), weights).error(psi, error)
    assert is_close(found, total * (SLACK + 12 * U) + 0.5)


def test_a_coherent_sum_covers_its_own_rounding():
    psi, detector = (
        np.array([1, 2.0**-54, -1], dtype=complex),
        SumOverSites(Amplitude(), np.ones((3, 1))),
    )
    assert abs(Fraction(detector(psi)[0].real) - Fraction(2) ** -54) <= detector.error(
        psi, np.zeros(3)
    )


def test_the_mean_over_a_rocking_curve_is_that_of_the_textbook():
    problem, w = two_beam_problem(extinction=60, thickness=45), np.linspace(-3, 3, 25)
    found = solve_at(problem, Sites("w", w[:, None], reflection=(1, 0, 0)), 9)
    mean = SumOverSites(Intensity(), np.full((25, 1), 1 / 25))
    expected = np.mean(np.sin(np.pi * 45 / 60 * np.hypot(1, w)) ** 2 / (1 + w**2))
    error = mean.error(found.psi.T, found.error.T)[1, 0, 0]
    assert abs(mean(found.psi.T)[1, 0, 0] - expected) < error + 1e-14 < 2e-9


def test_grey_levels_fit_the_pixels_that_are_not_cut_off():
    levels = (30 + 50 * np.abs(PSI) ** 2).clip(40, 255)
    assert GreyLevels(levels, 40, 255)(PSI) == pytest.approx(levels)
    assert np.ptp(GreyLevels(-levels, -np.inf, np.inf)(PSI)) == 0  # a negative is no fit


def test_grey_levels_fit_each_of_several_trials_by_itself():
    levels = 30 + 50 * np.abs(PSI) ** 2
    trials = np.array([PSI, 3 * PSI, 0 * PSI])
    found = GreyLevels(levels, -np.inf, np.inf)(trials)
    assert found == pytest.approx(np.array([levels, levels, 0 * levels + levels.mean()]))


@pytest.mark.parametrize(("levels", "expected"), [([1, 5, 9], [1, 5, 9]), ([2, 3, 9], [2, 3, 4])])
def test_cut_off_pixels_count_only_if_the_others_are_of_one_grey(levels, expected):
    detector, psi = GreyLevels(np.array(levels), 1, 9), np.sqrt([0, 1, 2])
    assert detector(psi) == pytest.approx(expected)
    assert detector.error(psi, 0 * psi).tolist() == [8] * 3
