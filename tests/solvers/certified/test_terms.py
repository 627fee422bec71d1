"""Each term of the certified solver's radius, in a case where nothing else would cover the error.

An injected fault owns up to its size, as a rounding does. The truth is Arb's exponential of a
matrix that `peers` builds, or a closed form.
"""

import dataclasses
from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pytest
from flint import acb, acb_mat, arb, ctx

from dhwproof import CertificationError, Layer, Problem, solve
from dhwproof.model import ExactComplex
from dhwproof.solvers import budget
from dhwproof.solvers.api import as_solution, initial_vector
from dhwproof.solvers.certified import modes, passage, propagation, system
from dhwproof.solvers.certified.balls import PrecisionLost
from dhwproof.solvers.certified.eigenbasis import Clusters, Eigenbasis
from dhwproof.solvers.certified.fixed import Fixed, Grid, Sum
from dhwproof.solvers.certified.layer_systems import LayerSystems
from dhwproof.solvers.certified.solver import solve_certified
from tests.solvers import peers

FAULT = 2.0**-12  # far above every true rounding
GRID = Grid(22, 5)


@pytest.fixture(autouse=True)
def ample_precision():
    with ctx.workprec(200):
        yield


def row(beams=1, potential=(), thickness=10, g=(5, 0), **more):
    indices = [[h, 0] for h in range(beams)]
    return Problem([g, [0, 1]], [-2.5, 400], indices, dict(potential), thickness, **more)


def exact(values, grid=GRID):
    return Sum(grid).add(Fixed.near(grid, np.array(values), grid.last)).result()


def norm(entries):
    return sum(entry.abs_upper() ** 2 for entry in map(acb, entries)).sqrt()


def assert_tight(problem, within, method="doubles", initial=None, grid=GRID):
    """The bound holds the error, and is so near it that no term of that size can be missing."""
    systems = LayerSystems(problem, budget.Workload.of(problem))
    found = passage.Passage(systems, method, grid, lambda *_: None).run(
        initial_vector(problem, initial)
    )
    weights = [peers.ball(rho / max(problem.rho)).sqrt() for rho in problem.rho]
    for depth, enclosure in zip(problem.thickness, found, strict=True):
        truth, centre = peers.amplitudes(problem, depth, initial), enclosure.centre.midpoints()
        error = norm(w * (a - b) for w, a, b in zip(weights, truth, centre, strict=True))
        assert enclosure.error / within < error <= enclosure.error


@pytest.fixture
def misfit(monkeypatch):
    """The Bloch waves add up to 1 + FAULT times the vector that enters a slab."""
    expand = propagation._expand

    def faulty(waves, vector):
        entering = vector.midpoints()
        spoiled = Fixed.from_balls(vector.grid, [entry * (1 + FAULT) for entry in entering])
        coefficients, rest = expand(waves, spoiled)
        return coefficients, rest + 1.0001 * FAULT * norm(entering)

    monkeypatch.setattr(propagation, "_expand", faulty)


@pytest.fixture
def wrong_eigenvalues(monkeypatch):
    def inject(spoil):
        create = Eigenbasis.__init__

        def faulty(self, matrix):
            create(self, matrix)
            self.values = spoil(self.values)

        monkeypatch.setattr(Eigenbasis, "__init__", faulty)

    return inject


COUPLED = {(1, 0): 3, (-1, 0): 3}


@pytest.mark.parametrize("method", ["doubles", "refined"])
def test_the_misfit_of_the_entering_wave(misfit, method):
    assert_tight(row(2, COUPLED, [-20, 30]), 1.01, method)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_misfit_grows_with_an_amplified_wave(misfit, sign):
    assert_tight(row(1, {(0, 0): -30j * sign}, [5 * sign, 20 * sign]), 1.01)


def test_errors_add_up_through_layers_and_grow_in_later_ones(misfit):
    layers = [Layer(5), Layer(7, ["0.03", 0]), Layer(9, potential={(0, 0): -30j})]
    assert_tight(row(2, COUPLED, [3, 12, 15, 40], layers=layers), 1.01)


def test_the_drift_of_a_wrong_eigenvalue(wrong_eigenvalues):
    wrong_eigenvalues(lambda values: values + FAULT)
    assert_tight(row(1, {(0, 0): 7}, [-300, 20, 500]), 1.01, initial=[(3, 4)])


def test_the_drifts_of_the_waves_add_up():
    # Each column of the residual is FAULT times the first unit vector, so they all push one way.
    block, residuals = acb_mat(2, 2), [arb(FAULT)] * 4
    waves = modes.Modes(exact(np.eye(4)), np.eye(4), [3, 1, 0, 2], [acb(0)] * 2, [block], residuals)
    start, matrix = [0.1, 0.2, 0.3, 0.4], acb_mat([[FAULT] * 4] + [[0] * 4] * 3)
    ((_, (bound,)),) = propagation.by_modes(waves, exact(start), [Fraction(3)], arb(0))
    truth = (matrix * acb(0, 3)).exp() * acb_mat(4, 1, start) - acb_mat(4, 1, start)
    # The block of two counts its weights, 0.1 and 0.3, twice.
    assert float(bound / norm(truth.entries())) == pytest.approx(1.4, rel=1e-3)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("growing", ["the true wave", "the guess"])
