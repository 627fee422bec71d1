"""The indexing that the proof relies on, against plain loops, on sets that have no symmetry."""

import itertools
from fractions import Fraction

import numpy as np
import pytest

from dhwproof import Problem
from dhwproof.bounds.proof import scattering, series
from dhwproof.bounds.proof.sublattice import Box
from dhwproof.bounds.proof.system import InfiniteSystem
from dhwproof.bounds.proof.trajectory import positions_in
from tests.bounds.proof.solvers import both, by_matrix, by_transform, generator, row, system_of

BEAMS = [(0, 0, 0), (1, 0, 0), (-1, 2, 0), (0, -1, 1), (3, 1, 0)]


def oblique():
    """Each U_g is listed without its partner, and two of them leap over all the beams."""
    sizes = {(1, 0, 0): 1, (0, 1, 0): 2j, (0, -1, 1): 3, (1, 9, 0): 4, (-8, 0, 1): 5}
    potential = {tuple(-n for n in g): 0 for g in sizes} | sizes
    basis = [[1, 0.1, 0], [0.2, 1, 0], [0, 0, 1.5]]
    return Problem(basis, [0.3, 0.1, 1000], BEAMS, potential, 0.01)


def half_system(problem):
    return InfiniteSystem.of(problem, Fraction(1, 2))


@pytest.mark.parametrize("product", [by_matrix, by_transform])
def test_the_neighbours_in_three_dimensions(product, monkeypatch):
    monkeypatch.setattr(scattering, "BLOCK_ENTRIES", 3 * len(BEAMS))
    problem = oblique()
    sums = {tuple(np.add(g, q).tolist()) for g, q in itertools.product(BEAMS, problem.potential)}
    found = product(half_system(problem), BEAMS).outside.tolist()
    assert sorted(map(tuple, found)) == sorted(sums - set(BEAMS))


@pytest.mark.parametrize("closed", [False, True])
@pytest.mark.parametrize("product", [by_matrix, by_transform])
def test_the_products_in_three_dimensions(product, closed):
    problem, vector = oblique(), np.array([1, 2j, -3, 0.5, 7])
    made = product(half_system(problem), BEAMS, closed)
    assert (len(made.outside) == 0) == closed
    whole = generator(problem.replace(beams=[*BEAMS, *map(tuple, made.outside.tolist())]))
    inside, outside = made.scatter(made.system.media[0], vector[None])
    found = np.append(inside[0] + made.detuning * vector, outside[0])
    assert found == pytest.approx(whole[:, : len(BEAMS)] @ vector, rel=1e-10, abs=1e-12)


def test_a_closed_box_takes_only_the_offsets_that_join_two_beams():
    system = system_of(row(both(1, 1) | both(9, 1)))
    box = Box(system.sublattice, np.array([[0, 0], [1, 0]]), system.offsets, closed=True)
    assert sorted(system.offsets[box.used_offsets, 0]) == [-1, 1]


@pytest.mark.parametrize("shift", [-20, 0, 20])
def test_the_positions_of_beams_among_others(shift):
    among = np.array([[3, -2], [-4, 1], [0, 0], [2, 5], [-1, -6]]) + shift
    rows = {tuple(beam): number for number, beam in enumerate(among.tolist())}
    square = np.array(list(itertools.product(range(-8, 8), repeat=2))) + shift
    for beams in (square, among[::-1], among[2:3], among[:0]):
        assert positions_in(beams, among).tolist() == [rows.get(tuple(g), -1) for g in beams]


def test_the_nodes_are_chebyshevs():
    assert series.nodes(3) == pytest.approx((1 + np.polynomial.chebyshev.chebpts1(12)) / 2)
