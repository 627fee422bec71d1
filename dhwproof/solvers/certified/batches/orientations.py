"""Enclosures for many orientations at once, in double precision.

The orientations share U, so one term of a Chebyshev series is one matrix product for a whole batch.
docs/manual/sweep-error-analysis.md proves the radius.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from dhwproof import limits
from dhwproof.errors import InputError
from dhwproof.model import Potential, Problem
from dhwproof.model.arrays import ComplexArray, IndexArray, Mask, RealArray
from dhwproof.solvers.budget import CACHED_POTENTIALS, EFFORT_OF_ABSORPTION, Workload
from dhwproof.solvers.certified.batches.batch_passage import BatchPassage
from dhwproof.solvers.certified.batches.batch_system import BatchGeometry, SharedCoupling
from dhwproof.solvers.certified.system import ROUNDOFF
from dhwproof.solvers.slabs import crossings

MAX_TERMS = 1e6  # a longer series would take minutes, and leave no more than a few digits
_LEAST_BATCH = 512  # orientations; fewer would not keep a matrix product at full speed
_VECTOR_ENTRIES = 8192  # beams times orientations that stay in the processor's cache
_BATCH_AMPLITUDES = 2**21  # 32 MiB for each array of a batch's results
_CHEAP_TERMS = 256  # series up to this length share a batch, however they differ


def enclose_orientations(
    problem: Problem, k0: ArrayLike, digits: int, solved: ArrayLike | None = None
) -> tuple[ComplexArray, RealArray]:
    """Amplitudes and their proved radii, both [orientation, depth, beam].

    `k0` is [orientation, dimension], and replaces the problem's own. The radius holds for every
    wave vector that rounds to a row: the doubles themselves, and the decimals that Python prints.
    `solved` is a mask [orientation, beam] of the beams in each orientation's system, to which the
    zero beam always belongs. The other beams have amplitude and radius zero.

    The radius aims at 10^-digits, and is whatever could be proved. It is infinite, with amplitudes
    of zero, after an overflow and where the series would need more than MAX_TERMS terms.
    """
    k0, solved = checked_orientations(problem, k0, solved)
    shape = (len(k0), len(problem.thickness), len(problem.beams))
    amplitudes, radius = np.zeros(shape, dtype=complex), np.full(shape[:2], np.inf)
    vectors, couplings = _nearest_vectors(problem), _Couplings(problem)
    in_order = np.lexsort(np.transpose(problem.beams))  # puts -g opposite g, for `products`
    with np.errstate(all="ignore"):
        for rows in _batches(problem, series_terms(problem, k0, solved)):
            beams = in_order[solved[np.ix_(rows, in_order)].any(axis=0)]
            geometry = BatchGeometry.of(vectors[beams], k0[rows], solved[np.ix_(rows, beams)])
            passage = BatchPassage(problem, beams, geometry, couplings.of, 10.0**-digits / 2)
            found, errors = passage.run()
            lost = ~(np.isfinite(errors) & np.isfinite(found).all(axis=2))
            found[lost], errors[lost] = 0, np.inf
            amplitudes[np.ix_(rows, np.arange(shape[1]), beams)], radius[rows] = found, errors
    return amplitudes, np.where(solved[:, None, :], radius[:, :, None], 0.0)


def checked_orientations(
    problem: Problem, k0: ArrayLike, solved: ArrayLike | None = None
) -> tuple[RealArray, Mask]:
    """The wave vectors and the mask as arrays, if every solved beam travels into the foil."""
    try:
        given = np.asarray(k0)
        if given.dtype.kind in "bc":
            raise TypeError
        vectors = given.astype(float)
    except (TypeError, ValueError, OverflowError):
        raise InputError("k0: expected an array of real numbers, one wave vector a row") from None
    if vectors.ndim != 2 or vectors.shape[1] != problem.dimension or not len(vectors):
        raise InputError(
            f"k0: expected one wave vector of {problem.dimension} components a row, "
            f"found the shape {vectors.shape}"
        )
    if (wrong := ~(np.abs(vectors) <= limits.MAX_MAGNITUDE).all(axis=1)).any():
        largest = f"{limits.MAX_MAGNITUDE:.0e}"
        raise InputError(f"k0: row {wrong.argmax() + 1}: expected finite numbers up to {largest}")
    shape = (len(vectors), len(problem.beams))
    mask = np.ones(shape, dtype=bool) if solved is None else np.array(solved, dtype=bool)
    if mask.shape != shape:
        raise InputError(f"solved: expected the shape {shape}, found {mask.shape}")
    mask[:, problem.index(problem.lattice.origin)] = True
    heights = _nearest_vectors(problem)[:, -1]
    least = np.broadcast_to(heights, shape).min(axis=1, where=mask, initial=np.inf)
    if (wrong := least + vectors[:, -1] < limits.MIN_RHO).any():
        row = int(wrong.argmax())
        beam = problem.beams[np.where(mask[row], heights, np.inf).argmin()]
        raise InputError(
            f"k0: row {row + 1}: beam {beam} has rho_g = {least[row] + vectors[row, -1]:.6g}, "
            "which must be positive: the beam has to travel into the foil"
        )
    return vectors, mask


def series_terms(problem: Problem, k0: RealArray, solved: Mask) -> RealArray:
    """A rough count of the terms that each orientation needs."""
    used = {id(segment.potential): segment.potential for segment, _ in crossings(problem)}
    strength = max(_strength(problem, potential) for potential in used.values())
    path = max(float(max(problem.thickness)), 0) - min(float(min(problem.thickness)), 0)
    vectors, terms = problem.lattice.vectors(problem.beams), np.empty(len(k0))
    size = max(1, _BATCH_AMPLITUDES // 16 // len(vectors))
    for first in range(0, len(k0), size):
        rows = slice(first, first + size)
        rho = np.where(solved[rows], np.abs(k0[rows, -1:] + vectors[:, -1]), np.inf)
        rho = np.maximum(rho, limits.MIN_RHO)
        detuning = ((vectors**2).sum(axis=1) + 2 * k0[rows] @ vectors.T) / rho
        terms[rows] = np.pi / 2 * path * (np.ptp(detuning, axis=1) + strength / rho.min(axis=1))
    return terms


def seconds(
    problem: Problem, k0: RealArray, solved: Mask, digits: float, alone: float
) -> RealArray:
    """Roughly, as in `budget`, for each orientation; infinite where it cannot reach the digits.

    One that costs more than `alone` seconds is taken to be solved in another way.
    """
    work, terms = Workload.of(problem), series_terms(problem, k0, solved)
    beams, parts = work.beams, 3 if work.is_complex else 1
    all_terms = (1 if problem.conserves_flux else EFFORT_OF_ABSORPTION) * terms + 10 * work.slabs
    shared = all_terms * parts * beams * (4e-11 * beams + 2e-9) + 2e-7 * work.depths * beams
    least_radius = (terms + 1) * (parts * min(beams, 256) + 100) * ROUNDOFF / 2
    shared[(least_radius > 10.0**-digits) | (terms > MAX_TERMS)] = np.inf
    # Python's overhead and the matrices are shared by those that are left.
    company = min(max(1, int((shared < alone).sum())), batch_size(problem))
    overhead = 2e-5 * all_terms + 5e-4 * work.slabs + 5e-10 * work.potentials * parts * beams**3
    return shared + overhead / company


def batch_size(problem: Problem) -> int:
    """The number of orientations that are solved together."""
    beams = len(problem.beams)
    fitting = _BATCH_AMPLITUDES // (beams * len(problem.thickness))
    return max(1, min(fitting, max(_LEAST_BATCH, _VECTOR_ENTRIES // beams)))


def _batches(problem: Problem, terms: RealArray) -> Iterator[IndexArray]:
    """Orientations in their order, but apart from those that need a far longer series."""
    waiting = np.flatnonzero(terms <= MAX_TERMS)
    while len(waiting):
        alike = terms[waiting] <= max(2 * terms[waiting].min(), _CHEAP_TERMS)
        yield from np.array_split(waiting[alike], -(-alike.sum() // batch_size(problem)))
        waiting = waiting[~alike]


def _strength(problem: Problem, potential: Potential) -> float:
    """Roughly the norm of U_(g-h): its largest coefficients, one for each beam."""
    return float(np.sort(np.abs(potential.doubles))[-len(problem.beams) :].sum())


def _nearest_vectors(problem: Problem) -> RealArray:
    """Each g, rounded once."""
    columns = []
    for column in zip(*problem.lattice.basis, strict=True):
        bottom = math.lcm(*(entry.denominator for entry in column))
        tops = np.array([int(entry * bottom) for entry in column], dtype=object)
        columns.append(np.array(problem.beams, dtype=object) @ tops / bottom)
    return np.array(columns, dtype=float).T


class _Couplings:
    """The last few potentials' matrices. They go by identity, since a potential is slow to hash."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._recent: dict[int, SharedCoupling] = {}

    def of(self, potential: Potential) -> SharedCoupling:
        if id(potential) not in self._recent:
            if len(self._recent) == CACHED_POTENTIALS:
                self._recent.popitem()
            self._recent[id(potential)] = SharedCoupling(self._problem, potential)
        return self._recent[id(potential)]
