import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dhwproof import Electron, Geometry, InputError, Lattice, Potential, Problem, beam_sets

SQUARE = [[1, 0], [0, 1]]
CUBIC = np.eye(3, dtype=int).tolist()
OBLIQUE = Geometry([[1, "0.1", "0.2"], ["0.9", "0.7", 0], ["-0.3", "0.2", "1.1"]], [2, -1, 9])


def squared(vector):
    return sum(component**2 for component in vector)


def brute_force(geometry, keeps, reach=9):
    box = itertools.product(range(-reach, reach + 1), repeat=geometry.lattice.dimension)
    vectors = {g: np.dot(g, np.array(geometry.lattice.basis)) for g in box}
    return {g for g, vector in vectors.items() if keeps(vector, vector + geometry.k0)}


def test_rho_sigma_and_s_by_hand():
    geometry = Geometry([[2, 1], [0, 3]], [-1, 10])  # beam (1, -1) is g = (2, -2)
    assert geometry.rho((1, -1)) == 8
    assert geometry.sigma((1, -1)) == 101 - 65
    assert geometry.excitation_error((1, -1)) == Fraction(36, 16)
    assert np.array(geometry.rho_and_sigma([(1, -1)])).tolist() == [[8], [36]]


def test_the_direct_basis_is_dual():
    lattice = OBLIQUE.lattice
    assert (np.array(lattice.direct_basis) @ np.array(lattice.basis).T).tolist() == CUBIC


def test_the_shortest_vector_need_not_be_in_the_basis():
    assert Lattice([[1, 0], ["5.1", "0.2"]]).shortest_distance == pytest.approx(
        math.hypot(0.1, 0.2)
    )


def test_the_edge_of_a_ball_is_exact():
    geometry = Geometry([["0.1", 0], [0, "0.1"]], [0, 9])
    assert len(beam_sets.ball(geometry, "0.5")) == 81  # Gauss's circle problem for radius 5
    assert len(beam_sets.ball(geometry, "0.5 - 1e-40")) == 69


def test_beam_sets_follow_their_definitions():
    k = squared(OBLIQUE.k0)
    ball = brute_force(OBLIQUE, lambda g, p: squared(g) <= 9)
    assert set(beam_sets.ball(OBLIQUE, 3)) == ball
    upper = brute_force(OBLIQUE, lambda g, p: p[-1] >= Fraction(9, 10) * 9)
    assert set(beam_sets.admissible(OBLIQUE, 3, 0.9)) == ball & upper != ball
    near = brute_force(OBLIQUE, lambda g, p: abs(k - squared(p)) < p[-1])
    assert set(beam_sets.ewald_shell(OBLIQUE, 3, 0.5)) == ball & near != ball


def test_laue_zones_about_an_axis_with_a_tilted_beam():
    geometry = Geometry(SQUARE, ["1.3", 12])

    def keeps(g, p):
        return -2 <= g[1] <= 0 and abs(math.sqrt(squared(p)) - geometry.wave_number) <= 0.5

    assert set(beam_sets.laue_zones(geometry, 2, [0, -3])) == brute_force(geometry, keeps, 12)


def test_the_lowest_zone_is_a_disc():
    assert len(beam_sets.laue_zones(Geometry(CUBIC, [0, 0, 100]))) == 317  # radius 10, after Gauss


def test_rows():
    geometry = Geometry(SQUARE, [0, 9])
    assert beam_sets.systematic_row(geometry, (2, 1), -1, 1) == ((-2, -1), (0, 0), (2, 1))
    assert beam_sets.two_beam(geometry, (4, 0)) == ((0, 0), (4, 0))
    assert beam_sets.free_beam(geometry) == ((0, 0),)


def test_a_huge_ball_is_refused_before_it_is_built():
    with pytest.raises(InputError, match="limit"):
        beam_sets.ball(OBLIQUE, 10**6)


@given(st.data(), st.sampled_from([3, 50_000]))
def test_the_potential_matrix_holds_u_of_g_minus_h(data, reach):
    beam = st.tuples(*[st.integers(-reach, reach)] * 3)
    rows, columns = (data.draw(st.lists(beam, min_size=1, max_size=4)) for _ in range(2))
    listed = [tuple(np.subtract(g, columns[0]).tolist()) for g in rows] + [data.draw(beam)]
    potential = Potential({g: complex(n + 1, n) for n, g in enumerate(listed)}, hermitian=True)
    expected = [
        [complex(potential.coefficient(tuple(np.subtract(g, h)))) for h in columns] for g in rows
    ]
    assert potential.matrix(rows, columns).tolist() == expected


def test_a_potential_is_real_only_if_exactly_so():
    assert Potential({(1, 0): 1 + 2j}, hermitian=True).is_real
    assert not Potential({(1, 0): (1, "1e-40"), (-1, 0): 1}).is_real
    assert not Potential({(0, 0): 1j}).is_real


def test_norms_and_extinction_length():
    potential = Potential({(0, 3): 3 + 4j}, hermitian=True)
    problem = Problem(SQUARE, [0, 7], [(0, 0), (0, 3)], potential, 1)
    assert problem.flux_norm([1, 2j]) == pytest.approx(math.sqrt(7 + 10 * 4))
    assert problem.weighted_norm([1, 2j], math.log(2) / 3) == pytest.approx(math.sqrt(7 + 160))
    assert problem.extinction_length((0, 3)) == 2
    assert problem.extinction_length((1, 0)) == math.inf


def test_the_electron_at_200_kv():
    electron = Electron(200)  # textbook values: 2.5079 pm, and 510.999 keV at rest
    assert electron.wavelength == pytest.approx(2.5079e-3, abs=1e-7)
    assert electron.gamma == pytest.approx(1 + 200 / 510.999, abs=1e-6)
    assert electron.reduced_potential(1) == pytest.approx(electron.gamma / 1.50412, rel=1e-5)
    with pytest.raises(InputError, match="voltage"):
        Electron(float("nan"))
