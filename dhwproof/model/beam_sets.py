"""The paper's beam sets. Each holds the zero beam; radii and cut-offs are in 1/nm."""

from __future__ import annotations

import math
from collections.abc import Iterable
from fractions import Fraction

import numpy as np

from dhwproof import limits
from dhwproof.errors import InputError
from dhwproof.model.arrays import IndexArray
from dhwproof.model.geometry import Geometry
from dhwproof.model.lattice import Beam, as_beam, as_beams
from dhwproof.model.numbers import Number, dot, exact

__all__ = [
    "admissible",
    "ball",
    "ewald_shell",
    "free_beam",
    "laue_zones",
    "systematic_row",
    "two_beam",
]

Beams = tuple[Beam, ...]


def ball(geometry: Geometry, radius: Number) -> Beams:
    """G^M, all g with |g| <= radius: equation (2.9).

    Parameters
    ----------
    geometry : Geometry
        The lattice and k0.
    radius : number
        The largest |g|, in 1/nm.

    Returns
    -------
    tuple of tuple of int
        The indices of the beams, shortest first.

    Raises
    ------
    InputError
        If the radius is negative, or the set is past the limit on beams.

    Examples
    --------
    >>> import dhwproof
    >>> dhwproof.beam_sets.ball(dhwproof.Geometry([[5, 0], [0, 9]], [0, 400]), 5)
    ((0, 0), (-1, 0), (1, 0))
    """
    return _within_limit(geometry.lattice.points_within(radius))


def admissible(geometry: Geometry, radius: Number, gamma: Number = Fraction(1, 2)) -> Beams:
    """G_gamma, all g with rho_g >= gamma rho_0, cut to the ball |g| <= radius.

    Parameters
    ----------
    geometry, radius
        As for `ball`.
    gamma : number
        The least rho_g / rho_0.

    Returns
    -------
    tuple of tuple of int
        The indices of the beams, shortest first.

    Raises
    ------
    InputError
        If gamma is not strictly between 0 and 1, or the set is past the limit on beams.

    Examples
    --------
    >>> import dhwproof
    >>> dhwproof.beam_sets.admissible(dhwproof.Geometry([[9, 0], [0, 5]], [0, 400]), 5, 0.99)
    ((0, 0), (0, 1))
    """
    if not 0 < exact(gamma) < 1:
        raise InputError("gamma must lie strictly between 0 and 1")
    least = exact(gamma) * geometry.rho_0
    points = geometry.lattice.points_within(radius)
    rho, _ = geometry.rho_and_sigma(points)
    near = _within_limit(points[rho >= float(least) - 1e-9 * geometry.wave_number])
    return tuple(beam for beam in near if geometry.rho(beam) >= least)


def ewald_shell(geometry: Geometry, radius: Number, max_excitation: Number) -> Beams:
    """G^M_Ew of Section 3.4: the forward beams of the ball with |s_g| < max_excitation.

    Parameters
    ----------
    geometry, radius
        As for `ball`.
    max_excitation : number
        In 1/nm.

    Returns
    -------
    tuple of tuple of int
        The indices of the beams, shortest first.

    Raises
    ------
    InputError
        If `max_excitation` is not positive, or the set is past the limit on beams.

    Examples
    --------
    >>> import dhwproof
    >>> dhwproof.beam_sets.ewald_shell(dhwproof.Geometry([[5, 0], [0, 5]], [0, 400]), 20, 0.1)
    ((0, 0), (-1, 0), (1, 0))
    """
    cut_off = exact(max_excitation)
    if cut_off <= 0:
        raise InputError("max_excitation must be positive")
    points = geometry.lattice.points_within(radius)
    rho, sigma = geometry.rho_and_sigma(points)
    doubt = 1e-12 * (geometry.wave_number + float(exact(radius)) + float(cut_off)) ** 2
    near = _within_limit(points[np.abs(sigma) < 2 * float(cut_off) * rho + doubt])
    return tuple(g for g in near if abs(geometry.sigma(g)) < 2 * cut_off * geometry.rho(g))