@pytest.mark.parametrize("size", [4, 1000])
def test_the_drift_grows_with_the_faster_of_two_waves(wrong_eigenvalues, growing, sign, size):
    is_true = growing == "the true wave"
    wrong_eigenvalues(lambda values: values.real if is_true else values * (1 - 1j * sign))
    depths = [Fraction(sign * z, size) for z in (4, 400)]  # the last has mu z = pi
    assert_tight(row(1, {(0, 0): -1j * size * sign if is_true else size}, depths), 3.4)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_initial_error_grows_with_an_amplified_wave(monkeypatch, sign):
    monkeypatch.setattr(Fixed, "from_exact", lambda *_: exact([1 + FAULT]).with_radius(arb(FAULT)))
    assert_tight(row(1, {(0, 0): -30j * sign}, [0, 20 * sign]), 1.01, "exponential")


def test_the_drift_takes_the_upper_end_of_each_weight():
    waves = SimpleNamespace(values=[acb(0)], blocks=[], residuals=[arb(1)])
    assert propagation._drift(waves, [acb(arb(2, 1))]) >= 3


@pytest.mark.parametrize("method", ["doubles", "exponential"])
def test_each_batch_of_depths_has_its_own_errors(wrong_eigenvalues, monkeypatch, method):
    wrong_eigenvalues(lambda values: values + FAULT)
    monkeypatch.setattr(propagation, "_AMPLITUDES_PER_BATCH", 1)
    assert_tight(row(1, {(0, 0): 7}, range(1, 45)), 1.01 if method == "doubles" else 1e9, method)


def test_the_radius_of_every_product_counts_for_each_beam(monkeypatch):
    multiply = passage.multiply

    def faulty(a, b):
        offset = exact([FAULT] * 4).with_radius(arb(FAULT))
        product = multiply(a, b)
        shaped = offset.select(lambda limb: limb.reshape(product.leading()[0].shape))
        return Sum(GRID).add(product).add(shaped).result()

    monkeypatch.setattr(passage, "multiply", faulty)
    for method in ("doubles", "exponential"):
        assert_tight(row(4, g=("1e-9", 0)), 1.01, method)


def test_the_rounding_of_the_initial_vector():
    almost = Fraction(999, 1000 * 2**22)
    assert_tight(row(4, thickness=0), 1.42, initial=[(almost, almost)] * 4, grid=Grid(22, 1))


def test_the_misfit_holds_what_is_left_and_the_doubt_of_the_vectors():
    # One step leaves 0.9 of the radius. The true vectors lie at the far edge of their balls.
    vectors = exact(np.eye(4)).with_radius(arb(FAULT))
    waves = modes.Modes(vectors, np.eye(4) * (1 - 3.6 * FAULT), [0, 1, 2, 3], [], [], [])
    coefficients, bound = propagation._expand(waves, exact([0.25] * 4))
    truth = acb_mat((np.eye(4) - FAULT).tolist()) * acb_mat(4, 1, coefficients.midpoints())
    assert bound / 1.01 < norm(0.25 - entry for entry in truth.entries()) < bound


def test_the_refined_residual_holds_what_is_left_and_the_doubt_of_the_matrix():
    matrix, vectors = np.array([[0, 0.25], [0.25, 0]]), np.array([[1, 1], [1, -1]]) / 4
    slab = SimpleNamespace(size=2, fixed=lambda _: exact(matrix).with_radius(arb(FAULT)))
    values = np.array([0.25 - 1.8 * FAULT, -0.25])
    basis = SimpleNamespace(values=values, vectors=vectors, inverse=8 * vectors, noise=1e-16)
    found = modes.refined_modes(slab, basis, Clusters(basis), GRID, lambda _: None)
    residual = np.linalg.norm((matrix + FAULT) @ vectors[0] - values[0] * vectors[0])
    first, second = found.residuals
    assert first / 1.01 < residual < first.min(second)


def test_a_product_with_the_blocks_counts_the_terms_of_the_largest():
    clusters = Clusters(SimpleNamespace(values=np.array([0.1, 0.3, 0.1, 0.1]), noise=1e-16))
    terms = clusters.times(np.ones(len(clusters.rows)), np.ones((4, 1)))
    assert (terms.ravel().tolist(), clusters.largest) == ([3, 1, 3, 3], 3)


def test_a_refinement_that_does_not_converge_gives_no_bound():
    slab = system.System(problem := row(1, {(0, 0): "7/3"}), problem.potential)
    basis = Eigenbasis(slab.doubles)
    basis.inverse = np.zeros((1, 1))
    with pytest.raises(PrecisionLost):
        modes.refined_modes(slab, basis, Clusters(basis), GRID, lambda _: None)


