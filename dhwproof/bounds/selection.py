"""A small beam set that provably meets a tolerance at every depth."""

from __future__ import annotations

from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from dhwproof import limits
from dhwproof.bounds import every_depth
from dhwproof.bounds.ranking import Ranking, Sample
from dhwproof.bounds.reference import Budget, Progress, enlarged, travel
from dhwproof.bounds.rounded import rounded_up
from dhwproof.bounds.series import BETWEEN_NODES
from dhwproof.bounds.system import SAFETY, UNDERFLOW, InfiniteSystem
from dhwproof.errors import InputError, located
from dhwproof.model import Number, Problem, exact
from dhwproof.model.arrays import IndexArray, RealArray
from dhwproof.model.lattice import as_beams

_SAMPLES = 192
_LEAK_SHARE = 1 / 8  # of the tolerance
_UNSAMPLED = 1.03  # a guess at how far the error rises between the samples of the search
_ATTEMPTS = 4
_ROUNDING = "the allowance for rounding is too large"
_TOO_MUCH_WORK = "a proof needs more work than this effort allows"


@dataclass(frozen=True, eq=False)
class BeamSelection:
    """`problem` holds the chosen beams, the most important first.

    Their error is proved to be at most `bound` at every depth from zero to the problem's depths.
    If that is above the `tolerance`, `obstacle` says why. `candidates` were considered.
    """

    problem: Problem
    tolerance: float
    bound: float
    obstacle: str | None
    candidates: IndexArray = field(repr=False)

    @property
    def met(self) -> bool:
        return self.obstacle is None

    @property
    def summary(self) -> str:
        count = len(self.problem.beams)
        reached = (
            f"With {count:,} beam{'s' * (count > 1)} the error is at most {rounded_up(self.bound)} "
            f"at every depth up to {float(max(self.problem.thickness, key=abs)):.10g} nm."
        )
        if self.met:
            return reached
        return f"Cannot meet {self.tolerance:g}: {self.obstacle}. {reached}"


def select_beams(
    problem: Problem,
    tolerance: Number,
    *,
    gamma: Number = Fraction(1, 2),
    effort: float = 1,
    progress: Progress | None = None,
) -> BeamSelection:
    """Few beams whose error, as `bound` defines it, stays within `tolerance` at every depth.

    The problem's own beams play no part. `effort` scales the limit on the work, which is about two
    minutes on one core at 1.
    """
    with located("tolerance"):
        limit = exact(tolerance)
        if limit <= 0:
            raise InputError("must be positive")
    budget, system = Budget(effort, progress, shares=2), InfiniteSystem.of(problem, gamma)
    depths = np.array(problem.thickness, dtype=float)
    origin = np.zeros((1, problem.dimension), dtype=np.int64)
    found = _Choice(origin, float(system.trivial_bound(depths).max()), _TOO_MUCH_WORK, origin)
    if not system.offsets.any():
        found = _Choice(origin, 2 * float(system.model_error(depths).max()), _ROUNDING, origin)
    elif found.bound > limit and travel(depths):
        searched = _search(system, depths, float(limit), budget)
        if searched is not None and searched.bound < found.bound:
            found = searched
    proved = found.bound + (UNDERFLOW if any(problem.thickness) else 0)
    return BeamSelection(
        problem=problem.replace(beams=as_beams(found.beams)),
        tolerance=float(limit),
        bound=proved,
        obstacle=None if proved <= limit else found.obstacle,
        candidates=found.candidates,
    )


class _Choice(NamedTuple):
    beams: IndexArray
    bound: float
    obstacle: str  # should the bound be too large
    candidates: IndexArray


def _search(
    system: InfiniteSystem, depths: RealArray, tolerance: float, budget: Budget
) -> _Choice | None:
    """The best that could be proved, if anything could."""
    ends = [end for end in (depths.max(initial=0), depths.min(initial=0)) if end]
    if (solved := _reference(system, ends, tolerance, budget)) is None:
        return None
    sample, leak, rounding = solved
    most = min(limits.MAX_BEAMS, limits.MAX_AMPLITUDES // len(depths))
    rankings = [Ranking(sample, scores, most, budget) for scores in sample.scores()]
    outside, best = leak + rounding, None
    within_reach = 9 * outside < 8 * tolerance
    aim = (tolerance - outside if within_reach else outside) / BETWEEN_NODES / _UNSAMPLED
    larger = budget.start(sample.solver(sample.beams))
    for _ in range(_ATTEMPTS):
        ranking, count = _fewest(rankings, aim)
        if (work := every_depth.work(larger, count, travel(depths))) > budget.left:
            break
        budget.spend(work)
        own = budget.start(sample.solver(ranking.beams[:count]))
        gap = max(every_depth.largest_gap(sample.system, own, larger, end) for end in ends)
        obstacle = _ROUNDING if rounding > max(leak, tolerance / 8) else _TOO_MUCH_WORK
        if ranking.gap(count) > aim and count > 0.9 * most:
            obstacle = f"a problem with this many depths holds at most {most:,} beams"
        if best is None or gap + outside < best.bound:
            best = _Choice(own.beams, SAFETY * (gap + outside), obstacle, ranking.beams)
        if best.bound <= tolerance or not within_reach or ranking.gap(count) > aim:
            break
        aim = ranking.gap(count) * (tolerance - outside) / gap / _UNSAMPLED
    return best


def _reference(
    system: InfiniteSystem, ends: list[float], tolerance: float, budget: Budget
) -> tuple[Sample, float, float] | None:
    """A sample on a large set, with the leak and the rounding of that set's exact solution."""
    # Uneven steps, so that no oscillation hides between them.
    depths = np.outer(ends, np.sqrt(np.arange(1, _SAMPLES + 1) / _SAMPLES)).ravel()
    reach, origin = travel(depths), np.zeros((1, len(system.geometry.k0)), dtype=np.int64)
    with budget.first_share():
        solver = enlarged(system, origin, reach, _LEAK_SHARE * tolerance / reach, budget)
        if solver.work > budget.left:
            return None
        states = budget.start(solver).states(depths, np.arange(len(solver.beams)))
    leak = float(states.leak.max())
    rounding = 2 * float(states.rounding.max() + system.model_error(depths).max())
    sample = Sample(solver.system, solver.beams, depths, states.amplitudes)
    return (sample, leak, rounding) if leak + rounding < 1 else None


def _fewest(rankings: list[Ranking], aim: float) -> tuple[Ranking, int]:
    best, count = rankings[0], rankings[0].fewest(aim)
    for ranking in rankings[1:]:
        if (fewer := ranking.fewer(count, aim)) is not None:
            best, count = ranking, fewer
    return best, count
