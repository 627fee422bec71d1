"""The batch solver evaluates the bounds that docs/manual/sweep-error-analysis.md proves.

`test_formulas.py` says why each is written again here.
"""

import math
from fractions import Fraction

import numpy as np
import pytest

from dhwproof import Problem
from dhwproof.solvers.certified import system
from dhwproof.solvers.certified.batches import (
    batch_passage,
    batch_system,
    coefficients,
    products,
    recurrence,
)
from dhwproof.solvers.certified.batches.batch_system import (
    BatchGeometry,
    BatchSystem,
    SharedCoupling,
)
from tests.solvers.certified.coarse import SLACK, TINY, U, coarsen, is_close

POTENTIAL = {(0, 0): -4 - 1j, (1, 0): 3 + 1j, (-1, 0): 2, (2, 0): 1j, (-2, 0): 0}
PROBLEM = Problem([[-2, -3], [0, 1]], [1, 40], [[0, 0], [1, 0], [2, 0]], POTENTIAL, [-1, 1])
G, K0 = PROBLEM.lattice.vectors(PROBLEM.beams), np.array([[1.0, 40], [-60, 30]])
SOLVED = np.ones((2, 3), dtype=bool)
START = np.array([[1, 0.5j], [0.25, -1], [2j, 0.5]])


def batch():
    geometry = BatchGeometry.of(G, K0, SOLVED)
    return BatchSystem(SharedCoupling(PROBLEM, PROBLEM.potential), np.arange(3), geometry)


@pytest.fixture
def coarse_geometry(monkeypatch):
    coarsen(monkeypatch, batch_system)
    monkeypatch.setattr(batch_system, "_MAX_RHO_DOUBT", 1)
    rho = G[:, 1:] + K0[:, 1]
    return rho, 3 * U * (abs(G[:, 1:]) + abs(K0[:, 1])) / rho


def test_the_range_of_rho(coarse_geometry):
    (rho, eta), geometry = coarse_geometry, BatchGeometry.of(G, K0, SOLVED)
    least = (rho / (1 + 2 * eta)).min(axis=0) / SLACK
    assert is_close(geometry.least_rho, least)
    assert is_close(geometry.spread**2, (rho * (1 + eta)).max(axis=0) / least)


@pytest.mark.parametrize(("doubt", "is_finite"), [(0.7 * 2**-20, True), (1.4 * 2**-20, False)])
def test_a_rho_that_is_too_uncertain(doubt, is_finite):
    k0 = np.array([[0, 1 + 6 * system.ROUNDOFF / doubt]])
    geometry = BatchGeometry.of(np.array([[0, -1.0]]), k0, np.ones((1, 1), dtype=bool))
    assert np.isfinite(geometry.rho_doubt).all() == is_finite


def test_the_defect(coarse_geometry):
    (rho, eta), found = coarse_geometry, batch()
    n = PROBLEM.potential.matrix(PROBLEM.beams) + 4 * np.eye(3)
    sigma = (K0**2).sum(axis=1) - ((G[:, None] + K0) ** 2).sum(axis=2) - 4
    m = (abs(G[:, None]) * (abs(G[:, None]) + 2 * abs(K0))).sum(axis=2) + 4
    a, q = 2 * np.pi / (found.width * rho), 4 * np.pi * found.centre / found.width
    beta = a * (9 * U * m + (eta + 5 * U) * abs(sigma)) + 4 * U * (abs(q) + abs(a * sigma - q))
    coupling = (a * ((products.product_with(n).roundings + 8) * U + eta)).max(axis=0)
    assert is_close(found.defect, (system.norm_bound(n) * coupling + beta.max(axis=0)) * SLACK)


def test_the_defect_of_a_centre_below_zero(coarse_geometry, monkeypatch):
    monkeypatch.setattr(batch_system, "_window", lambda *_: (-9.0, -5.0, 0.0))
    test_the_defect(coarse_geometry)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_growth_rate(coarse_geometry, sign):
    own = system.System(PROBLEM, PROBLEM.potential).growth_rate(Fraction(sign * 10**9))
    least = BatchGeometry.of(G, K0, SOLVED).least_rho
    assert is_close(batch().growth_rates[sign], own * 40 * SLACK / least)


@pytest.mark.parametrize(
    ("size", "entry", "expected"),
    [
        (30, 1, 10 + 3),
        (22, 1, 8 + 3),
        (22, 1j, 3.5 * (8 + 3 + 1) + 1),
        (41, 1, 2 * (10 + 2 + 4)),  # of the odd half; the even one has three pieces of 7
        (35, 1, 2 * (9 + 2 + 4)),
    ],
)
def test_the_roundings_of_a_product(monkeypatch, size, entry, expected):
    monkeypatch.setattr(products, "_PIECE", 10)
    assert products.product_with(np.full((size, size), entry)).roundings == expected


