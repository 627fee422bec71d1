"""Each term of the batch solver's radius, in a case where nothing else would cover the error."""

from fractions import Fraction

import mpmath
import numpy as np
import pytest

from dhwproof import Layer, Problem, solve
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
from dhwproof.solvers.certified.batches.orientations import _nearest_vectors, enclose_orientations
from dhwproof.solvers.certified.system import ROUNDOFF

FAULT = 1e-6  # far above every true rounding


def pair(mean=0, thickness=50, g=(5, 0), k0=(-2.5, 400), coupling=3, **more):
    potential = {(0, 0): mean, (1, 0): coupling, (-1, 0): coupling}
    return Problem([g, [0, 1]], k0, [[0, 0], [1, 0]], potential, thickness, **more)


def system_of(problem):
    k0, count = np.array([problem.k0], dtype=float), len(problem.beams)
    geometry = BatchGeometry.of(_nearest_vectors(problem), k0, np.ones((1, count), dtype=bool))
    return BatchSystem(SharedCoupling(problem, problem.potential), np.arange(count), geometry)


def assert_tight(problem, digits=10, within=30):
    """The radius holds the error, and is so near it that no term of that size can be missing."""
    amplitudes, radius = enclose_orientations(problem, [problem.k0], digits)
    error = np.abs(amplitudes[0] - solve(problem, 20).amplitudes)
    assert (error <= radius[0]).all()
    assert error.max() > radius.max() / within


@pytest.fixture
def faulty_products(monkeypatch):
    """Every product is off by FAULT times its vector, and the system owns up to that."""
    create, double = BatchSystem.__init__, BatchSystem.double

    def owning_up(self, *arguments):
        create(self, *arguments)
        self.defect += FAULT

    def faulty(self, vectors, out):
        double(self, vectors, out)
        out += FAULT * vectors

    monkeypatch.setattr(BatchSystem, "__init__", owning_up)
    monkeypatch.setattr(BatchSystem, "double", faulty)


@pytest.fixture
def faulty_phases(monkeypatch):
    def inject(module):
        monkeypatch.setattr(module, "phases", lambda x: coefficients.phases(x) * (1 + FAULT))
        monkeypatch.setattr(module, "PHASE_ERROR", 1.01 * FAULT)

    return inject


@pytest.mark.parametrize("thickness", [1, 40, 300])
def test_the_defects_of_the_recurrence(faulty_products, thickness):
    assert_tight(pair(thickness=thickness), within=10)


def test_a_defect_past_the_turning_point(monkeypatch):
    system, calls, double = system_of(pair()), [], BatchSystem.double

    def faulty(self, vectors, out):
        double(self, vectors, out)
        calls.append(None)
        out += FAULT * vectors * (len(calls) == 2)

    monkeypatch.setattr(BatchSystem, "double", faulty)
    system.defect += FAULT
    step = recurrence.chebyshev_step(system, np.array([[1], [0j]]), [Fraction(40)], 1e-15)
    error = np.abs(step.amplitudes[0, :, 0] - solve(pair(thickness=40), 20).amplitudes[0]).max()
    early = 40 * system.width * FAULT / 2**0.5  # the share of the one order before it
    assert error <= step.defects[0] - early


def test_errors_are_carried_through_steps_and_layers(faulty_products):
    assert_tight(pair(thickness=600, layers=[Layer(20)] * 30), within=10)


@pytest.fixture
def faulty_entrance(monkeypatch):
    """Layers that give a specimen's incoming wave an error of 1e-3, and own up to it."""

    def faulty(state, frame):
        return batch_passage.BatchState(state.amplitudes * 1.0005, state.error + 0.000501)

    monkeypatch.setattr(batch_passage, "_turned", faulty)
    return [Layer(0, [0.001, 0])]


@pytest.mark.parametrize("sign", [1, -1])
def test_errors_grow_with_an_amplified_wave(faulty_products, sign):
    assert_tight(pair(-30j * sign, 60 * sign), within=1000)  # it grows a millionfold


def test_the_growth_rate_follows_each_orientations_rho(faulty_entrance):
    problem, k0 = pair(-30j, 10, layers=faulty_entrance), [-2.5, 100]
    amplitudes, radius = enclose_orientations(problem, [k0], 10)
    error = np.abs(amplitudes[0] - solve(problem.replace(k0=k0), 20).amplitudes).max()
    assert radius.max() / 2 < error <= radius.max()


def test_a_grazing_beam_magnifies_the_error(faulty_entrance):
    # An error in the zero beam comes out in the other one, times sqrt(rho_0 / rho_g) = 100.
    assert_tight(pair(0, 1, (100, -99.99), (0, 100), 0.5, layers=faulty_entrance), within=2)


def test_the_rounding_of_the_subtraction(faulty_products, monkeypatch):
    system = system_of(pair())
    system.defect -= FAULT
    monkeypatch.setattr(recurrence, "ROUNDOFF", FAULT)
    step = recurrence.chebyshev_step(system, np.array([[1], [0j]]), [Fraction(50)], 1e-15)
    error = np.linalg.norm(step.amplitudes[0, :, 0] - solve(pair(), 20).amplitudes[0])
    assert step.defects[0] / 10 < error <= step.defects[0]


