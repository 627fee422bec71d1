"""Growing a reference set until little leaks out of it."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Protocol, TypeVar

import numpy as np

from dhwproof import limits
from dhwproof.bounds.proof.system import InfiniteSystem
from dhwproof.bounds.proof.trajectory import Trajectory
from dhwproof.bounds.search.budget import Budget, travel
from dhwproof.bounds.search.plans import Plan, plan
from dhwproof.model.arrays import ComplexArray, IndexArray, RealArray

_PILOT_FRACTION = 1 / 16  # of the depth; enough to show where the flux leaks to
_ROUGH_SHARE = 0.25  # of the budget, for the first look
_LEAST_GROWTH, _MOST_GROWTH = 1.08, 2.5  # of a set in one round: worth a solve, and no overshoot
_ALWAYS_ALLOWED = 60  # further beams in a round, so that a tiny set does not grow slowly
_TRIMMED_SHARE = 1 / 8  # of the leak, spent on leaving out the weakest U_g
_LOST_IN_ROUNDING = 1 / 16  # a leak below this share of the rounding is not worth shrinking
_LEAK_MARGIN = 3  # the added beams leak in turn, so aim lower by this factor
_BACK_OFF = 0.8  # the share of the added beams that is tried next, if they cost too much
_NO_BEAMS = np.zeros(0, dtype=np.int64)


class _HasWork(Protocol):
    @property
    def work(self) -> float: ...


AnyPlan = TypeVar("AnyPlan", bound=_HasWork)


def rough_reference(
    system: InfiniteSystem, beams: IndexArray, depths: RealArray, budget: Budget
) -> tuple[IndexArray, ComplexArray | None]:
    """A somewhat larger set, and its amplitudes on `beams`: a cheap first look at the error."""
    depth = travel(depths)
    short = _pilot_depth(system, depth)
    if (trial := plan(system, beams, abs(short))).work > _ROUGH_SHARE * budget.left:
        return beams, None
    pilot = trial.start(budget)
    pilot.states(np.array([short]), _NO_BEAMS)
    added = strongest(pilot, 0.5)
    larger = plan(system, np.vstack([beams, added]), depth, closed=True)
    if larger.work > _ROUGH_SHARE * budget.left:
        return beams, None
    return larger.beams, larger.start(budget).states(depths, np.arange(len(beams))).amplitudes


def enlarged(
    system: InfiniteSystem, beams: IndexArray, depth: float, rate: float, budget: Budget
) -> Plan:
    """A solver on `beams` and more after them, which should leak less than `rate` per nm.

    Short pilot runs guide the growth. It stops where the solver would exceed the budget.
    """
    short, growth = _pilot_depth(system, depth), system.growth(system.depths).max()
    allowed = rate * abs(short) * system.growth(np.array([short]))[0] / growth
    system = system.trimmed(_TRIMMED_SHARE * rate / growth)
    best = plan(system, beams, depth)
    while True:
        trial = plan(system, best.beams, abs(short))
        if trial.work + best.work > budget.left:
            return best
        pilot = trial.start(budget)
        states = pilot.states(np.array([short]), _NO_BEAMS)
        if not states.leak[0] > max(allowed, _LOST_IN_ROUNDING * states.rounding[0]):
            return best
        added = strongest(pilot, allowed / states.leak[0])
        del pilot
        larger = affordable(lambda more: plan(system, more, depth), best.beams, added, budget)
        if larger is None:
            return best
        best = larger


def _pilot_depth(system: InfiniteSystem, depth: float) -> float:
    """A defect may lie anywhere, so only a perfect crystal is judged by its top."""
    end = system.depths[system.growth(system.depths).argmax()]
    return math.copysign(_PILOT_FRACTION * depth, end) if system.is_perfect else depth


def strongest(
    pilot: Trajectory, fraction: float, growth: tuple[float, float] = (_LEAST_GROWTH, _MOST_GROWTH)
) -> IndexArray:
    """The beams that take all but well under `fraction` of the leak, strongest first."""
    outside, shares, count = pilot.scattering.outside, pilot.shares, len(pilot.beams)
    order = np.argsort(-shares, kind="stable")
    remaining = np.cumsum(shares[order][::-1])[::-1]
    needed = np.count_nonzero(remaining > (fraction / _LEAK_MARGIN) ** 2 * shares.sum())
    least, most = (growth[0] - 1) * count + 1, (growth[1] - 1) * count + _ALWAYS_ALLOWED
    added = outside[order[: int(np.clip(needed, least, most))]]
    return np.asarray(added[np.abs(added).max(axis=1) <= limits.MAX_INDEX])


def affordable(
    planned: Callable[[IndexArray], AnyPlan], beams: IndexArray, added: IndexArray, budget: Budget
) -> AnyPlan | None:
    """The plan for `beams` and as many of `added` as the budget pays for, if that is a gain."""
    while len(added):
        if (larger := planned(np.vstack([beams, added]))).work <= budget.left:
            return larger
        added = added[: int(_BACK_OFF * len(added))]
        if len(added) < (_LEAST_GROWTH - 1) * len(beams):
            break
    return None
