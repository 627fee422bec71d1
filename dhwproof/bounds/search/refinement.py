"""A problem against larger and larger reference sets, until little leaks out of them."""

from __future__ import annotations

import math

import numpy as np

from dhwproof.bounds.proof.enclosure import ErrorEnclosure, excited_beams
from dhwproof.bounds.proof.system import InfiniteSystem
from dhwproof.bounds.proof.trajectory import States
from dhwproof.bounds.search import slow_waves
from dhwproof.bounds.search.budget import Budget, travel
from dhwproof.bounds.search.plans import plan
from dhwproof.bounds.search.reference_set import enlarged, rough_reference
from dhwproof.model import Problem
from dhwproof.model.arrays import IndexArray, RealArray, row_norms

_AIM = 0.2  # for the radius, relative to the error: the two limits are then within 1.5
_CLOSE_ENOUGH = 0.5  # a radius that is not worth another method
_SLOW_AIM = 0.04  # for each of the parts of the radius of slow waves
_FIRST_LOOK = 0.05  # of the budget, before slow waves are tried
_NEGLIGIBLE = 1e-12  # an error that nobody needs to see resolved
_LEAST_GAIN = 1.5  # a larger set that shrinks the radius by less ends the search


def tightest_enclosure(problem: Problem, system: InfiniteSystem, budget: Budget) -> ErrorEnclosure:
    """The result holds NaN if the budget pays for no comparison at all."""
    beams, depths = excited_beams(problem, system), np.array(problem.thickness, dtype=float)
    if not travel(depths) or not system.offsets.any():
        return ErrorEnclosure.unscattered(system, depths, len(beams))
    if (closed := plan(system, beams, travel(depths), closed=True)).work > budget.left:
        return _unknown(depths, beams)
    own = closed.start(budget).states(depths, np.arange(len(beams)))
    search = _Refinement(system, beams, depths, own, budget)
    if slow_waves.applies_to(system):
        with budget.part(_FIRST_LOOK):
            search.with_all_waves()
        if not search.is_within(_AIM):
            search.with_slow_waves()
        if search.is_within(_CLOSE_ENOUGH):
            return search.best
    search.with_all_waves()
    return search.best


def _unknown(depths: RealArray, beams: IndexArray) -> ErrorEnclosure:
    unknown = np.full(len(depths), math.nan)
    return ErrorEnclosure(unknown, unknown, unknown, len(beams))


class _Refinement:
    """Keeps the `best` enclosure at each depth, and the latest look at the error."""

    def __init__(
        self,
        system: InfiniteSystem,
        beams: IndexArray,
        depths: RealArray,
        own: States,
        budget: Budget,
    ) -> None:
        self._system, self._beams, self._depths = system, beams, depths
        self._own, self._budget, self.best = own, budget, _unknown(depths, beams)
        self._floor, self._gap = 2 * own.rounding + _NEGLIGIBLE, np.ones(len(depths))

    def is_within(self, share: float) -> bool:
        return bool((self.best.radius <= np.maximum(share * self.best.gap, 4 * self._floor)).all())

    def with_all_waves(self) -> None:
        system, depths, budget = self._system, self._depths, self._budget
        beams, rough = rough_reference(system, self._beams, depths, budget)
        if rough is not None and np.isnan(self.best.gap).all():
            self._gap = row_norms(rough - self._own.amplitudes)
        previous, reach, inside = math.inf, travel(depths), depths != 0
        while True:
            wanted = np.fmax(_AIM * self._gap, self._floor)[inside] / np.abs(depths[inside])
            # A little less, as pilot runs are short, and a real gain on the last round.
            rate = min(0.7 * wanted.min(), previous / reach / 4)
            if (larger := enlarged(system, beams, reach, rate, budget)).work > budget.left:
                return
            states = larger.start(budget).states(depths, np.arange(len(self._beams)))
            radius = self._keep(states, len(larger.beams))
            if self.is_within(_AIM) or not radius < previous / _LEAST_GAIN:
                return
            beams, previous = larger.beams, radius

    def with_slow_waves(self) -> None:
        def accuracy() -> float:
            return float(np.fmax(_SLOW_AIM * self._gap, self._floor).max())

        for states, count in slow_waves.slow_references(
            self._system, self._beams, self._depths, accuracy, self._budget
        ):
            self._keep(states, count)
            if self.is_within(_AIM):
                return

    def _keep(self, states: States, count: int) -> float:
        """Returns the largest radius of these states."""
        latest, best = ErrorEnclosure.between(self._own, states, count), self.best
        better = np.isfinite(latest.radius) & ~(best.radius <= latest.radius)
        gap, leak, rounding = (
            np.where(better, getattr(latest, name), getattr(best, name))
            for name in ("gap", "leak", "rounding")
        )
        deepest = np.abs(self._depths).argmax()
        self.best = ErrorEnclosure(
            gap, leak, rounding, count if better[deepest] else best.reference_beams
        )
        self._gap = np.where(np.isnan(gap), self._gap, gap)
        return float(latest.radius.max())
