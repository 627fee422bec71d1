"""The solution of the stated equations at a table's stations: certified, if that is affordable."""

from __future__ import annotations

import itertools
import math
from fractions import Fraction
from typing import Literal, NamedTuple

import numpy as np

from dhwproof import limits
from dhwproof.model import Layer, PlanarFault, Problem
from dhwproof.model.arrays import ComplexArray, RealArray
from dhwproof.model.displacement import parts_of
from dhwproof.model.numbers import dot
from dhwproof.solvers.api import solve
from dhwproof.solvers.certified.batches.orientations import enclose_orientations
from dhwproof.solvers.certified.fields.solver import certify_column
from dhwproof.solvers.certified.solver import CertificationError
from dhwproof.solvers.smooth.many_columns import columns_per_call, solve_columns
from dhwproof.validate.observe.stations import Stations

# The errors aimed at under a field. No image is printed or looked at more finely than the second.
COLUMN_AIM, IMAGE_AIM = 1e-11, 1e-6
_SWEEP_DIGITS, _COLUMN_DIGITS, _IMAGE_DIGITS = 11, 15, 7
# Under a field each site is certified by itself. Past these limits, the error is estimated.
_MOST_ORIENTATIONS, _MOST_PLACES = 256, 64
_PATIENCE = 120  # estimated seconds, shared equally between the sites
_WIDEST_SWEEP_RADIUS = 1e-8  # an orientation with a wider one is certified by itself


class Reference(NamedTuple):
    """`psi` [station, beam] is within `error` of the true amplitudes."""

    psi: ComplexArray
    error: float
    kind: Literal["certified", "estimated"]


def reference_at(problem: Problem, stations: Stations, own_beams: bool = False) -> Reference:
    """The problem's depths must be the stations'. With `own_beams`, sites have only those lit."""
    count = stations.site_count * len(problem.thickness) * len(problem.beams)
    limits.require_at_most(count, limits.MAX_AMPLITUDES, "amplitudes (sites x depths x beams)")
    kind: Literal["certified", "estimated"] = "certified"
    if problem.displacement is not None:
        if (found := _certified_columns(problem, stations, own_beams)) is None:
            found, kind = _estimated_columns(problem, stations), "estimated"
        psi, error = found
    elif stations.rocking is None:
        psi, error = _certified(problem)
    else:
        psi, error = _over_orientations(problem, stations, own_beams)
    site = stations.site if len(psi) > 1 else 0
    return Reference(psi[site, stations.grid[1]], error, kind)


def with_faults_as_layers(problem: Problem) -> Problem:
    """The same column, with no field if all of that is sharp faults. That is quicker to certify."""
    parts = parts_of(problem.displacement) if problem.displacement else ()
    faults = [part for part in parts if isinstance(part, PlanarFault)]
    if not faults or len(faults) < len(parts):
        return problem
    bottoms = list(itertools.accumulate(layer.thickness for layer in problem.layers))
    crossings = [dot(f.normal, f.point) / f.normal[2] for f in faults if f.normal[2]]
    end = max(problem.thickness)
    cuts = sorted({Fraction(0), end, *(z for z in (*bottoms, *crossings) if 0 < z < end)})
    axes, layers = slice(None, None, 2 if problem.dimension == 2 else 1), []
    for top, bottom in itertools.pairwise(cuts):
        own = next((each for each, z in zip(problem.layers, bottoms, strict=True) if z > top), None)
        middle = (0, 0, (top + bottom) / 2)
        shifts = [f.shift[axes] for f in faults if dot(f.normal, middle) > dot(f.normal, f.point)]
        shifts.append((own and own.displacement) or (Fraction(0),) * problem.dimension)
        total = [sum(components) for components in zip(*shifts, strict=True)]
        layers.append(Layer(bottom - top, total, own and own.potential))
    return problem.replace(displacement=None, layers=layers)


def _certified(problem: Problem) -> tuple[ComplexArray, float]:
    solution = solve(problem)
    assert solution.radius is not None
    return solution.amplitudes[None], float(solution.radius.max())


def _over_orientations(
    problem: Problem, stations: Stations, own_beams: bool
) -> tuple[ComplexArray, float]:
    assert stations.rocking is not None
    k0, lit = stations.rocking.k0, stations.lit if own_beams else None
    psi, radius = enclose_orientations(problem, k0, _SWEEP_DIGITS, lit)
    errors = radius.max(axis=(1, 2))
    for site in np.flatnonzero(~(errors <= _WIDEST_SWEEP_RADIUS)):
        kept = np.arange(len(problem.beams)) if lit is None else np.flatnonzero(lit[site])
        own = problem.replace(k0=k0[site], beams=[problem.beams[beam] for beam in kept])
        found, errors[site] = _certified(own)
        psi[site][:, kept] = found[0]
    return psi, float(errors.max())


def _certified_columns(
    problem: Problem, stations: Stations, own_beams: bool
) -> tuple[ComplexArray, float] | None:
    """None if that would take too long. `own_beams` is asked for only once it has not."""
    count, rocking, places = stations.site_count, stations.rocking, stations.places
    if count > (_MOST_ORIENTATIONS if places is None else _MOST_PLACES):
        return None
    digits = _COLUMN_DIGITS if count == 1 else _SWEEP_DIGITS if places is None else _IMAGE_DIGITS
    patience = math.inf if own_beams else _PATIENCE / count
    lit = stations.lit if own_beams else None
    psi, error = np.zeros((count, len(problem.thickness), len(problem.beams)), dtype=complex), 0.0
    for site in range(count):
        kept = np.arange(len(problem.beams)) if lit is None else np.flatnonzero(lit[site])
        k0 = problem.k0 if rocking is None else rocking.k0[site]
        own = problem.replace(k0=k0, beams=[problem.beams[beam] for beam in kept])
        place = (0, 0) if places is None else places[site].tolist()
        try:
            found = certify_column(own, digits, place=place, patience=patience)
        except CertificationError:
            return None
        assert found.radius is not None
        psi[site][:, kept], error = found.amplitudes, max(error, float(found.radius.max()))
    return psi, error


def _estimated_columns(problem: Problem, stations: Stations) -> tuple[ComplexArray, float]:
    count, rocking = stations.site_count, stations.rocking
    places: RealArray = np.zeros((count, 2)) if stations.places is None else stations.places
    aim = COLUMN_AIM if stations.places is None else IMAGE_AIM
    k0 = np.zeros((count, 1)) if rocking is None else rocking.k0
    distinct, orientation = np.unique(k0, axis=0, return_inverse=True)
    psi, error = np.empty((count, len(problem.thickness), len(problem.beams)), dtype=complex), 0.0
    for number, vector in enumerate(distinct):
        own = problem if rocking is None else problem.replace(k0=vector)
        sites = np.flatnonzero(orientation.ravel() == number)
        for batch in np.array_split(sites, math.ceil(len(sites) / columns_per_call(own))):
            found = solve_columns(own, places[batch, 0], places[batch, 1], aim)
            psi[batch] = np.moveaxis(found.amplitudes, -1, 0)
            error = max(error, float(found.error_estimates.max()))
    return psi, error