@pytest.mark.parametrize("tail", [1e-3, 1e-4, 1e-5, 1e-6])
def test_the_tail_where_every_other_polynomial_vanishes(tail, monkeypatch):
    monkeypatch.setattr(batch_system, "_window", lambda *_: (-1.0, 1.0, 0.0))
    system = system_of(pair(coupling=0))
    step = recurrence.chebyshev_step(system, np.array([[1], [0j]]), [Fraction(1)], tail)
    assert step.tail[0] / 10 < abs(step.amplitudes[0, 0, 0] - 1) <= step.tail[0]


@pytest.mark.parametrize("thickness", [20, 200, 2000])
def test_the_tail_of_the_series(thickness):
    assert_tight(pair(thickness=thickness), digits=1, within=10 + thickness / 5)


def test_wrong_bessel_functions(monkeypatch):
    guess = coefficients._bessel_guess
    monkeypatch.setattr(coefficients, "_bessel_guess", lambda times: guess(times + FAULT))
    assert_tight(pair())


def test_the_rounding_of_the_sum(monkeypatch):
    sum_series = recurrence._sum_series

    def rounded_at_every_term(system, start, weights):
        total, norms = sum_series(system, start, weights)
        return total * (1 + FAULT) ** weights.shape[1], norms

    monkeypatch.setattr(recurrence, "_sum_series", rounded_at_every_term)
    monkeypatch.setattr(recurrence, "ROUNDOFF", FAULT)
    assert_tight(pair(thickness=5), within=3)


def test_the_phase_of_the_centre(faulty_phases):
    faulty_phases(recurrence)
    assert_tight(pair(thickness=5), within=2)


def test_the_phases_of_a_displaced_layer(faulty_phases):
    faulty_phases(batch_passage)
    assert_tight(pair(thickness=5, layers=[Layer(9, [0.03, 0])]), within=2)


def test_a_wrong_window_gives_a_large_radius_and_not_a_wrong_one(monkeypatch):
    monkeypatch.setattr(batch_system, "_window", lambda *_: (-0.3, -0.2, 0.0))
    problem = pair(thickness=400)
    amplitudes, radius = enclose_orientations(problem, [problem.k0], 8)
    assert (np.abs(amplitudes[0] - solve(problem, 20).amplitudes) <= radius[0]).all()


def true_defect(problem, system, vector):
    """The error of `system.double`, relative to the vector, by exact arithmetic."""
    out = np.empty((1, len(vector), 1))
    system.double(np.array(vector, dtype=float)[None, :, None], out)
    errors = []
    with mpmath.workdps(50):
        for row, g in enumerate(problem.beams):
            total = problem.sigma[row] * Fraction(vector[row]) + sum(
                problem.potential.coefficient(tuple(np.subtract(g, h))).real * Fraction(value)
                for h, value in zip(problem.beams, vector, strict=True)
            )
            turns = total / problem.rho[row] - 2 * Fraction(system.centre) * Fraction(vector[row])
            exact = 2 * mpmath.pi * turns.numerator / turns.denominator / system.width
            errors.append(abs(exact - float(out[0, row, 0])))
        return float(mpmath.norm(errors)) / np.linalg.norm(vector)


@pytest.mark.parametrize(
    "problem",
    [
        pair(g=("1000/3", 0), k0=("-500/3 + 2e-14", 400), coupling="1e-3"),
        pair(g=(100, "-99.999999"), k0=(0, "100.0000001"), coupling=30),
        pair(g=(1, "-99.999999"), k0=(0, "100.0000001"), coupling=0),
        pair(mean="1000000/7", g=("1e-9", 0), coupling="1e-3"),
    ],
    ids=["sigma cancels", "rho cancels beside U", "rho cancels beside sigma", "the centre cancels"],
)
def test_the_rounding_of_the_matrix(problem):
    system = system_of(problem)
    error = max(true_defect(problem, system, vector) for vector in ([1, 0], [0, 1]))
    assert system.defect[0] / 300 < error <= system.defect[0]


def test_the_rounding_of_a_far_centre(monkeypatch):
    monkeypatch.setattr(batch_system, "_window", lambda *_: (1e6, 1e6 + 0.3, 0.0))
    system = system_of(pair())
    assert system.defect[0] / 100 < true_defect(pair(), system, [1, 0]) <= system.defect[0]


def test_the_rounding_of_a_long_sum(monkeypatch):
    # BLAS may add in any order. Here every one of 200 terms is rounded the same way.
    beams = [[h, 0] for h in range(200)]
    potential = {(h, 0): 1 for h in range(-199, 200) if h}
    problem = Problem([["1e-9", 0], [0, 1]], [0, 400], beams, potential, 1)
    system, matmul = system_of(problem), np.matmul

    def worst(matrix, vectors, out):
        matmul(matrix, vectors, out=out)
        out *= 1 + 180 * ROUNDOFF

    monkeypatch.setattr(np, "matmul", worst)
    assert system.defect[0] / 2 < true_defect(problem, system, [1] * 200) <= system.defect[0]


