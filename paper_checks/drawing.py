"""Pieces that several of the redrawn figures share. All are for two dimensions."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dhwproof import Geometry, beam_sets
from dhwproof.claims import Series
from dhwproof.model import Beam


def arc(
    label: str, centre: Sequence[float], radius: float, colour: int, half_angle: float = np.pi
) -> Series:
    """A dashed circle, or its part within `half_angle` of the top."""
    angles = np.linspace(-half_angle, half_angle, 181)
    x, y = centre[0] + radius * np.sin(angles), centre[1] + radius * np.cos(angles)
    return Series(label, x, y, "dashed", colour=colour)


def ewald_sphere(geometry: Geometry, half_angle: float = np.pi) -> Series:
    centre = [-float(component) for component in geometry.k0]
    return replace(arc("Ewald sphere", centre, geometry.wave_number, 0, half_angle), style="line")


def beam_points(label: str, geometry: Geometry, beams: Sequence[Beam], colour: int) -> Series:
    x, y = geometry.lattice.vectors(beams).T
    return Series(label, x, y, "points", colour=colour)


def lattice_points(geometry: Geometry, radius: float) -> Series:
    x, y = geometry.lattice.vectors(beam_sets.ball(geometry, radius)).T
    return Series("", x, y, "faint-points")
