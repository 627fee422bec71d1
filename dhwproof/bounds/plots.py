"""A beam selection beside the Ewald sphere, as data for a plot."""

from __future__ import annotations

import numpy as np

from dhwproof.bounds.proof.rounded import rounded_up
from dhwproof.bounds.proof.trajectory import positions_in
from dhwproof.bounds.selection import BeamSelection
from dhwproof.claims.exhibits import Panel, Series
from dhwproof.model import Geometry
from dhwproof.model.arrays import RealArray, row_norms

_MOST_DROPPED = 3000  # more faint points only make the picture large


def ewald_panels(selection: BeamSelection) -> list[Panel]:
    """The chosen beams from the side, and in three dimensions also along k0.

    The side view turns each beam about k0 into the page, which keeps its distance to the sphere.
    """
    geometry, beams = selection.problem.geometry, np.array(selection.problem.beams)
    dropped = selection.candidates[positions_in(selection.candidates, beams) < 0]
    frame = _frame(geometry)
    kept, others = (
        geometry.lattice.vectors(each) @ frame.T
        for each in (beams, dropped[: min(3 * len(beams) + 20, _MOST_DROPPED)])
    )
    sides = [_side_view(points) for points in (kept, others)]
    k = geometry.wave_number
    reach = min(k, 1.05 * max(np.abs(across).max(initial=0) for across, _ in sides) or k / 100)
    across = np.linspace(-reach, reach, 201)
    sphere = Series("Ewald sphere", across, np.sqrt(k**2 - across**2) - k, colour=1)
    title = f"{len(beams):,} beams, error at most {rounded_up(selection.bound)}"
    series = [*_beam_series(*sides), sphere]
    panels = [Panel("across $k_0$ (1/nm)", "along $k_0$ (1/nm)", series, title)]
    if len(frame) == 3:
        series = _beam_series(kept.T[:2], others.T[:2])
        title = "Seen along $k_0$"
        panels.append(Panel("$g_x$ (1/nm)", "$g_y$ (1/nm)", series, title, equal_aspect=True))
    return panels


def _frame(geometry: Geometry) -> RealArray:
    """Unit vectors near the axes, one per row, of which the last runs along k0."""
    axes = np.eye(len(geometry.k0))
    axes[-1] = [float(component) for component in geometry.k0]
    q, r = np.linalg.qr(np.roll(axes, 1, axis=0).T)
    return np.asarray(np.roll((q * np.where(r.diagonal() < 0, -1, 1)).T, -1, axis=0))


def _side_view(points: RealArray) -> RealArray:
    across = np.copysign(row_norms(points[:, :-1]), points[:, 0])
    return np.array([across, points[:, -1]])


def _beam_series(kept: RealArray, dropped: RealArray) -> list[Series]:
    return [
        Series("dropped", dropped[0], dropped[1], "faint-points", colour=2),
        Series("chosen", kept[0], kept[1], "points", colour=0),
    ]
