"""Defects given in a crystal's own indices, and where they lie in the foil."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from dhwproof.crystals.orientation import three_indices
from dhwproof.errors import located
from dhwproof.model import Dislocation, Field, Lattice, Number, PlanarFault, Scene
from dhwproof.model.arrays import RealArray
from dhwproof.model.fields.field import parts_of

Indices = Sequence[Number]
_DECIMALS = 13  # drops the noise of the rotation, so that a level line is exactly level


def vector_of(name: str, indices: Indices) -> RealArray:
    with located(name):
        return np.array(three_indices(indices), dtype=float)


def dislocation(
    lattice: Lattice, burgers: RealArray, line: RealArray, depth: Number, poisson: Number
) -> Dislocation:
    """The dislocation through (0, 0, `depth`), for vectors [u v w]."""
    cell = np.array(lattice.direct_basis, dtype=float)
    along = _rounded(line / np.abs(line).max() @ cell)
    return Dislocation(_rounded(burgers @ cell), (0, 0, depth), along, poisson)


def fault(lattice: Lattice, plane: RealArray, shift: RealArray, depth: Number) -> PlanarFault:
    """The fault on (h k l) through (0, 0, `depth`). The crystal below it moves by [u v w]."""
    normal = plane / np.abs(plane).max() @ np.array(lattice.basis, dtype=float)
    if _rounded(normal)[2] < 0:
        normal = -normal
    cell = np.array(lattice.direct_basis, dtype=float)
    return PlanarFault((0, 0, depth), _rounded(normal), _rounded(shift @ cell))


def surface_crossings(field: Field, thickness: float) -> RealArray:
    """(x, y) where a defect meets the entrance and the exit; no rows if it is level.

    For a fault, these are the points of its two traces that lie nearest to x = y = 0.
    """
    assert isinstance(field, Dislocation | PlanarFault)
    if isinstance(field, Dislocation):
        x, y, z = map(float, field.direction)
    else:
        a, b, c = map(float, field.normal)
        x, y, z = -a * c, -b * c, a * a + b * b  # the steepest way down the plane
    if not z:
        return np.zeros((0, 2))
    return np.outer(np.array([0, thickness]) - float(field.point[2]), [x / z, y / z])


def whereabouts(scene: Scene) -> Iterator[str]:
    """Sentences on the axes and the defects of a scene from `crystal_scene`."""
    problem = scene.conditions[0].problem
    x, y, _ = (_direction(axis) for axis in np.array(problem.lattice.basis, dtype=float).T)
    (left, right), _ = scene.field_of_view
    yield f"The image is {float(right - left):g} nm wide, with x along {x} and y along {y}."
    for field in parts_of(problem.displacement):
        assert isinstance(field, Dislocation | PlanarFault)
        name = "dislocation" if isinstance(field, Dislocation) else "fault"
        ends = surface_crossings(field, float(problem.thickness[0])).round(1) + 0.0
        where = f"The {name} passes under the centre at a depth of {float(field.point[2]):g} nm"
        if len(ends):
            top, bottom = (f"({x:g}, {y:g})" for x, y in ends)
            yield f"{where}. It meets the entrance at {top} and the exit at {bottom} nm."
        else:
            yield f"{where}, parallel to the surface."


def _direction(indices: RealArray) -> str:
    unit = np.abs(indices)[np.abs(indices) > 1e-9].min()
    return f"[{' '.join(f'{index:.4g}' for index in (indices / unit).round(6) + 0.0)}]"


def _rounded(vector: RealArray) -> list[float]:
    return [round(component, _DECIMALS) for component in vector.tolist()]
