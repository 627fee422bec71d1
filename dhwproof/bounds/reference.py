"""Choosing a solver, and growing a reference set until little leaks out of it.

All of this is heuristic. It decides how tight a bound is, never whether it holds.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from dhwproof import limits
from dhwproof.bounds import bloch_waves, chebyshev
from dhwproof.bounds.sublattice import Box
from dhwproof.bounds.system import InfiniteSystem
from dhwproof.bounds.trajectory import Trajectory
from dhwproof.errors import InputError
from dhwproof.model.arrays import ComplexArray, IndexArray, RealArray

Progress = Callable[[float, float], None]
MAX_EFFORT = 1000
_SECONDS_PER_EFFORT = 45
_QUICK = 0.02  # seconds; not worth planning for
_PILOT_FRACTION = 1 / 16
_ROUGH_SHARE = 0.25
_LEAST_GROWTH = 1.08
_MOST_GROWTH = 2.5
_NO_BEAMS = np.zeros(0, dtype=np.int64)


class Budget:
    """The work that is left, in estimated seconds, so that no result depends on the clock."""

    def __init__(self, effort: float, progress: Progress | None = None, shares: int = 1) -> None:
        if not 0 < effort <= MAX_EFFORT:
            raise InputError(f"effort must be above 0 and at most {MAX_EFFORT}")
        self._share = _SECONDS_PER_EFFORT * effort
        self._total = self._limit = shares * self._share
        self._spent, self._progress = 0.0, progress

    @property
    def left(self) -> float:
        return self._limit - self._spent

    @contextmanager
    def first_share(self) -> Iterator[None]:
        """Hold the other shares back for later."""
        self._limit = self._share
        yield
        self._limit = self._total

    def spend(self, work: float) -> None:
        if self._progress is not None:
            self._progress(min(self._spent, self._total), self._total)
        self._spent += work

    def start(self, plan: Plan) -> Trajectory:
        self.spend(plan.work)
        return plan.build()


@dataclass(frozen=True)
class Plan:
    """The cheaper way to solve on `beams`, and its estimated seconds."""

    system: InfiniteSystem
    beams: IndexArray
    work: float
    build: Callable[[], Trajectory]


def travel(depths: RealArray) -> float:
    """The length of the shortest interval that holds zero and all the depths."""
    return float(depths.max(initial=0) - depths.min(initial=0))


def plan(system: InfiniteSystem, beams: IndexArray, depth: float, *, closed: bool = False) -> Plan:
    """A `closed` solver ignores all other beams."""

    def by_bloch_waves(outside: float) -> Plan:
        work = bloch_waves.work(system, len(beams), 0 if closed else outside)
        return Plan(
            system, beams, work, lambda: bloch_waves.BlochWaves(system, beams, closed=closed)
        )

    if (simple := by_bloch_waves(math.inf)).work < _QUICK or not system.offsets.any():
        return simple
    box = Box(system.sublattice, beams, system.offsets, closed=closed)
    by_steps = Plan(
        system,
        beams,
        chebyshev.work(system, beams, box, depth),
        lambda: chebyshev.ChebyshevSteps(system, beams, box),
    )
    return min(by_bloch_waves(0.7 * box.size), by_steps, key=lambda each: each.work)


def rough_reference(
    system: InfiniteSystem, beams: IndexArray, depths: RealArray, budget: Budget
) -> tuple[IndexArray, ComplexArray | None]:
    """A somewhat larger set, and its amplitudes on `beams`: a cheap first look at the error."""
    depth = travel(depths)
    if (trial := plan(system, beams, _PILOT_FRACTION * depth)).work > _ROUGH_SHARE * budget.left:
        return beams, None
    pilot = budget.start(trial)
    pilot.states(np.array([_PILOT_FRACTION * depth]), _NO_BEAMS)
    added = _strongest(*pilot.leaks(), 0.5, len(beams))
    larger = plan(system, np.vstack([beams, added]), depth, closed=True)
    if larger.work > _ROUGH_SHARE * budget.left:
        return beams, None
    return larger.beams, budget.start(larger).states(depths, np.arange(len(beams))).amplitudes


def enlarged(
    system: InfiniteSystem, beams: IndexArray, depth: float, rate: float, budget: Budget
) -> Plan:
    """A solver on `beams` and more after them, which should leak less than `rate` per nm.

    Short pilot runs guide the growth. It stops where the solver would exceed the budget.
    """
    system = system.trimmed(rate / 8)
    best, short = plan(system, beams, depth), _PILOT_FRACTION * depth
    while True:
        trial = plan(system, best.beams, short)
        if trial.work + best.work > budget.left:
            return best
        pilot = budget.start(trial)
        states = pilot.states(np.array([short]), _NO_BEAMS)
        if states.leak[0] <= max(rate * short, states.rounding[0] / 16):
            return best
        added = _strongest(*pilot.leaks(), rate * short / states.leak[0], len(best.beams))
        del pilot
        larger = _affordable(system, best.beams, added, depth, budget.left)
        if larger is None:
            return best
        best = larger


def _strongest(outside: IndexArray, shares: RealArray, fraction: float, count: int) -> IndexArray:
    """The beams that take all but well under `fraction` of the leak, strongest first."""
    order = np.argsort(-shares, kind="stable")
    remaining = np.cumsum(shares[order][::-1])[::-1]
    needed = np.count_nonzero(remaining > (fraction / 3) ** 2 * shares.sum())
    least, most = (_LEAST_GROWTH - 1) * count + 1, (_MOST_GROWTH - 1) * count + 60
    added = outside[order[: int(np.clip(needed, least, most))]]
    return np.asarray(added[np.abs(added).max(axis=1) <= limits.MAX_INDEX])


def _affordable(
    system: InfiniteSystem, beams: IndexArray, added: IndexArray, depth: float, work: float
) -> Plan | None:
    """The solver with as many of `added` as `work` pays for, if that is a real gain."""
    while len(added):
        if (larger := plan(system, np.vstack([beams, added]), depth)).work <= work:
            return larger
        added = added[: int(0.8 * len(added))]
        if len(added) < (_LEAST_GROWTH - 1) * len(beams):
            break
    return None