def test_an_expansion_that_does_not_converge_gives_no_bound():
    waves = modes.Modes(exact(np.eye(2)), np.zeros((2, 2)), [0, 1], [], [], [])
    with pytest.raises(PrecisionLost):
        propagation._expand(waves, exact([0.25, 0.25]))


def true_residual(slab, value, vector):
    column = acb_mat(slab.size, 1, vector.tolist())
    return norm((slab.balls() * column - column * acb(value)).entries())


def test_the_rounding_of_the_diagonal_in_a_residual_that_comes_out_as_zero():
    slab = system.System(problem := row(1, {(0, 0): "7/3"}), problem.potential)
    basis = Eigenbasis(slab.doubles)
    (bound,) = modes.modes_in_doubles(slab, basis, GRID).residuals
    assert bound / 300 < true_residual(slab, basis.values[0], basis.vectors[0]) < bound


def test_the_rounding_of_the_coupling_in_a_residual_that_comes_out_as_zero():
    # Three beams on the Ewald sphere. The wave of eigenvalue zero avoids the zero beam.
    potential = {(1, 0, 0): 1, (-1, 0, 0): 1, (0, 1, 0): "1 + 1e-16", (0, -1, 0): "1 + 1e-16"}
    beams = [[0, 0, 0], [1, 0, 0], [0, 1, 0]]
    problem = Problem((2 * np.eye(3)).tolist(), [-1, -1, 400], beams, potential, 1)
    slab, vectors = system.System(problem, problem.potential), np.array([[0, 0.5, -0.5]] * 3)
    basis = SimpleNamespace(values=np.zeros(3), vectors=vectors, inverse=None)
    bound = modes.modes_in_doubles(slab, basis, GRID).residuals[0]
    assert bound / 100 < true_residual(slab, 0, vectors[0]) < bound


def test_the_rounding_of_the_eigenvectors_to_the_grid():
    slab = system.System(problem := row(), problem.potential)
    entry = (1000.499 + 0.499j) / 2**22
    basis = SimpleNamespace(values=np.zeros(1), vectors=np.array([[entry]]), inverse=None)
    vectors = modes.modes_in_doubles(slab, basis, Grid(22, 1)).vectors.select(np.ravel)
    assert vectors.radius / 1.5 < abs(vectors.midpoints()[0] - entry) < vectors.radius


def test_a_gain_that_the_doubles_do_not_show():
    problem = row(2, {(1, 0): 1, (-1, 0): "1 + 1e-16"})
    truth = np.pi / 400 * 1e-16 / 2
    assert truth < system.System(problem, problem.potential).growth_rate(Fraction(1)) < 30 * truth


def test_a_largest_eigenvalue_that_is_guessed_too_low(monkeypatch):
    monkeypatch.setattr(np.linalg, "eigh", lambda _: (np.array([0.0, 0.1]), np.eye(2)))
    assert 0.3 < system._eigenvalue_bound(np.diag([0, 0.3])) < 0.3 + 1e-9


def test_a_beam_of_little_flux_magnifies_the_error(misfit):
    problem, initial = row(2, g=(5, "-399.96"), thickness="1e-6"), [(0, 0), (1, 0)]
    found = solve_certified(problem, 2, initial_vector(problem, initial), None, ["refined"])
    found = as_solution(problem, "certified", 2, found)
    error = abs(
        peers.amplitudes(problem, problem.thickness[0], initial)[1] - found.amplitudes[0, 1]
    )
    assert found.radius[0, 1] / 1.01 < error < found.radius[0, 1]


@pytest.mark.parametrize(("error", "is_refused"), [("4.9e-11", False), ("5.1e-11", True)])
def test_the_radius_at_every_depth_is_below_half_of_the_last_digit(monkeypatch, error, is_refused):
    run = passage.Passage.run

    def imprecise(self, initial):
        first, second = run(self, initial)
        return [first, dataclasses.replace(second, error=arb(error, "1e-13"))]

    monkeypatch.setattr(passage.Passage, "run", imprecise)
    if is_refused:
        with pytest.raises(CertificationError):
            solve(row(thickness=[1, 2]), 10)
    else:
        assert solve(row(thickness=[1, 2]), 10).precise_radius[1][0] > 4.909e-11


@pytest.mark.parametrize(("size", "within"), [(Fraction(1, 3), 7), (Fraction(1, 10**330), 1e31)])
def test_the_rounding_and_the_underflow_of_the_doubles(size, within):
    start = [ExactComplex(size, Fraction(0))]
    found = as_solution(row(), "certified", 400, solve_certified(row(thickness=0), 400, start))
    radius = arb(found.radius[0, 0])
    assert radius / within < abs(peers.ball(size) - found.amplitudes[0, 0].real) < radius
