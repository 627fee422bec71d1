"""Images, discs and rocking curves: theirs, ours and the difference, side by side."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from dhwproof.claims.exhibits import Panel, Series
from dhwproof.model.arrays import ComplexArray, IndexArray, RealArray
from dhwproof.validate.observe.comparison import Comparison
from dhwproof.validate.observe.observations import Observations
from dhwproof.validate.verdict.layout import Figure

_MOST_POINTS = 1_000  # of a curve
SMALLEST_SHOWN = 1e-17  # on a logarithmic axis
_MOST_PIXELS = 256  # along a side
_EMPTY_CELLS = 4  # sites count as a grid if that has at most so many cells for each


def side_by_side(comparison: Comparison, versions: dict[str, ComplexArray]) -> Iterator[Figure]:
    """The beam that is furthest off in the end, and the brightest other one, at that depth."""
    rows = comparison.observations.primary
    worst = int(np.argmax(np.abs(rows.residuals([*versions.values()][-1]))))
    at_depth = rows.depths == rows.depths[worst]
    brightness = np.bincount(rows.beam[at_depth], np.abs(rows.intensities()[at_depth]) + 1e-30)
    brightness[rows.beam[worst]] = np.inf
    beams = sorted(beam for beam in np.argsort(-brightness)[:2] if brightness[beam])
    axes, coordinates = _coordinates(rows)
    for name, psi in versions.items():
        ours, theirs, off = rows.intensities(psi), rows.intensities(), np.abs(rows.residuals(psi))
        quantity = "amplitude" if rows.has_amplitudes else "intensity"
        for beam in beams:
            here = np.flatnonzero(at_depth & (rows.beam == beam))
            points = coordinates[rows.stations.site[rows.station[here]]]
            yours, shown = theirs[here], ours[here]
            if rows.grey_scales and shown.std() < yours.std() / 2:  # a poor fit has no contrast
                shown = np.abs(psi[rows.station[here], beam]) ** 2
            difference = off[here] if rows.has_amplitudes else yours - shown
            titles = ("Yours", f"Ours, {name}", f"Difference in {quantity}")
            columns = dict(zip(titles, (yours, shown, difference), strict=True))
            draw = _curves if len(axes) == 1 else _pictures
            caption = (
                f"{_subject(comparison, beam, rows.depths[worst])}, against the equations {name}."
            )
            yield Figure(caption, tuple(draw(axes, points, columns)))


def thinned(count: int) -> slice:
    return slice(None, None, 1 + count // _MOST_POINTS)


def _subject(comparison: Comparison, beam: int, depth: float) -> str:
    indices = comparison.problem.beams[beam]
    if comparison.observations.stations.sites.frame is None:
        return f"Beam {indices} at z = {depth:g} nm"
    condition = f" under {comparison.name}" * bool(comparison.name)
    return f"The {'dark' if any(indices) else 'bright'} field{condition}"


def _coordinates(rows: Observations) -> tuple[list[str], RealArray]:
    """The names and the values [site, axis] of those that vary. A line in a plane has one."""
    sites = rows.stations.sites
    unit = f" ({sites.unit})" if sites.unit else ""
    named = {name + unit: values for name, values in sites.angular.items()}
    if sites.places is not None:
        named |= zip(("x (nm)", "y (nm)"), sites.places.T, strict=True)
    names, values = list(named), np.column_stack(list(named.values()))
    spans = np.ptp(values, axis=0)
    sizes = np.linalg.svd(values - values.mean(axis=0), compute_uv=False)
    is_line = len(sizes) < 2 or sizes[1] < 1e-3 * sizes[0]
    varying = [int(np.argmax(spans))] if is_line else np.flatnonzero(spans).tolist()
    if len(varying) > 2:
        return ["number of the site"], np.arange(len(values), dtype=float)[:, None]
    return [names[axis] for axis in varying], values[:, varying]


def _curves(axes: list[str], points: RealArray, columns: dict[str, RealArray]) -> Iterator[Panel]:
    theirs, ours, difference = columns.values()
    order = np.argsort(points[:, 0])
    worst = np.argmax(np.abs(difference[order]))
    shown = order[np.union1d(np.arange(len(order))[thinned(len(order))], worst)]
    top = 1.05 * max(theirs.max(), ours.max(), SMALLEST_SHOWN)
    for colour, (title, values) in enumerate(columns.items()):
        series = [Series("", points[shown, 0], values[shown], colour=colour)]
        is_intensity = values is not difference
        limits = (0, top) if is_intensity else None
        yield Panel(axes[0], "intensity" * is_intensity, series, title, y_range=limits)


def _pictures(axes: list[str], points: RealArray, columns: dict[str, RealArray]) -> Iterator[Panel]:
    """Where sites share a cell, the value furthest from zero shows, so a bad pixel stays."""
    counts = [len(np.unique(column.round(9))) for column in points.T]
    if math.prod(counts) > _EMPTY_CELLS * len(points):
        counts = [math.isqrt(len(points)) + 1] * 2
    (column, x_range), (row, y_range) = map(_cells, points.T, counts)
    theirs, ours, difference = columns.values()
    grey = float(np.min([theirs, ours])), float(np.max([theirs, ours], initial=SMALLEST_SHOWN))
    largest = float(max(np.abs(difference).max(), SMALLEST_SHOWN))
    for title, values in columns.items():
        order = np.argsort(np.abs(values))
        image = np.full((row.max() + 1, column.max() + 1), np.nan)
        image[row[order], column[order]] = values[order]
        scale = (-largest, largest) if values is difference else grey
        yield Panel(
            axes[0],
            axes[1],
            title=title,
            equal_aspect=True,
            x_range=x_range,
            y_range=y_range,
            image=image,
            image_range=scale,
        )


def _cells(values: RealArray, count: int) -> tuple[IndexArray, tuple[float, float]]:
    count = max(2, min(count, _MOST_PIXELS))
    width = float(np.ptp(values) or 1) / (count - 1)
    cells = np.rint((values - values.min()) / width).astype(np.int64)
    first = float(values.min())
    return cells, (first - width / 2, first + float(cells.max() + 0.5) * width)
