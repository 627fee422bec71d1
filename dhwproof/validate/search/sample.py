"""The few stations of a large table on which the search for causes works."""

from __future__ import annotations

import numpy as np

from dhwproof.model.arrays import ComplexArray, IndexArray, Mask, RealArray
from dhwproof.validate.observe.observations import Observations

_DEPTHS, _COLUMNS = 16, 24
_BEAMS_OVER_ORIENTATIONS, _FEWEST_ORIENTATIONS = 160, 4  # each orientation is an eigenproblem
_DEPTHS_OF_MANY_SITES = 5
_GOLDEN = (5**0.5 - 1) / 2
_ISOLATED_SHARE, _ISOLATED_RATIO = 0.01, 30


def sample_of(rows: Observations, psi: ComplexArray, beams: int, with_isolated: bool) -> IndexArray:
    """Stations that are spaced unevenly, so that no frequency aliases another.

    They favour those that differ most from `psi`, but isolated ones only `with_isolated`.
    """
    stations, excess = rows.stations, _by_station(rows, psi)
    if stations.site_count == 1:
        count = len(stations)
        spread = _spread(count, _DEPTHS - 1) if count > _DEPTHS else np.arange(count)
        return np.unique([*spread, np.argmax(excess), count - 1])
    usable = np.flatnonzero(~isolated(rows, psi) | with_isolated)
    ranked = usable[np.argsort(-excess[usable], kind="stable")]
    wanted = _COLUMNS
    if stations.sites.k0 is not None:
        wanted = int(np.clip(_BEAMS_OVER_ORIENTATIONS // beams, _FEWEST_ORIENTATIONS, _DEPTHS))
    # Cubed shares crowd towards the worst, since a defect fills little of its image.
    shares = (np.arange(wanted) / wanted) ** (3 if stations.sites.k0 is None else 1)
    ranks = np.maximum((shares * len(ranked)).astype(int), np.arange(wanted))
    sites = stations.site[ranked[ranks[ranks < len(ranked)]]]
    depths = stations.grid[1]
    kept = np.append(_spread(depths.max() + 1, _DEPTHS_OF_MANY_SITES), depths[ranked[0]])
    return usable[np.isin(stations.site[usable], sites) & np.isin(depths[usable], kept)]


def isolated(rows: Observations, psi: ComplexArray) -> Mask:
    """The few stations, of many sites, that are far further off than all the others."""
    excess = _by_station(rows, psi)
    if rows.stations.site_count < _DEPTHS:
        return np.zeros(len(excess), dtype=bool)
    typical = np.sort(excess)[-1 - max(1, int(_ISOLATED_SHARE * len(excess)))]
    return np.asarray(excess > _ISOLATED_RATIO * typical)


def _by_station(rows: Observations, psi: ComplexArray) -> RealArray:
    largest = np.zeros(len(rows.stations))
    np.maximum.at(largest, rows.station, rows.excess(psi))
    return largest


def _spread(count: int, wanted: int) -> IndexArray:
    if count <= wanted:
        return np.arange(count)
    return (np.arange(1, wanted + 1) * _GOLDEN % 1 * count).astype(np.int64)
