"""Many columns through equal slices, each of them the perfect crystal displaced by R at its middle.

Columns without a kink share their slices, so one matrix serves all, with a diagonal of phases
between two slices. The rule is symmetric. So where R is smooth between the kinks, its error is a
series in the square of the thickness of a slice.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from dhwproof.model import Field
from dhwproof.model.arrays import ComplexArray, IndexArray, RealArray
from dhwproof.model.fields.maths import DOUBLES
from dhwproof.solvers.propagator import Propagator, exp_i_minus_one
from dhwproof.solvers.slabs import OF_FIELDS, Slab, through_slabs
from dhwproof.solvers.smooth.columns import Columns

# Large enough to hide Python's overhead, and small enough for the processor's cache.
_AMPLITUDES_AT_ONCE = 24 * 1024
_PHASES_AT_ONCE = 96 * 1024


class SlicedRun(NamedTuple):
    """psi [depth, beam, column], and the most that two beams' phases part between two slices."""

    amplitudes: ComplexArray
    twists: RealArray


class _Stretch(NamedTuple):
    """Equal slices from one kink to the next. An array has one entry, or one for each column."""

    tops: RealArray
    thicknesses: RealArray
    slices: int


class MidpointSlices:
    """Cuts columns at their `kinks` [kink, column], and then into cells of at most `cell` nm."""

    def __init__(self, columns: Columns, field: Field, kinks: RealArray, cell: float) -> None:
        self._columns, self._kinks, self._cell = columns, kinks, cell
        self._formula, problem = field.formula(DOUBLES), columns.problem
        # In lexical order the beams differ by few vectors, and in a row by one. Only those need a
        # sine; the phase of a beam is that of the last one times that of their difference.
        beams = np.array(problem.beams)
        self._order = np.lexsort(beams.T)
        gaps, links = np.unique(np.diff(beams[self._order], axis=0), axis=0, return_inverse=True)
        self._links = list(zip(pairwise(self._order), links.ravel(), strict=True))
        self._gaps = 2 * np.pi * columns.column.vectors(gaps)
        self._repeats = np.bincount(links.ravel())

    def run(self, chosen: IndexArray, slices: int, kind: type = complex) -> SlicedRun:
        """With this many slices in each cell, and amplitudes of this `kind` of complex number."""
        size = len(chosen) * len(self._order)
        batches = np.array_split(chosen, min(len(chosen), math.ceil(size / _AMPLITUDES_AT_ONCE)))
        amplitudes, twists = zip(*(self._run(each, slices, kind) for each in batches), strict=True)
        return SlicedRun(np.concatenate(amplitudes, axis=-1), np.concatenate(twists))

    def _run(self, chosen: IndexArray, slices: int, kind: type) -> SlicedRun:
        columns, twists = self._columns, np.zeros(len(chosen))
        field = partial(self._formula, columns.x[chosen], columns.y[chosen])

        def through(slab: Slab, psi: ComplexArray, distances: list[Fraction]) -> list[ComplexArray]:
            frame = np.exp(2j * np.pi * np.array(slab.turns, dtype=float))[:, None]
            states, psi, propagator = [], frame * psi, columns.media[slab.potential].propagator
            for top, bottom in pairwise(slab.stops(distances)):
                for stretch in self._stretches(top, bottom, chosen, slices):
                    step = _stepper(propagator, stretch.thicknesses, kind)
                    psi = self._cross(psi, step, field, stretch, twists, kind)
                states.append(psi / frame)
            return states

        start = np.repeat(columns.start, len(chosen), axis=1)
        states = through_slabs(columns.problem, start, through, supports=OF_FIELDS)
        return SlicedRun(np.array(states) / columns.root_rho, twists)

    def _stretches(
        self, top: float, bottom: float, chosen: IndexArray, slices: int
    ) -> Iterator[_Stretch]:
        """The cells must not depend on which columns are chosen, or runs could not be compared."""
        edges = np.array([[top], [bottom]])
        if (is_inside := (top < self._kinks) & (self._kinks < bottom)).any():
            # Above the first kink of any column, and below the last, all share their slices.
            band = self._kinks[is_inside].min(), self._kinks[is_inside].max()
            ends = np.outer([top, *band, bottom], np.ones(is_inside.shape[1]))
            edges = np.sort(np.vstack([ends, self._kinks[is_inside.any(axis=1)].clip(*band)]), 0)
        for tops, lengths in zip(edges, np.diff(edges, axis=0), strict=False):
            if count := slices * math.ceil(lengths.max() / self._cell):
                own = chosen if np.ptp(tops) or np.ptp(lengths) else chosen[:1] * 0
                yield _Stretch(tops[own], lengths[own] / count, count)

    def _cross(
        self,
        start: ComplexArray,
        step: Callable[[ComplexArray], ComplexArray],
        field: Callable[[RealArray], Any],
        stretch: _Stretch,
        twists: RealArray,
        kind: type,
    ) -> ComplexArray:
        """`twists` are raised in place."""
        psi, last = start, None
        at_once = max(1, _PHASES_AT_ONCE // start.size)
        for first in range(0, stretch.slices, at_once):
            block = np.arange(first, min(first + at_once, stretch.slices))[:, None] + 0.5
            shifts = np.empty((3, len(block), start.shape[1]))
            shifts[0], shifts[1], shifts[2] = field(stretch.tops + block * stretch.thicknesses)
            angles = (self._gaps @ shifts.reshape(3, -1)).reshape(-1, *shifts.shape[1:])
            if last is None:  # into the displaced frame, whose angles may be large
                last = angles[:, :1]
                psi = (psi * self._phases(last.copy(), complex)[:, 0]).astype(kind)
            kicks = np.empty(angles.shape, dtype=np.finfo(kind).dtype)
            kicks[:, :1] = angles[:, :1] - last
            np.subtract(angles[:, 1:], angles[:, :-1], out=kicks[:, 1:])
            np.maximum(twists, self._repeats @ np.abs(kicks).max(axis=1), out=twists)
            for phases in self._phases(kicks, kind).swapaxes(0, 1):
                psi *= phases
                psi = step(psi)
            last = angles[:, -1:]
        return np.asarray(psi * self._phases(-angles[:, -1:], complex)[:, 0])

    def _phases(self, angles: RealArray, kind: type) -> ComplexArray:
        """[beam, slice, column] from [gap, slice, column], but for a factor that all beams share.

        That factor cancels, since the angles of a crossing add up to zero.
        """
        if kind is complex:
            factors = exp_i_minus_one(angles)
            factors += 1
        else:
            factors = np.empty(angles.shape, dtype=kind)
            factors.real, factors.imag = np.cos(angles), np.sin(angles)
        phases: ComplexArray = np.empty((len(self._order), *angles.shape[1:]), dtype=kind)
        phases[self._order[0]] = 1
        for (before, beam), gap in self._links:
            np.multiply(phases[before], factors[gap], out=phases[beam])
        return phases


def _stepper(
    propagator: Propagator, h: RealArray, kind: type
) -> Callable[[ComplexArray], ComplexArray]:
    """The passage through one slice, of one thickness for all columns or of one for each."""
    if len(h) == 1:
        matrix = propagator.evolve(np.eye(len(propagator.matrix)), h)[:, 0].T
        return partial(np.matmul, np.ascontiguousarray(matrix, dtype=kind))
    prepared = propagator.prepare(h)
    return lambda psi: psi + propagator.increment(prepared, psi)