@pytest.mark.parametrize("size", [1, 2, 33, 34])
@pytest.mark.parametrize("kind", ["real", "complex", "even real", "even complex"])
def test_every_product_stays_within_its_roundings(size, kind, monkeypatch):
    # With a far larger roundoff in BLAS, the error of the doubles around it does not count.
    rng, matmul = np.random.default_rng(size), np.matmul
    matrix = rng.uniform(0.9, 1, (size, size)) * (np.exp(0.3j) if "complex" in kind else 1)
    matrix = matrix + matrix[::-1, ::-1] * ("even" in kind)
    vectors = rng.uniform(0.9, 1, (2, size, 3))

    def worst(piece, rows, out):
        signs = np.array([1, -1])[: len(rows), None, None] if piece.ndim == 3 else 1
        matmul(piece, rows, out=out)
        out += FAULT * piece.shape[-1] * signs * matmul(np.abs(piece), np.abs(rows))

    product, out = products.product_with(matrix), np.empty_like(vectors)
    monkeypatch.setattr(np, "matmul", worst)
    product.multiply(vectors, out)
    error = np.linalg.norm(out[0] + 1j * out[1] - matrix @ (vectors[0] + 1j * vectors[1]))
    bound = product.roundings * FAULT * np.linalg.norm(np.abs(matrix), 2) * np.linalg.norm(vectors)
    assert bound / (5 if size == 1 else 3.5) < error <= bound


def true_bessel(time, count):
    with mpmath.workdps(30):
        return np.array([float(mpmath.besselj(k, time)) for k in range(count)])


@pytest.mark.parametrize("time", [0, 1e-30, 0.3, 1, 2.404825557695773, 17, 150.5])
def test_bessel_functions(time):
    values, error = coefficients.bessel_values(np.array([time, 0.5]))
    assert np.linalg.norm(values[0] - true_bessel(time, values.shape[1])) <= error[0] < 1e-12


@pytest.mark.parametrize("spoil", [lambda j: -j, lambda j: 1.001 * j, lambda j: j[:9]])
def test_a_guess_of_the_wrong_sign_size_or_length_is_seen(spoil):
    truth = true_bessel(5, 40)
    guess = spoil(truth)
    distance = np.linalg.norm(np.pad(guess, (0, 40 - len(guess))) - truth)
    assert distance <= coefficients.bessel_error(np.array([5.0]), guess[None])[0]


@pytest.mark.parametrize("time", [0.01, 1, 7.5, 60])
def test_integrals_of_bessel_functions(time):
    first, values = int(np.ceil(time)), true_bessel(time, int(time) + 70)
    exact = np.array([2 * values[k + 1 :: 2].sum() for k in range(first, first + 20)])
    bounds = coefficients.bessel_integrals(time, 20)
    assert (exact <= bounds).all()
    assert (bounds < 100 * exact).all()


def test_phases_and_exponentials():
    turns = [Fraction(k, 56) + 10**20 * (k % 3 - 1) for k in range(56)]
    with mpmath.workdps(60):
        exact = [mpmath.expjpi(mpmath.mpf(2 * turn.numerator) / turn.denominator) for turn in turns]
        found = coefficients.phases(turns).tolist()
        assert max(abs(a - b) for a, b in zip(found, exact, strict=True)) <= 16 * ROUNDOFF
    exponents = np.array([0, 1e-9, 0.5, 30])
    ratios = coefficients.exponential_bound(exponents) / np.exp(exponents)
    assert ((ratios >= 1) & (ratios < 1.2)).all()


def test_phases_are_reduced_to_an_eighth_of_a_turn(monkeypatch):
    monkeypatch.setattr(coefficients, "_TAYLOR_TERMS", 5)
    found = coefficients.phases(Fraction(k, 56) for k in range(56))
    assert abs(found - np.exp(2j * np.pi * np.arange(56) / 56)).max() < (np.pi / 4) ** 6 / 720


def test_a_series_that_is_asked_for_no_tail_ends_with_its_coefficients():
    step = recurrence.chebyshev_step(system_of(pair()), np.array([[1], [0j]]), [Fraction(50)], 0)
    error = np.linalg.norm(step.amplitudes[0, :, 0] - solve(pair(), 20).amplitudes[0])
    assert error < step.errors(0.0)[0, 0] < 1e-11


@pytest.mark.parametrize("axis", [0, 1])
def test_a_matrix_that_is_even_along_one_axis_only_is_not_folded(axis):
    rng = np.random.default_rng(0)
    matrix, vectors = rng.random((33, 33)), rng.random((1, 33, 2))
    matrix, out = matrix + np.flip(matrix, axis), np.empty_like(vectors)
    products.product_with(matrix).multiply(vectors, out)
    assert out == pytest.approx(matrix @ vectors)
