"""The built-in fields against elasticity theory and textbook formulas."""

import numpy as np
import pytest

from dhwproof import InputError, load_example
from dhwproof.model import Dislocation, Inclusion, PlanarFault, SampledField

NU = 0.31
MIXED = Dislocation([0.2, -0.1, 0.3], [1, 2, 3], [2, 1, 0.5], NU)


def derivative(function, point, h=1e-3):
    """Central differences; the first axis is that of the derivative."""
    return np.array([function(point + h * e) - function(point - h * e) for e in np.eye(3)]) / (
        2 * h
    )


def gradient(field, point):
    return derivative(lambda p: field.at(p[2], p[0], p[1]), point)


def stress(field, point, nu=NU):
    strain = (gradient(field, point) + gradient(field, point).T) / 2
    return 2 * strain + 2 * nu / (1 - 2 * nu) * np.trace(strain) * np.eye(3)


def loop_around(line, count=64):
    """Points on a right-handed unit circle about the line, with their normals and tangents."""
    u = np.array(line.direction, dtype=float)
    u /= np.linalg.norm(u)
    first = np.cross(u, [0.3, 0.5, 0.7])
    first /= np.linalg.norm(first)
    angles = 2 * np.pi * np.arange(count)[:, None] / count
    normals = np.cos(angles) * first + np.sin(angles) * np.cross(u, first)
    return np.array(line.point, dtype=float) + normals, normals, np.cross(u, normals)


@pytest.mark.parametrize("field", [MIXED, Inclusion([1, 2, 3], 1.5, 0.2)])
def test_the_medium_is_in_equilibrium(field):
    point = np.array([2.0, 0.5, 4.0])
    slopes = derivative(lambda p: stress(field, p), point)
    assert np.abs(np.einsum("iij->j", slopes)).max() < 1e-5 * np.abs(slopes).max()


@pytest.mark.parametrize("line", [MIXED, Dislocation([0.3, 0.1, 0.2], [0, 0, 0], [0, 0, 1], NU)])
def test_a_circuit_gains_the_burgers_vector_and_holds_no_force(line):
    points, normals, tangents = loop_around(line)
    gain = [t @ gradient(line, p) for p, t in zip(points, tangents, strict=True)]
    force = [stress(line, p) @ n for p, n in zip(points, normals, strict=True)]
    burgers = np.array(line.burgers, dtype=float)
    assert 2 * np.pi * np.mean(gain, axis=0) == pytest.approx(burgers, abs=1e-6)
    assert np.abs(np.mean(force, axis=0)).max() < 1e-6


def test_an_edge_dislocation_is_that_of_hirth_and_lothe_up_to_a_constant():
    x, y = np.array([1.0, 2.0, 0.5]), np.array([0.3, -1.0, 2.0])
    r2 = x**2 + y**2
    along = np.arctan(y / x) + x * y / (2 * (1 - NU) * r2)
    across = -((1 - 2 * NU) * np.log(r2) + (x**2 - y**2) / r2) / (4 * (1 - NU))
    expected = 0.4 / (2 * np.pi) * np.stack([along, across, 0 * x], axis=1)
    found = Dislocation([0.4, 0, 0], [0, 0, 0], [0, 0, 1], NU).at(0, x, y)
    assert np.diff(found, axis=0) == pytest.approx(np.diff(expected, axis=0), abs=1e-15)


def test_no_column_crosses_the_cut_and_the_core_is_finite():
    for x in (-6, 0.5, 4):
        assert np.abs(np.diff(MIXED.at(np.linspace(-50, 50, 5001), x), axis=0)).max() < 0.01
    assert np.isfinite(MIXED.at(3, 1, 2)).all()


def test_an_inclusion_is_uniform_inside_and_falls_as_the_inverse_square():
    shifts = Inclusion([0, 0, 10], 2, 0.05).at([11, 12, 14, 6])
    assert shifts[:, 2] == pytest.approx([0.05, 0.1, 0.025, -0.025])


def test_a_fault_moves_the_side_that_its_normal_points_to():
    fault = PlanarFault([0, 0, 10], [1, 0, 1], [0.1, 0, 0])
    assert fault.at([7.9, 8.1], x=2)[:, 0].tolist() == [0, 0.1]


def test_a_table_is_joined_by_straight_lines_and_constant_beyond_its_ends():
    found = SampledField([[10, 1, 2], [20, 3, 0]]).at([0, 15, 30])
    assert found.tolist() == [[1, 0, 2], [2, 0, 1], [3, 0, 0]]


def test_fields_add_up_and_survive_replace():
    dot = Inclusion([0, 0, 10], 2, 0.05)
    problem = load_example("gaas-g1").replace(displacement=[MIXED, dot]).replace(thickness=5)
    assert problem.displacement.at(7) == pytest.approx(MIXED.at(7) + dot.at(7))
    assert problem.replace(displacement=[]).displacement is None


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"displacement": [0.1, 0]}, "expected a field"),
        ({"displacement": SampledField([[0, 0, 0, 0], [1, 0, 0, 0]])}, "dimension 2"),
        ({"displacement": MIXED, "thickness": -1}, "no depth can be negative"),
    ],
)
def test_a_problem_refuses(changes, message):
    with pytest.raises(InputError, match=message):
        load_example("gaas-g1").replace(**changes)


def test_the_angle_about_a_line_along_z_starts_at_x():
    screw = Dislocation([0, 0, 1], [0, 0, 0])
    assert screw.at(5, x=[2, 0], y=[0, 2])[:, 2] == pytest.approx([0, 1 / 4])
