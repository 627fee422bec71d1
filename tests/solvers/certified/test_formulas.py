"""The certified solver evaluates the bounds that docs/manual/error-analysis.md proves.

No input reaches the worst case of a rounding allowance, so no comparison with a true solution can
tell whether one of its constants is too small. Here each is written again from that page.
"""

import sys
from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pytest
from flint import acb, acb_mat, arb

from dhwproof import Problem
from dhwproof.solvers.certified import eigenbasis, modes, propagation, results, system
from dhwproof.solvers.certified.fixed import Fixed, Grid, Sum
from tests.solvers.certified.coarse import SLACK, TINY, U, coarsen, is_close

RANDOM = np.random.default_rng(0).uniform(-1, 1, (4, 5, 5, 2)).view(complex)[..., 0]


def slab_of(gain):
    potential = {(0, 0): 2 - 1j * gain, (1, 0): 3 + 1j, (-1, 0): 2, (2, 0): 1j, (-2, 0): 0}
    beams = [[h, 0] for h in range(5)]
    problem = Problem([[1, 30], [0, 1]], [0, 400], beams, potential, 1)
    return system.System(problem, problem.potential)


def schur(matrix):
    return max(np.linalg.norm(matrix, 1), np.linalg.norm(matrix, np.inf)) * SLACK + TINY


def off_diagonal(matrix):
    return matrix - np.diag(matrix.diagonal())


def test_the_constants_of_double_precision():
    assert sys.float_info.epsilon / 2 == system.ROUNDOFF
    assert (1 + 2**22 * system.ROUNDOFF) < system.SLACK < 1 + 1e-8  # 2^20 roundings, amply
    assert (2**30 * sys.float_info.min) ** 0.5 < system.UNDERFLOW < 1e-90  # a norm of lost squares


@pytest.mark.parametrize("matrix", [RANDOM[0], RANDOM[0].T])
def test_the_bound_on_a_norm(monkeypatch, matrix):
    coarsen(monkeypatch, system)
    assert is_close(system.norm_bound(matrix), schur(matrix))


@pytest.mark.parametrize(("piece", "m", "q"), [(2, 2, 3), (256, 5, 1)])
def test_the_residual_in_doubles(monkeypatch, piece, m, q):
    slab, vectors, values = slab_of(1), RANDOM[0], RANDOM[1, 0]
    coarsen(monkeypatch, modes, system)
    monkeypatch.setattr(modes, "_PIECE", piece)
    basis = SimpleNamespace(vectors=vectors, values=values, inverse=None)
    found = modes.modes_in_doubles(slab, basis, Grid(20, 4)).residuals
    nu, length = schur(off_diagonal(slab.doubles)), np.linalg.norm
    for bound, value, v in zip(found, values, vectors, strict=True):
        w = (abs(slab.doubles.diagonal()) + abs(value)) * abs(v)
        rounding = (3 * m + q + 16) * U * nu * length(v) + (q + 16) * U * length(w)
        residual = length(slab.doubles @ v - value * v)
        assert is_close(float(bound), (residual + rounding) * SLACK + TINY)


@pytest.mark.parametrize("gain", [9, -9])
@pytest.mark.parametrize("sign", [1, -1])
def test_the_growth_rate_by_gershgorin(monkeypatch, gain, sign):
    slab = slab_of(gain)
    coarsen(monkeypatch, system)
    g = sign * 1j * (slab.doubles - slab.doubles.conj().T) / 2
    mu = max(0, *(g.diagonal().real + abs(off_diagonal(g)).sum(axis=1) * SLACK))
    doubt = 12 * U * (schur(off_diagonal(slab.doubles)) + max(abs(g.diagonal())))
    expected = (mu + doubt + TINY) * SLACK * 2.0**slab.exponent
    assert is_close(slab.growth_rate(Fraction(sign, 1000)), expected)


def test_the_bound_on_the_largest_eigenvalue(monkeypatch):
    coarsen(monkeypatch, system)
    g, values = RANDOM[0] + RANDOM[0].conj().T, np.arange(5.0)
    monkeypatch.setattr(np.linalg, "eigh", lambda _: (values, RANDOM[1]))
    f, shifted = RANDOM[1] * np.sqrt(4 - values), 4 * np.eye(5) - g
    rounding = 4 * (5 + 1) * U * ((abs(f) ** 2).sum() + schur(shifted))
    expected = 4 + (schur(shifted - f @ f.conj().T) + rounding) * SLACK
    assert is_close(system._eigenvalue_bound(g), expected)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("leading", range(6))
def test_the_growth_rate_of_the_guessed_waves(sign, leading):
    """Whichever row of B leads. Its entries are wide balls, to show which end is taken."""
    b = np.zeros((6, 6), dtype=complex)
    b[0, 0], b[1:, 1:] = 0.3j, RANDOM[2]
    b[leading, leading] -= 9j * sign
    radii = 1e-3 + 0.1 * np.eye(6)
    balls = np.frompyfunc(lambda z, radius: acb(z.real, arb(z.imag, radius)), 2, 1)(b, radii)
    block = acb_mat(balls[1:, 1:].tolist())
    found = propagation._growth_rate(SimpleNamespace(values=[balls[0, 0]], blocks=[block]), sign)
    g = sign * 1j * (b - b.conj().T) / 2 + 0.101 * np.eye(6)
    expected = max(g.diagonal().real + abs(off_diagonal(g)).sum(axis=1))
    assert np.linalg.eigvalsh(g)[-1] <= expected <= found < expected + 0.005


def test_the_products_of_limbs_that_are_dropped():
    grid = Grid(10, 3)
    a, b = (Fixed(grid, dict.fromkeys(range(1, n), np.ones(7)), p) for n, p in [(3, 9), (4, 11)])
    radius = Sum(grid).add_product(a, b, np.multiply, 7).result().radius
    assert is_close(float(radius), 1.5 * 2 * (2 * 7 * 9 * 11) * 2.0 ** (-10 * 4))


def test_the_radius_of_the_doubles(monkeypatch):
    coarsen(monkeypatch, results)
    centre = Fixed.near(Grid(20, 2), np.array([3 + 4j]), 2)
    (radius,) = results.as_amplitudes([centre], [arb(0.125)]).error[0]
    assert is_close(radius, (0.125 + 3 * U * 5) * SLACK)


@pytest.mark.parametrize("carries", [0, 5, 1000])
def test_a_limb_that_is_nearly_all_zeros_is_multiplied_exactly(carries):
    random = np.random.default_rng(carries)
    left, right = np.zeros((210, 30)), random.integers(-99, 99, (30, 7)) * (1 + 2j)
    left.flat[random.choice(left.size, carries, replace=False)] = random.integers(1, 99, carries)
    assert np.array_equal(modes._limb_product(left, right), left @ right)


def test_a_chain_of_close_eigenvalues_is_one_cluster():
    values = np.array([0, -1, 1, 9, 2, -2.0])
    assert eigenbasis._labels(values[:, None] - values, 1).tolist() == [0, 0, 0, 1, 0, 0]


def test_clusters_of_each_size_multiply_as_a_block_matrix():
    clusters = eigenbasis.Clusters(SimpleNamespace(values=np.array([5, 1, 5, 0, 1, 5.0]), noise=0))
    entries, blocks = np.arange(1.0, 15), np.zeros((6, 6))
    blocks[clusters.rows, clusters.columns] = entries
    matrix = np.arange(18.0).reshape(6, 3)
    assert np.array_equal(clusters.times(entries, matrix), blocks @ matrix)
