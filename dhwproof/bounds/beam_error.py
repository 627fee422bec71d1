"""A proved bound on the error of a problem's beam set."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from dhwproof.bounds import paper
from dhwproof.bounds.reference import Budget, Progress, enlarged, plan, rough_reference, travel
from dhwproof.bounds.system import SAFETY, UNDERFLOW, InfiniteSystem
from dhwproof.errors import InputError
from dhwproof.model import Number, Problem
from dhwproof.model.arrays import IndexArray, RealArray, row_norms

_AIM = 0.4  # the leak that is aimed for, relative to the error
_NEGLIGIBLE = 1e-12


@dataclass(frozen=True, eq=False)
class Comparison:
    """At each depth, the error lies within `leak + rounding` of `gap`."""

    gap: RealArray
    leak: RealArray
    rounding: RealArray
    reference_beams: int

    @property
    def upper(self) -> RealArray:
        return SAFETY * (self.gap + self.leak + self.rounding)

    @property
    def lower(self) -> RealArray:
        return np.maximum(self.gap / SAFETY - SAFETY * (self.leak + self.rounding), 0)


@dataclass(frozen=True, eq=False)
class ErrorBound:
    """For each depth, `lower_bound` <= error <= `bound`, both proved.

    The error is the flux norm, over the problem's beams, of the difference from the solution on all
    of G_gamma, divided by sqrt(rho_0). `estimate` is the difference from the solution on
    `reference_beams` beams, and proves nothing by itself; it is NaN if the limit on the work
    allowed no comparison.
    """

    thickness: RealArray
    bound: RealArray
    lower_bound: RealArray
    estimate: RealArray
    reference_beams: int
    gamma: Fraction
    problem: Problem

    @cached_property
    def paper_bound(self) -> tuple[str, ...]:
        """The paper's (3.11a) at each depth, as decimals because it overflows a double."""
        return tuple(paper.cut_off_bound(self.problem, self.gamma))

    @property
    def is_tight(self) -> bool:
        """Whether every bound is proved to be within 10 times the error, or is below 1e-9."""
        return bool((self.bound <= np.maximum(10 * self.lower_bound, 1e-9)).all())


def bound(
    problem: Problem,
    *,
    gamma: Number = Fraction(1, 2),
    effort: float = 1,
    progress: Progress | None = None,
) -> ErrorBound:
    """How far the solution on the problem's beams is from the solution on all of G_gamma.

    `effort` scales the limit on the work, which is under a minute on one core at 1. A bound that
    meets the limit is still proved, but may lie far above the error.
    """
    budget, system = Budget(effort, progress), InfiniteSystem.of(problem, gamma)
    found = compare(problem, system, budget)
    depths = np.array(problem.thickness, dtype=float)
    underflow = [UNDERFLOW if depth else 0 for depth in problem.thickness]
    return ErrorBound(
        thickness=depths,
        bound=np.fmin(found.upper, system.trivial_bound(depths)) + underflow,
        lower_bound=np.fmax(found.lower, 0),
        estimate=found.gap,
        reference_beams=found.reference_beams,
        gamma=system.gamma,
        problem=problem,
    )


def compare(problem: Problem, system: InfiniteSystem, budget: Budget) -> Comparison:
    """The problem against larger and larger reference sets, until little leaks out of them.

    The result holds NaN if the budget pays for no comparison at all.
    """
    beams, depths = _excited_beams(problem, system), np.array(problem.thickness, dtype=float)
    reach, columns = travel(depths), np.arange(len(beams))
    model_error = 2 * system.model_error(depths)
    if not reach or not system.offsets.any():
        return Comparison(0 * depths, 0 * depths, model_error, len(beams))
    unknown = np.full(len(depths), math.nan)
    found = Comparison(unknown, unknown, unknown, len(beams))
    if (closed := plan(system, beams, reach, closed=True)).work > budget.left:
        return found
    own = budget.start(closed).states(depths, columns)
    floor = own.rounding + model_error + _NEGLIGIBLE
    beams, rough = rough_reference(system, beams, depths, budget)
    gap = np.ones(len(depths)) if rough is None else row_norms(rough - own.amplitudes)
    previous = math.inf
    while True:
        wanted = np.maximum(_AIM * gap, floor)[depths != 0] / np.abs(depths[depths != 0])
        larger = enlarged(system, beams, reach, min(wanted.min() / 2, previous / reach / 4), budget)
        if larger.work > budget.left:
            return found
        states = budget.start(larger).states(depths, columns)
        radius, gap = states.leak + states.rounding, row_norms(states.amplitudes - own.amplitudes)
        if radius.max() < previous:
            rounding = states.rounding + own.rounding + model_error
            found = Comparison(gap, states.leak, rounding, len(larger.beams))
        if (radius <= np.maximum(_AIM * gap, 4 * floor)).all() or radius.max() > previous / 1.5:
            return found
        beams, previous = larger.beams, radius.max()


def _excited_beams(problem: Problem, system: InfiniteSystem) -> IndexArray:
    """The problem's beams that the potential can reach. All others are zero in both solutions."""
    rho, beam = min(zip(problem.rho, problem.beams, strict=True))
    if (ratio := rho / problem.geometry.rho_0) < system.gamma:
        raise InputError(
            f"beams: {beam} lies outside G_gamma, since rho_g/rho_0 = {float(ratio):.6g} is below "
            f"gamma = {float(system.gamma):.6g}; drop the beam or choose a smaller gamma"
        )
    beams = np.array(problem.beams, dtype=np.int64)
    return np.asarray(beams[system.sublattice.contains(beams)])
