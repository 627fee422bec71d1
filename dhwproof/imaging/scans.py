"""The orientations of a sweep: a list, a rocking beam, or the pixels of a cone."""

from __future__ import annotations

import numbers
import os
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from dhwproof import limits
from dhwproof.errors import InputError, located, quoted
from dhwproof.formats.io.files import PathLike
from dhwproof.formats.results.sweep_files import load_wave_vectors
from dhwproof.model import Problem, exact, orientations
from dhwproof.model.arrays import RealArray
from dhwproof.model.sites import Cone, Rocking, Sites
from dhwproof.solvers.certified.batches.orientations import checked_orientations

DEFAULT_PIXELS = 64
DEFAULT_STEPS = 201
DEFAULT_W = (-4.0, 4.0)  # beyond it, two beams put less than 6% into the reflection
MAX_SWEEP_AMPLITUDES = 50_000_000  # 1.2 GB with their radii


def require_room(problem: Problem, orientations: int) -> None:
    """Refuse a sweep whose result would be too large to hold."""
    count = orientations * len(problem.thickness) * len(problem.beams)
    what = "amplitudes (orientations x depths x beams)"
    limits.require_at_most(count, MAX_SWEEP_AMPLITUDES, what)


def listed_scan(problem: Problem, k0: ArrayLike | PathLike) -> Sites:
    if isinstance(k0, str | os.PathLike):
        listed = load_wave_vectors(k0, problem)
        with located(k0):
            return listed_scan(problem, listed)
    if isinstance(k0, list | tuple) or np.ndim(k0):
        require_room(problem, len(k0))  # type: ignore[arg-type]
    return Sites(k0=checked_orientations(problem, k0)[0])


def rocking_scan(
    problem: Problem, reflection: Iterable[int] | None, **ranges: ArrayLike | None
) -> Sites:
    """`ranges` may give values for one of s, w and tilt."""
    given = {name: values for name, values in ranges.items() if values is not None}
    if len(given) > 1:
        raise InputError(f"give one of s, w and tilt, not {' and '.join(given)}")
    quantity, asked = given.popitem() if given else ("w", np.linspace(*DEFAULT_W, DEFAULT_STEPS))
    if reflection is None and len(problem.beams) != 2:
        raise InputError("a rocking curve is about one reflection; name it with --reflection")
    beam = orientations.rocked_reflection(problem, reflection)
    with located(quantity):
        rocking = Rocking(beam, quantity, _finite_values(asked))
    require_room(problem, len(rocking.values))
    if quantity != "tilt":
        length = orientations.elastic_extinction(problem, beam) if quantity == "w" else 1
        s = rocking.values[:, None] / length
        return Sites("s", s, reflection=beam, layout=rocking).resolved(problem)
    across = orientations.tilt_axes(problem) @ problem.lattice.vectors(beam)[0]
    if not across.any():
        raise InputError(f"the reflection {beam} gives no axis to tilt about")
    return _tilted(problem, np.outer(rocking.values, -across / np.linalg.norm(across)), rocking)


def disc_scan(problem: Problem, semi_angle: float, pixels: int) -> Sites:
    with located("the semi-angle"):
        if not (angle := float(exact(semi_angle))) > 0:
            raise InputError(f"must be a positive angle in mrad, not {quoted(semi_angle)}")
    if not isinstance(pixels, numbers.Integral) or pixels < 1:
        raise InputError(f"pixels must be a positive whole number, not {quoted(pixels)}")
    count, axes = int(pixels), problem.dimension - 1
    require_room(problem, count if axes == 1 else count**2 * 3 // 4)  # a disc holds more
    # In half pixels the centres are whole numbers, so the disc is exactly symmetric.
    centres = 2 * np.indices((count,) * axes).reshape(axes, -1)[::-1].T + 1 - count
    inside = centres[(centres**2).sum(axis=1) <= count**2]
    return _tilted(problem, inside * angle / count, Cone(angle, count))


def _tilted(problem: Problem, tilts: RealArray, layout: Rocking | Cone) -> Sites:
    # Adding zero turns -0 into 0.
    return Sites("tilt", tilts + 0.0, layout=layout).resolved(problem)


def _finite_values(given: ArrayLike) -> RealArray:
    try:
        values = np.atleast_1d(given).astype(float, casting="same_kind")
    except (TypeError, ValueError):
        raise InputError(f"expected a list of real numbers, found {quoted(given)}") from None
    if values.ndim != 1 or not len(values) or not np.abs(values).max() <= limits.MAX_MAGNITUDE:
        raise InputError(f"expected a list of finite numbers up to {limits.MAX_MAGNITUDE:.0e}")
    return values
