"""A self-contained problem for a crystal at a given voltage and orientation."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from fractions import Fraction

import numpy as np

from dhwproof import limits
from dhwproof.crystals import orientation
from dhwproof.crystals.catalogue import load_crystal
from dhwproof.crystals.crystal import Crystal
from dhwproof.crystals.differences import differences
from dhwproof.errors import InputError, located
from dhwproof.formats.files import PathLike
from dhwproof.model import Beam, Electron, Geometry, Number, Potential, Problem, exact
from dhwproof.model.arrays import IndexArray
from dhwproof.model.lattice import as_beam, as_beams
from dhwproof.model.numbers import decimal_text, exact_vector

NEAR_EWALD_SPHERE = 0.5  # |s_g| in 1/nm; extinction lengths are tens of nm
_MAX_COEFFICIENTS = 600_000  # what fits into a problem file
_U_SCALE = 10**12  # U_g is written with 12 decimals


def crystal_problem(
    crystal: Crystal | PathLike,
    *,
    voltage: float,
    zone: Sequence[Number],
    thickness: Number | Iterable[Number],
    max_g: Number,
    tilt: Sequence[Number] = (0, 0),
    bragg: Sequence[int] | None = None,
    normal: Sequence[Number] | None = None,
    surface: Sequence[Number] | None = None,
    projected: bool = False,
    max_excitation: float | None = None,
    potential_max_g: Number | None = None,
    absorption: float = 0.0,
    b_iso: float = 0.0,
) -> Problem:
    """The problem for a CIF file or a shipped crystal, indexed by its cell. Units: kV, nm, 1/nm.

    The beam runs along +`zone` [u v w]. `tilt` turns it by (x, y) mrad, and `bragg` then turns it
    as little as puts that reflection on the Ewald sphere. The foil is normal to the zone axis, or
    to `normal` [u v w], or parallel to the planes `surface` (h k l).

    The beams have |g| <= `max_g`. By default they are the whole zero-order zone, and those of other
    zones with |s_g| <= 0.5/nm. With `max_excitation` they are those of any zone with |s_g| up to
    that; `math.inf` takes the whole ball. The potential is listed at every difference of two
    beams, or else at every g up to `potential_max_g`, in three dimensions. `projected` keeps both
    the beams and the potential to the zero-order zone.

    `absorption` multiplies U_g by 1 + i `absorption`. `b_iso`, in Å^2, is the Debye-Waller B of
    the atoms for which the crystal has none.
    """
    if not isinstance(crystal, Crystal):
        crystal = load_crystal(crystal)
    crystal = crystal.with_b_iso(_within(b_iso, 100, "b_iso"))
    absorption = _within(absorption, 1, "absorption")
    with located("zone"):
        axis = orientation.primitive_direction(zone)
    with located("bragg"):
        reflection = None if bragg is None else _reflection(crystal, bragg)
    geometry = _geometry(crystal, Electron(voltage), axis, tilt, reflection, normal, surface)
    with located("max_g"):
        ball = _lattice_points(crystal, geometry, max_g, axis if projected else None)
    beams = _select_beams(geometry, ball, axis, max_excitation)
    if reflection is not None and reflection not in as_beams(beams):
        cause = "max_g is too small, or it is outside the projected zone"
        raise InputError(f"bragg: {reflection} is not among the beams: {cause}")
    if potential_max_g is None:
        listed = differences(beams)
    else:
        with located("potential_max_g"):
            listed = _lattice_points(
                crystal, geometry, potential_max_g, axis if projected else None
            )
    where = "near" if reflection or any(map(exact, tilt)) else "along"
    problem = Problem(
        geometry.lattice,
        geometry.k0,
        as_beams(beams),
        _potential(crystal, listed, voltage, absorption),
        thickness,
        title=f"{crystal.name} ({crystal.formula}) {where} [{_spaced(zone)}], {voltage:g} kV",
    )
    if min(problem.thickness) < 0:
        raise InputError("thickness: cannot be negative")
    if all(map(decimal_text, problem.thickness)):
        return problem
    return problem.replace(thickness=[float(depth) for depth in problem.thickness])


def _spaced(indices: Sequence[Number]) -> str:
    return " ".join(f"{float(exact(index)):g}" for index in indices)


def _within(value: float, largest: float, name: str) -> float:
    if not 0 <= value <= largest:
        raise InputError(f"{name}: must be from 0 to {largest}, not {value}")
    return float(value)


def _reflection(crystal: Crystal, indices: Sequence[int]) -> Beam:
    reflection = as_beam(indices, 3)
    if not any(reflection):
        raise InputError("cannot be 0 0 0")
    if not crystal.is_reachable([reflection])[0]:
        raise InputError(f"the centring of the cell rules out the reflection {reflection}")
    return reflection


def _geometry(
    crystal: Crystal,
    electron: Electron,
    zone: Beam,
    tilt: Sequence[Number],
    bragg: Beam | None,
    normal: Sequence[Number] | None,
    surface: Sequence[Number] | None,
) -> Geometry:
    with located("tilt"):
        angles = [float(angle) for angle in exact_vector(tilt, 2)]
        k0 = electron.wave_number * orientation.beam_direction(crystal, zone, angles)
    if bragg is not None:
        with located("bragg"):
            k0 = orientation.at_bragg_condition(k0, np.array(bragg) @ crystal.reciprocal_basis)
    if surface is None:
        with located("normal"):
            axis = zone if normal is None else orientation.primitive_direction(normal)
            return orientation.foil_geometry(crystal, k0, np.array(axis) @ crystal.cell, axis)
    if normal is not None:
        raise InputError("give the foil's normal or its surface, not both")
    with located("surface"):
        planes = np.array(orientation.primitive_direction(surface))
        return orientation.foil_geometry(crystal, k0, planes @ crystal.reciprocal_basis, None)


def _lattice_points(
    crystal: Crystal, geometry: Geometry, radius: Number, zone: Beam | None
) -> IndexArray:
    if exact(radius) <= 0:
        raise InputError("must be positive")
    points = geometry.lattice.points_within(radius)
    if zone is not None:
        points = points[points @ np.array(zone) == 0]
    return np.asarray(points[crystal.is_reachable(points)])


def _select_beams(
    geometry: Geometry, points: IndexArray, zone: Beam, max_excitation: float | None
) -> IndexArray:
    if max_excitation is not None and not max_excitation > 0:
        raise InputError(f"max_excitation: must be positive, not {max_excitation}")
    rho, sigma = geometry.rho_and_sigma(points)
    forward = rho > 1e-9 * geometry.wave_number
    points, excitation = points[forward], np.abs(sigma[forward]) / (2 * rho[forward])
    if max_excitation is None:
        chosen = (points @ np.array(zone) == 0) | (excitation <= NEAR_EWALD_SPHERE)
    else:
        chosen = excitation <= max_excitation
    with located("max_g"):
        limits.require_at_most(chosen.sum(), limits.MAX_BEAMS, "beams")
    return np.asarray(points[chosen])


def _potential(
    crystal: Crystal, listed: IndexArray, voltage: float, absorption: float
) -> Potential:
    """U_g on a set that holds -g with each g. Each pair is summed once, so it is conjugate."""
    limits.require_at_most(len(listed), _MAX_COEFFICIENTS, "coefficients")
    ordered = listed[np.lexsort(listed.T[::-1])]
    upper = crystal.coefficients(ordered[len(ordered) // 2 :], voltage)
    values = np.concatenate([upper[:0:-1].conj(), upper]) * (1 + 1j * absorption)
    return Potential(
        {
            beam: (_decimal(value.real), _decimal(value.imag))
            for beam, value in zip(as_beams(ordered), values.tolist(), strict=True)
        }
    )


def _decimal(value: float) -> Fraction:
    return Fraction(round(value * _U_SCALE), _U_SCALE)