def test_the_terms_of_a_step(monkeypatch):
    found, calls, sum_series = batch(), [], recurrence._sum_series
    coarsen(monkeypatch, recurrence)
    monkeypatch.setattr(recurrence, "_sum_series", lambda *a: calls.append(a) or sum_series(*a))
    found.defect = np.array([0.01, 0.02])
    step = recurrence.chebyshev_step(found, START, [Fraction(-1, 5), Fraction(-1, 2)], 1e-3)
    last = calls[0][2].shape[1] - 1

    def twice_x(vector):
        out = np.empty((2, 3, 2))
        found.double(np.stack([vector.real, vector.imag]), out)
        return out[0] + 1j * out[1]

    v = [START, twice_x(START) / 2]
    while len(v) < last + 2:
        v.append(twice_x(v[-1]) - v[-2])
    norms = np.linalg.norm(v, axis=1) * SLACK + TINY
    time = found.width / 2 * SLACK + TINY
    m, delta = math.ceil(time), found.defect * norms[:-1] + U * norms[1:]
    i = dict(enumerate(coefficients.bessel_integrals(time, 99), start=m))
    j, doubt = coefficients.bessel_values(found.width * np.array([1 / 5, 1 / 2]))
    assert 2 < m < last
    early = time * np.sqrt((delta[:m] ** 2).sum(axis=0) / 2)
    assert is_close(step.defects, early + sum(i[k] * delta[k] for k in range(m, last + 1)))
    assert is_close(step.tail, i[last + 1] * norms[last] + i[last] * norms[last + 1])
    assert is_close(step.coefficients, np.outer(doubt, np.sqrt(2 * (norms[:-1] ** 2).sum(axis=0))))
    moduli = 2 * abs(j[:, : last + 1]) @ norms[:-1] - np.outer(abs(j[:, 0]), norms[0])
    assert is_close(step.summation, (last + 24) * U * moduli)
    assert is_close(step.growth, coefficients.exponential_bound(found.growth_rates[-1] / 2))
    carried = step.growth * (0.3 + step.defects + step.tail)
    step = step._replace(coefficients=step.coefficients + 0.1)
    assert is_close(step.errors(0.3), (carried + step.coefficients + step.summation) * SLACK)


def test_the_change_to_a_displaced_layer(monkeypatch):
    assert coefficients.PHASE_ERROR == 20 * system.ROUNDOFF
    coarsen(monkeypatch, batch_passage)
    turned = batch_passage._turned(batch_passage.BatchState(START, np.array([0.1, 0.2])), 1j)
    expected = ([0.1, 0.2] + 20 * U * np.linalg.norm(START, axis=0) * system.SLACK) * SLACK
    assert is_close(turned.error, expected)


def test_the_radius_from_the_error_in_the_flux_norm(monkeypatch):
    coarsen(monkeypatch, batch_passage)
    state = batch_passage.BatchState(START, np.array([0.1, 0.2]))
    monkeypatch.setattr(batch_passage, "through_slabs", lambda *_: [state])
    geometry = BatchGeometry.of(G, K0, SOLVED)
    _, radii = batch_passage.BatchPassage(PROBLEM, np.arange(3), geometry, None, 1e-8).run()
    assert is_close(radii[:, 0], state.error * geometry.spread * SLACK)


@pytest.mark.parametrize(("time", "scale"), [(0.5, 1.01), (2.5, 0.99)])
def test_the_error_of_the_bessel_functions(monkeypatch, time, scale):
    guess = scale * coefficients.bessel_values(np.array([time]))[0][0, :7]
    coarsen(monkeypatch, coefficients)
    orders = np.arange(-8, 9)
    j = np.pad(guess, (0, 2))[abs(orders)] * np.where(orders < 0, (-1.0) ** orders, 1)
    length = np.linalg.norm(j)
    residual = np.linalg.norm(orders * j - time / 2 * (np.roll(j, 1) + np.roll(j, -1)))
    r = (residual + 4 * U * (7 + time) * length) * SLACK + TINY
    expected = (2 * r + abs(length**2 - 1) + (7 + 2) * U * length**2 + U * time) * SLACK
    assert is_close(coefficients.bessel_error(np.array([time]), guess[None]), expected)


@pytest.mark.parametrize(("time", "order"), [(0, 0), (0.5, 0), (1, 0), (2.5, 2)])
def test_the_sign_is_read_at_an_order_where_it_is_known(monkeypatch, time, order):
    """The guess must exceed its own residual there. That is raised to just below and above it."""
    guess = coefficients.bessel_values(np.array([time]))[0]
    for factor, is_finite in [(0.999, True), (1.001, False)]:
        monkeypatch.setattr(coefficients, "UNDERFLOW", factor * guess[0, order])
        assert np.isfinite(coefficients.bessel_error(np.array([time]), guess)) == is_finite


def test_the_integrals_and_the_exponential(monkeypatch):
    coarsen(monkeypatch, coefficients)
    q = [2.5 / (k + math.sqrt(k**2 - 2.5**2)) for k in range(3, 7)]
    expected = [2.5 / (n + 2) * math.prod(q[: n + 1]) * SLACK + TINY for n in range(4)]
    assert is_close(coefficients.bessel_integrals(2.5, 4), expected)
    y = 300 * SLACK / 4096
    found = coefficients.exponential_bound(np.array([300.0]))
    assert found == pytest.approx((1 + y + y * y) ** 4096 * SLACK, rel=1e-9)
