"""The plots of a comparison, as panels that any page can draw."""

from __future__ import annotations

import numpy as np

from dhwproof.claims.exhibits import Panel, Series
from dhwproof.model.arrays import ComplexArray
from dhwproof.validate.comparison import Comparison

_BEAMS_DRAWN = 4
_MOST_POINTS = 1_000
_SMALLEST_SHOWN = 1e-17


def panels_of(comparison: Comparison, explained: ComplexArray | None) -> tuple[Panel, ...]:
    """`explained` holds the amplitudes with the causes applied, if any were found."""
    versions = {"as stated": comparison.psi}
    if explained is not None:
        versions["with the causes"] = explained
    return (
        _intensities(comparison),
        _differences(comparison, versions, by_depth=False),
        _differences(comparison, versions, by_depth=True),
        _flux(comparison),
    )


def _thinned(count: int) -> slice:
    return slice(None, None, 1 + count // _MOST_POINTS)


def _intensities(comparison: Comparison) -> Panel:
    rows = comparison.observations.primary
    table, reference = comparison.intensities(), comparison.intensities(comparison.psi)
    strength = np.bincount(rows.beam, np.abs(table) + reference + _SMALLEST_SHOWN)
    series = []
    for colour, beam in enumerate(np.argsort(-strength)[:_BEAMS_DRAWN]):
        if len(here := np.flatnonzero(rows.beam == beam)):
            here = here[_thinned(len(here))]
            z, label = rows.depths[rows.depth[here]], str(comparison.problem.beams[beam])
            # A lone reference value needs a visible length.
            span = z if len(z) > 1 else z * [0.98, 1.02]
            series += [
                Series("", span, np.resize(reference[here], len(span)), "dashed", colour=colour),
                Series(label, z, table[here], "points", colour=colour),
            ]
    return Panel("depth (nm)", "intensity", series, "Table (points) and reference (dashed)")


def _differences(
    comparison: Comparison, versions: dict[str, ComplexArray], by_depth: bool
) -> Panel:
    rows, problem = comparison.observations.primary, comparison.problem
    keys, index = np.unique(rows.depth if by_depth else rows.beam, return_inverse=True)
    x = (rows.depths if by_depth else problem.lattice.lengths(problem.beams))[keys]
    shown, series = _thinned(len(x)), []
    for label, psi in versions.items():
        largest = np.full(len(x), _SMALLEST_SHOWN)
        np.maximum.at(largest, index, np.abs(rows.residuals(psi)))
        series.append(Series(label, x[shown], largest[shown], "points"))
    span = [0.98 * x.min(), 1.02 * x.max()]
    series.append(Series("tolerance", span, [rows.tolerance.max()] * 2, "dashed", colour=6))
    return Panel(
        "depth (nm)" if by_depth else "|g| (1/nm)",
        f"difference in {'amplitude' if rows.has_amplitudes else 'intensity'}",
        series,
        f"Largest difference {'at each depth' if by_depth else 'in each beam'}",
        log_y=True,
    )


def _flux(comparison: Comparison) -> Panel:
    z = comparison.observations.depths
    shown = _thinned(len(z))
    excess = comparison.flux_by_depth() - comparison.flux_by_depth(comparison.psi)
    series = [Series("", z[shown], excess[shown], "line-points")]
    return Panel("depth (nm)", "table minus reference", series, "Flux in the table's beams")
