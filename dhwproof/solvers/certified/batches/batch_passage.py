"""A batch of orientations on its way through the slabs, in Chebyshev steps of guessed length."""

from __future__ import annotations

import bisect
import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from dhwproof.model import Potential, Problem
from dhwproof.model.arrays import ComplexArray, IndexArray, RealArray
from dhwproof.solvers.certified.batches.batch_system import (
    BatchGeometry,
    BatchSystem,
    SharedCoupling,
)
from dhwproof.solvers.certified.batches.coefficients import PHASE_ERROR, phases
from dhwproof.solvers.certified.batches.recurrence import chebyshev_step, column_norms
from dhwproof.solvers.certified.system import ROUNDOFF, SLACK
from dhwproof.solvers.slabs import Slab, through_slabs

# The span of a step is its length times the width of the window, and about its number of terms.
# These constants decide the speed and the size of the radius, never its truth.
_LEAST_SPAN, _MAX_SPAN = 8.0, 4096.0
_DEPTHS_PER_STEP = 128  # each depth costs a sum over all terms of its step
_SWELLING = 100.0  # by how much the polynomials may be expected to grow under absorption
_TAIL_SHARE = 1 / 8  # of a step's share of the target
_RESERVE = 0.6  # of the target, on top of it, for steps that would otherwise have to be taken again
_LENGTHENING = 1.3  # after a step that used less than a tenth of its share


class BatchState(NamedTuple):
    """Amplitudes [beam, orientation], and for each orientation their error in the flux norm.

    The norm is scaled by the orientation's greatest rho_g, so it is at most the Euclidean one.
    """

    amplitudes: ComplexArray
    error: RealArray


class BatchPassage:
    """The problem's beams number `beams`, at the orientations of `geometry`."""

    def __init__(
        self,
        problem: Problem,
        beams: IndexArray,
        geometry: BatchGeometry,
        coupling: Callable[[Potential], SharedCoupling],
        target: float,
    ) -> None:
        self._problem, self._beams, self._geometry = problem, beams, geometry
        self._coupling = coupling
        self._latest: tuple[Potential, BatchSystem] | None = None
        self._reach = float(max(map(abs, problem.thickness)))
        self._target = target / float(np.median(geometry.spread))
        self._reserve = _RESERVE * self._target

    def run(self) -> tuple[ComplexArray, RealArray]:
        """The amplitudes [orientation, depth, beam] and their radii [orientation, depth]."""
        start = np.zeros(self._geometry.rho.shape, dtype=complex)
        start[self._beams == self._problem.index(self._problem.lattice.origin)] = 1
        incoming = BatchState(start, np.zeros_like(self._geometry.spread))
        states = through_slabs(self._problem, incoming, self._advance)
        amplitudes = np.array([state.amplitudes for state in states]).transpose(2, 0, 1)
        errors = np.array([state.error for state in states])
        return amplitudes, (errors * self._geometry.spread * SLACK).T

    def _advance(self, slab: Slab, state: BatchState, depths: list[Fraction]) -> list[BatchState]:
        if self._latest is None or self._latest[0] is not slab.potential:
            system = BatchSystem(self._coupling(slab.potential), self._beams, self._geometry)
            self._latest = slab.potential, system
        turns = [slab.turns[beam] for beam in self._beams]
        frame = phases(turns)[:, None] if any(turns) else None
        state = state if frame is None else _turned(state, frame)
        above = self._march(self._latest[1], state, [-z for z in reversed(depths) if z < 0], -1)
        below = self._march(self._latest[1], state, [z for z in depths if z > 0], 1)
        found = [*reversed(list(above)), *(state for z in depths if z == 0), *below]
        return found if frame is None else [_turned(each, frame.conj()) for each in found]

    def _march(
        self, system: BatchSystem, state: BatchState, distances: list[Fraction], sign: int
    ) -> Iterator[BatchState]:
        """The states at rising positive distances in the direction `sign`."""
        if not distances:
            return
        allowance = self._allowance(system, sign)
        span, longest = _spans(system, allowance)
        swelling = _SWELLING if system.off_axis > math.sqrt(ROUNDOFF) else 1.0
        here, done = Fraction(0), 0
        while done < len(distances):
            left = distances[-1] - here
            end = here + left / max(1, math.ceil(float(left) * system.width / span))
            end = min(end, distances[min(done + _DEPTHS_PER_STEP, len(distances)) - 1])
            reached = bisect.bisect_right(distances, end)
            stops = dict.fromkeys([*distances[done:reached], end])
            taken = float(end - here) * system.width
            share = allowance * taken
            tail = _TAIL_SHARE * share / swelling
            step = chebyshev_step(
                system, state.amplitudes, [sign * (z - here) for z in stops], tail
            )
            own = step.errors(0.0)[-1] / step.growth
            spent = float(own.max(initial=0, where=~np.isnan(own)))
            if spent > share and step.swelling > _SWELLING / 10 and taken > 1:
                if spent - share > self._reserve:
                    span = longest = taken / 1.5
                    continue
                self._reserve -= spent - share
            elif spent < share / 10:
                span = min(span * _LENGTHENING, longest)
            states = list(map(BatchState, step.amplitudes, step.errors(state.error)))
            yield from states[: reached - done]
            state, here, done = states[-1], end, reached

    def _allowance(self, system: BatchSystem, sign: int) -> float:
        """The error that a unit of span may add: its share of the target, if doubles allow it."""
        growth = float(np.median(system.growth_rates[sign])) * self._reach
        share = self._target * math.exp(-growth) / max(system.width * self._reach, 1)
        return max(_typical_defect(system) * math.sqrt(_LEAST_SPAN), share)


def _spans(system: BatchSystem, allowance: float) -> tuple[float, float]:
    """The span to begin with, and the longest whose rounding would stay within the allowance."""
    room = min(allowance / _typical_defect(system), math.sqrt(_MAX_SPAN))
    # Just inside the margin of the window, a polynomial grows by about this exponent a term.
    rate = math.sqrt(system.off_axis) / 5 + ROUNDOFF
    longest = room**2
    return min(longest, max(math.log(room) / rate, _LEAST_SPAN)), longest


def _typical_defect(system: BatchSystem) -> float:
    finite = system.defect[np.isfinite(system.defect)]
    # The second term stands for the error of the coefficients.
    return float(finite.max(initial=0)) + 64 * ROUNDOFF


def _turned(state: BatchState, frame: ComplexArray) -> BatchState:
    norms = column_norms(np.stack([state.amplitudes.real, state.amplitudes.imag]))
    error = (state.error + PHASE_ERROR * norms) * SLACK
    return BatchState(state.amplitudes * frame, error)