def laue_zones(geometry: Geometry, order: int = 0, zone_axis: Iterable[int] | None = None) -> Beams:
    """The forward beams within kappa_*/2 of the Ewald sphere in the lattice layers 0 to `order`.

    Order 0 about k0 is G_LOLZ of Section 4.2. The distance to the sphere is compared in double
    precision.

    Parameters
    ----------
    geometry : Geometry
        The lattice and k0.
    order : int
        The highest Laue zone.
    zone_axis : sequence of int, optional
        The direction [u v w] to which the layers are normal; by default k0 itself.

    Returns
    -------
    tuple of tuple of int
        The indices of the beams, shortest first.

    Raises
    ------
    InputError
        If the order is negative, the axis is perpendicular to k0, or the set is past a limit.

    Examples
    --------
    >>> import dhwproof
    >>> len(dhwproof.beam_sets.laue_zones(dhwproof.Geometry([[5, 0], [0, 5]], [0, 400])))
    17
    """
    if not isinstance(order, int) or order < 0:
        raise InputError("order must be a whole number, 0 or more")
    lattice, k = geometry.lattice, geometry.wave_number
    axis = _primitive_axis(geometry, zone_axis)
    direction = [dot(axis, column) for column in zip(*lattice.direct_basis, strict=True)]
    along = dot(direction, geometry.k0)
    across = math.sqrt(dot(geometry.k0, geometry.k0) - along**2 / dot(direction, direction))
    depth = order * float(along / dot(direction, direction))  # -g.k0 in the last layer, untilted
    half = lattice.shortest_distance / 2
    points = lattice.points_within(
        1.000001 * (across + math.sqrt(across**2 + 2 * depth + 2 * k * half + half**2))
    )
    rho, sigma = geometry.rho_and_sigma(points)
    near = points[(rho > 0) & (np.abs(np.sqrt(np.abs(k**2 - sigma)) - k) <= half)]
    layer = -(near.astype(object) @ np.array(axis, dtype=object))  # the axis can overflow int64
    return _within_limit(near[(layer >= 0) & (layer <= order)])


def systematic_row(geometry: Geometry, step: Iterable[int], first: int, last: int) -> Beams:
    """The beams n g for n = first, ..., last: Section 4.4.

    Parameters
    ----------
    geometry : Geometry
        The lattice and k0.
    step : sequence of int
        The indices of g.
    first, last : int
        The ends of the row, both included.

    Returns
    -------
    tuple of tuple of int
        The indices of the beams, by rising n.

    Raises
    ------
    InputError
        If the step is zero, or the row lacks the zero beam.

    Examples
    --------
    >>> import dhwproof
    >>> dhwproof.beam_sets.systematic_row(dhwproof.load_example("gaas").geometry, (1, 0), -1, 2)
    ((-1, 0), (0, 0), (1, 0), (2, 0))
    """
    g = as_beam(step, geometry.lattice.dimension)
    first, last = as_beam([first, last])
    if not any(g) or not first <= 0 <= last:
        raise InputError("a row needs a non-zero step, and first <= 0 <= last")
    return _within_limit(np.outer(np.arange(first, last + 1), g))


def two_beam(geometry: Geometry, reflection: Iterable[int]) -> Beams:
    """The incoming beam and one reflection: Section 4.3.

    Parameters
    ----------
    geometry : Geometry
        The lattice and k0.
    reflection : sequence of int
        Its indices.

    Returns
    -------
    tuple of tuple of int
        The indices of the beams, the zero beam first.

    Raises
    ------
    InputError
        If the reflection is the zero beam.

    Examples
    --------
    >>> import dhwproof
    >>> dhwproof.beam_sets.two_beam(dhwproof.load_example("gaas").geometry, (1, 0))
    ((0, 0), (1, 0))
    """
    return systematic_row(geometry, reflection, 0, 1)


def free_beam(geometry: Geometry) -> Beams:
    """The incoming beam alone: Section 4.1.

    Parameters
    ----------
    geometry : Geometry
        The lattice and k0.

    Returns
    -------
    tuple of tuple of int
        The indices of the zero beam.

    Examples
    --------
    >>> import dhwproof
    >>> dhwproof.beam_sets.free_beam(dhwproof.load_example("gaas").geometry)
    ((0, 0),)
    """
    return (geometry.lattice.origin,)


def _within_limit(points: IndexArray) -> Beams:
    limits.require_at_most(len(points), limits.MAX_BEAMS, "beams")
    return as_beams(points)


def _primitive_axis(geometry: Geometry, zone_axis: Iterable[int] | None) -> list[int]:
    """The shortest crystal vector along the zone axis that points with k0."""
    k0_indices = [dot(row, geometry.k0) for row in geometry.lattice.basis]
    if zone_axis is None:
        scale = math.lcm(*(index.denominator for index in k0_indices))
        axis = [int(index * scale) for index in k0_indices]
    else:
        axis = list(as_beam(zone_axis, geometry.lattice.dimension))
    along = dot(axis, [dot(row, geometry.k0) for row in geometry.lattice.direct_basis])
    if along == 0:
        raise InputError("the zone axis must not be zero or perpendicular to k0")
    divisor = math.gcd(*axis) * (1 if along > 0 else -1)
    return [index // divisor for index in axis]
