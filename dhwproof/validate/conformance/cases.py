"""The named cases. Between them they show every cause, and all their numbers are plain decimals.

The crystals are made up: a few atoms with a slowly falling scattering factor, so that far beams
are strong enough to show an error.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from dhwproof.crystals.differences import differences
from dhwproof.model import Dislocation, Geometry, Layer, Problem, SampledField, two_beam_problem
from dhwproof.model.lattice import as_beams

Atoms = Sequence[tuple[float, Sequence[float]]]  # weights and fractional positions

_CENTRED: Atoms = ((1.0, (0, 0, 0)), (0.3, (0.5, 0.5, 0.5)))
_POLAR: Atoms = ((0.7, (0, 0, 0)), (0.45, (0.25, 0.3, 0.2)), (0.2, (0.6, 0.15, 0.45)))
_ROW = [[4, 0], [0, 5]]
_DEPTHS = [12, 31.5, 57, 90]


@cache
def named_cases() -> dict[str, Problem]:
    """The cases by name, simplest first. Each title says what the case is for."""
    row = _crystal(_ROW, [-1.3, 400], 7, _POLAR)
    other = _crystal(_ROW, [-1.3, 400], 7, ((0.9, (0.1, 0)), (0.2, (0.45, 0))))
    cases = {
        "two-beam": (
            "Two beams off the Bragg condition, which have a closed form",
            Problem(
                _ROW,
                [-1.6, 400],
                [[0, 0], [1, 0]],
                [[0, 0, 11, 0], [1, 0, 4.5, 0], [-1, 0, 4.5, 0]],
                [0, 7, 20, 33.5, 52, 71, 100, 135],
            ),
        ),
        "systematic-row": (
            "A tilted row with an inversion centre; the zero beam is not listed first",
            _crystal(_ROW, [-2.6, 400], 7, _CENTRED),
        ),
        "no-inversion-centre": ("Complex U_g, which tells U_(g-h) from U_(h-g)", row),
        "degenerate-zone-axis": (
            "A fourfold zone axis, where Bloch waves coincide and (1, 1, 0) is forbidden",
            _zone_axis(),
        ),
        "oblique-cell": (
            "A cell without right angles in the plane of the foil",
            _crystal([[3.6, 0.5, 0], [1.3, 4.1, 0], [0, 0, 6]], [1.1, -0.7, 330], 13, _POLAR),
        ),
        "higher-laue-zone": (
            "Beams of the first Laue zone near the Ewald sphere, with g_z != 0",
            _crystal([[4, 0], [0, 1.5]], [0.9, 190], 12, _POLAR, reach=28),
        ),
        "inclined-foil": (
            "A foil inclined by 37 degrees, so that rho_g differs from beam to beam",
            _crystal([[3.2, -2.4], [3, 4]], [178.9, 240.8], 8, _POLAR),
        ),
        "thick": (
            "A specimen of some twenty extinction lengths",
            _crystal(_ROW, [-1.9, 400], 6, _POLAR).replace(thickness=[150, 410, 870, 1500]),
        ),
        "absorption": (
            "Mean and anomalous absorption",
            _crystal(_ROW, [-1.7, 400], 7, _POLAR, absorption=0.12),
        ),
        "layers": (
            "Three displaced layers above the perfect crystal, with depths inside them",
            row.replace(
                layers=[Layer(15, [0.02, 0]), Layer(24, [0.09, 0.03]), Layer(28.5, [-0.055, 0])]
            ),
        ),
        "interface": (
            "A layer of another composition above a stacking fault",
            row.replace(layers=[Layer(22, [0, 0], other.potential), Layer(80, [0.08, 0])]),
        ),
        "smooth-displacement": (
            "A continuous R(z), joined by straight lines between samples",
            row.replace(
                displacement=SampledField([[0, 0, 0], [20, 0.03, 0], [45, 0.14, 0], [90, 0.08, 0]])
            ),
        ),
    }
    return {name: problem.replace(title=title) for name, (title, problem) in cases.items()}


@cache
def two_beam_cases() -> dict[str, Problem]:
    """The cases for a solver that takes textbook parameters, simplest first."""
    depths = [7, 20, "33.5", 52, 71, 100, 135, 160]
    elastic: dict[str, Any] = {"g": [5, 0, 0], "extinction": 62.5, "thickness": depths}
    absorbing = elastic | {"absorption": 700, "mean_absorption": 600}
    ramp = SampledField([[0, 0, 0, 0], [30, 0.02, 0, 0], [70, 0.15, 0, 0], [160, 0.09, 0, 0]])
    cases: dict[str, tuple[str, dict[str, Any]]] = {
        "bragg": ("The exact Bragg condition", elastic),
        "off-bragg": ("A positive excitation error", elastic | {"w": 0.8}),
        "weak-beam": ("A large negative excitation error", elastic | {"w": -9}),
        "absorption": (
            "Mean and anomalous absorption, which tell s from -s",
            absorbing | {"w": 0.5},
        ),
        "thick": (
            "Some twenty extinction lengths",
            absorbing | {"w": -0.3, "thickness": [150, 410, 870, 1300]},
        ),
        "no-inversion-centre": (
            "A phase on U_g, and another between its elastic and absorptive parts",
            absorbing | {"w": 0.4, "phase": 0.7, "absorption_phase": 0.3},
        ),
        "stacking-fault": (
            "A fault with g.R = 0.3 at 45 nm, which tells R from -R and from 2 R",
            absorbing | {"w": 0.2, "layers": [Layer(45), Layer(200, [0.06, 0, 0])]},
        ),
        "smooth-displacement": (
            "A continuous R(z), joined by straight lines between samples",
            absorbing | {"w": 0.3, "displacement": ramp},
        ),
        "screw-dislocation": (
            "A column 6 nm beside a screw dislocation with g.b = 1",
            absorbing | {"w": 0.3, "displacement": Dislocation([0.2, 0, 0], [0, 6, 60])},
        ),
    }
    return {name: two_beam_problem(**keys, title=title) for name, (title, keys) in cases.items()}


def in_three_dimensions(problem: Problem) -> Problem:
    """A problem of dimension 2 with an idle y axis put in, for a solver that needs three."""

    def widened(vector: Sequence[Any], y: int = 0) -> list[Any]:
        return [vector[0], y, *vector[1:]]

    def rows(potential: Any) -> list[list[Any]] | None:
        return potential and [[*widened(beam), *value] for beam, value in potential.items()]

    field = problem.displacement
    if isinstance(field, SampledField):
        field = SampledField([[z, *widened(shift)] for z, *shift in field.samples])
    first, last = map(widened, problem.lattice.basis)
    return Problem(
        [first, [0, 4, 0], last],
        widened(problem.k0),
        map(widened, problem.beams),
        rows(problem.potential),
        problem.thickness,
        layers=[
            Layer(each.thickness, widened(each.displacement or [0, 0]), rows(each.potential))
            for each in problem.layers
        ],
        displacement=field,
        title=problem.title,
    )


def _crystal(
    basis: Sequence[Sequence[float]],
    k0: Sequence[float],
    count: int,
    atoms: Atoms,
    reach: float = 20,
    absorption: float = 0.0,
) -> Problem:
    """The `count` beams within `reach` that lie nearest to the Ewald sphere."""
    geometry = Geometry(basis, k0)
    points = geometry.lattice.points_within(reach)
    rho, sigma = geometry.rho_and_sigma(points)
    nearest = np.argsort(np.abs(sigma / rho).round(9), kind="stable")[:count]
    beams = sorted(as_beams(points[nearest]))
    potential = {}
    for beam in as_beams(differences(beams)):
        length = geometry.lattice.lengths(beam)[0]
        phases = sum(w * np.exp(-2j * np.pi * np.dot(beam, r[: len(beam)])) for w, r in atoms)
        value = 9 * phases * (1 / (1 + length / 6) + 1j * absorption / (1 + length / 15))
        potential[beam] = (round(float(value.real), 4), round(float(value.imag), 4))
    return Problem(basis, k0, beams, potential, _DEPTHS)


def _zone_axis() -> Problem:
    beams = [(h, k, 0) for h in range(-2, 3) for k in range(-2, 3) if h * h + k * k <= 4]
    by_squared_length = {0: 12, 1: 3.5, 4: 2.2, 5: 1.1, 8: 0.9}
    listed = as_beams(differences(beams))
    potential = {g: by_squared_length.get(g[0] ** 2 + g[1] ** 2, 0) for g in listed}
    return Problem([[3.5, 0, 0], [0, 3.5, 0], [0, 0, 5]], [0, 0, 400], beams, potential, _DEPTHS)
