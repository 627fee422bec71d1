"""Certified amplitudes at many orientations, each by the quicker solver that reaches the digits."""

from __future__ import annotations

import math
import numbers
from collections.abc import Iterator
from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np

from dhwproof import limits
from dhwproof.errors import InputError, located, quoted
from dhwproof.model import Problem
from dhwproof.model.arrays import ComplexArray, IndexArray, RealArray
from dhwproof.parallel import run_tasks
from dhwproof.solvers.api import solve
from dhwproof.solvers.budget import Workload
from dhwproof.solvers.certified.batches.orientations import (
    MAX_TERMS,
    batch_size,
    checked_orientations,
    enclose_orientations,
    series_terms,
)
from dhwproof.solvers.certified.solver import CertificationError
from dhwproof.solvers.certified.system import ROUNDOFF
from dhwproof.solvers.slabs import Progress

MAX_SWEEP_DIGITS = 15  # what a double holds of an amplitude near 1
MAX_SWEEP_AMPLITUDES = 50_000_000  # 1.2 GB with their radii
MAX_SWEEP_HOURS = 200  # of one core

_ACCEPTED = 0.9  # of 10^-digits; the rest is left for printing
_TASK_SECONDS = 2  # short enough to show progress, and long enough to be worth sending
_LEAST_SHARED = 64  # orientations in a task, if they fit in memory
_TASKS_UNDER_WAY = 64


class _Task(NamedTuple):
    problem: Problem
    rows: IndexArray
    k0: RealArray
    digits: int
    together: bool


def certify_orientations(
    problem: Problem,
    k0: RealArray,
    digits: int,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> tuple[ComplexArray, RealArray]:
    """Amplitudes and radii [orientation, depth, beam], with each radius below 10^-digits.

    The tasks depend on the input alone, so the result does not depend on `executor`.
    """
    _require_certifiable(problem, digits)
    require_room(problem, len(k0))
    vectors, solved = checked_orientations(problem, k0)
    shared, single = _seconds(problem, series_terms(problem, vectors, solved), digits)
    hours = np.minimum(shared, single).sum() / 3600
    limits.require_at_most(hours, MAX_SWEEP_HOURS, "hours of one core are estimated")

    shape = (len(vectors), len(problem.thickness), len(problem.beams))
    amplitudes, radius = np.zeros(shape, dtype=complex), np.zeros(shape)
    waiting, done = np.ones(len(vectors), dtype=bool), 0
    for together in (True, False):
        rows = np.flatnonzero(shared < single if together else waiting)
        parts = list(_parts(problem, rows, shared[rows] if together else single, together))
        tasks = (_Task(problem, part, vectors[part], int(digits), together) for part in parts)
        results = run_tasks(_run, tasks, executor, _TASKS_UNDER_WAY)
        for part, found in zip(parts, results, strict=True):
            amplitudes[part], radius[part] = found
            waiting[part] = ~(found[1].max(axis=(1, 2)) < _ACCEPTED * 10.0**-digits)
            done += len(part) - int(waiting[part].sum())
            if progress:
                progress(done, len(vectors))
    return amplitudes, radius


def require_room(problem: Problem, orientations: int) -> None:
    """Refuse a sweep whose result would be too large to hold."""
    count = orientations * len(problem.thickness) * len(problem.beams)
    what = "amplitudes (orientations x depths x beams)"
    limits.require_at_most(count, MAX_SWEEP_AMPLITUDES, what)


def _require_certifiable(problem: Problem, digits: int) -> None:
    if problem.displacement is not None:
        raise InputError(
            "a sweep cannot take a smooth displacement field; "
            "describe the specimen by layers, or use `tilt` for images with an estimated error"
        )
    if not isinstance(digits, numbers.Integral) or not 1 <= digits <= MAX_SWEEP_DIGITS:
        raise InputError(
            f"digits must be a whole number from 1 to {MAX_SWEEP_DIGITS}, not {quoted(digits)}: "
            "a sweep holds doubles, and `solve` gives more digits for one orientation"
        )


def _seconds(problem: Problem, terms: RealArray, digits: int) -> tuple[RealArray, float]:
    """Rough seconds for each orientation in a batch, infinite if in vain, and for one `solve`."""
    work = Workload.of(problem)
    beams, parts = work.beams, 3 if work.is_complex else 1
    effort = 1 if problem.conserves_flux else 1.5  # absorption shortens the steps
    bits = digits * math.log2(10) + 20
    # `solve` also builds its problem, and with absorption its eigenvectors cost far more.
    single = 2e-3 + 1e-4 * beams + effort**3 * work.of_modes(bits, refined=digits > 9).seconds
    all_terms = effort * terms + 10 * work.slabs
    shared = all_terms * parts * beams * (4e-11 * beams + 2e-9) + 2e-7 * work.depths * beams
    least_radius = (terms + 1) * (parts * min(beams, 256) + 100) * ROUNDOFF / 2
    shared[(least_radius > 10.0**-digits) | (terms > MAX_TERMS)] = np.inf
    # Python's overhead and the matrices are shared by those that are left.
    company = min(max(1, int((shared < single).sum())), batch_size(problem))
    overhead = 2e-5 * all_terms + 5e-4 * work.slabs + 5e-10 * work.potentials * parts * beams**3
    return shared + overhead / company, single


def _parts(
    problem: Problem, rows: IndexArray, seconds: RealArray | float, together: bool
) -> Iterator[IndexArray]:
    """The rows in tasks of about _TASK_SECONDS."""
    if len(rows):
        size = max(_LEAST_SHARED if together else 1, int(_TASK_SECONDS / np.mean(seconds)))
        yield from np.array_split(rows, math.ceil(len(rows) / min(size, batch_size(problem))))


def _run(task: _Task) -> tuple[ComplexArray, RealArray]:
    if task.together:
        return enclose_orientations(task.problem, task.k0, task.digits)
    amplitudes, radii = [], []
    for row, k0 in zip(task.rows, task.k0.tolist(), strict=True):
        with located(f"orientation {row + 1}"):
            solution = solve(task.problem.replace(k0=k0), task.digits + (task.digits > 13))
            assert solution.radius is not None
            if not solution.radius.max() < _ACCEPTED * 10.0**-task.digits:
                raise CertificationError(
                    f"an amplitude reaches {np.abs(solution.amplitudes).max():.3g}, of which a "
                    f"double does not hold {task.digits} decimals; ask for fewer digits"
                )
        amplitudes.append(solution.amplitudes)
        radii.append(solution.radius)
    return np.array(amplitudes), np.array(radii)
