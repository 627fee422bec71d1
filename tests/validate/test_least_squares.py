"""The one fitter, against closed forms and SciPy's."""

import numpy as np
import pytest
from scipy.optimize import lsq_linear

from dhwproof.validate.least_squares import Tactics, by_differences, least_squares

PATIENT = Tactics(50, trials=8, stalled=1, damping=1e-3, shortening=0.5)
Z = np.linspace(0, 1, 20)


def fitted(residuals, start, tactics=PATIENT, **options):
    slopes = by_differences(residuals, 1e-7)
    return least_squares(residuals, slopes, np.array(start, dtype=float), tactics, **options)


def wave(x):
    return 0.7 * np.exp(2j * Z) - x[0] * np.exp(1j * x[1] * Z)


def test_complex_residuals_give_the_planted_values():
    assert fitted(wave, [1, 1]) == pytest.approx([0.7, 2], abs=1e-9)


def test_weights_give_the_weighted_mean():
    assert fitted(lambda x: Z - x, [0], weights=lambda x: Z) == pytest.approx(Z @ Z**2 / (Z @ Z))


@pytest.mark.parametrize("seed", range(4))
def test_bounds_give_the_constrained_minimum(seed):
    random = np.random.default_rng(seed)
    matrix = random.normal(size=(20, 5)) + 1  # so that no parameter is fitted by itself
    data = matrix @ [2, -1, 0.5, 0.2, -0.3]
    found = fitted(lambda x: data - matrix @ x, [0.5] * 5, bounds=(0, 1))
    assert found == pytest.approx(lsq_linear(matrix, data, (0, 1), "bvls").x, abs=1e-5)


def test_what_the_data_do_not_fix_stays_where_it_was():
    assert fitted(lambda x: 3 * Z - (x[0] + x[1]) * Z, [1, 0, 5]) == pytest.approx([2, 1, 5])


def test_a_fit_without_work_or_with_an_overflow_takes_no_step():
    assert fitted(wave, [1, 1], is_spent=lambda: True).tolist() == [1, 1]
    assert fitted(lambda x: np.nan * wave(x), [1, 1]).tolist() == [1, 1]
