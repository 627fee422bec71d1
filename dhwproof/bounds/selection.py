"""A small beam set that provably meets a tolerance at every depth."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

from dhwproof import limits
from dhwproof.bounds import every_depth
from dhwproof.bounds.reference import Budget, Progress, enlarged, plan, travel
from dhwproof.bounds.rounded import rounded_up
from dhwproof.bounds.series import BETWEEN_NODES
from dhwproof.bounds.system import SAFETY, UNDERFLOW, InfiniteSystem
from dhwproof.bounds.trajectory import Trajectory, row_norms
from dhwproof.errors import InputError, located
from dhwproof.model import Number, Problem, exact
from dhwproof.model.arrays import IndexArray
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
    beams = candidates = np.zeros((1, problem.dimension), dtype=np.int64)
    proved, obstacle = float(system.trivial_bound(depths).max()), _TOO_MUCH_WORK
    if not system.offsets.any():
        proved, obstacle = 2 * float(system.model_error(depths).max()), _ROUNDING
    elif proved > limit and travel(depths):
        ends = [end for end in (depths.max(initial=0), depths.min(initial=0)) if end]
        most = min(limits.MAX_BEAMS, limits.MAX_AMPLITUDES // len(depths))
        search = _Search(system, ends, float(limit), most, budget)
        chosen, reached = search.run()
        candidates, obstacle = search.ranked, search.obstacle
        if reached < proved:
            beams, proved = chosen, reached
    proved += UNDERFLOW if any(problem.thickness) else 0
    result = problem.replace(beams=as_beams(beams))
    met = proved <= limit
    return BeamSelection(result, float(limit), proved, None if met else obstacle, candidates)


class _Search:
    """Ranks the beams of one reference solution, and proves a bound for the first few."""

    def __init__(
        self, system: InfiniteSystem, ends: list[float], tolerance: float, most: int, budget: Budget
    ) -> None:
        self._system, self._ends, self._tolerance, self._budget = system, ends, tolerance, budget
        self._reach, self._most = travel(np.array(ends)), most
        # Uneven steps, so that no oscillation hides between them.
        fractions = np.sqrt(np.arange(1, _SAMPLES + 1) / _SAMPLES)
        self._depths = np.outer(ends, fractions).ravel()
        self._gaps: dict[int, float] = {}
        self.ranked = np.zeros((1, system.geometry.lattice.dimension), dtype=np.int64)
        self.obstacle = _TOO_MUCH_WORK

    def run(self) -> tuple[IndexArray, float]:
        """The chosen beams and their bound, which is infinite if nothing could be proved."""
        best = self.ranked, math.inf
        if not (outside := self._solve_reference()) < 1:
            return best
        room = self._tolerance - outside
        aim = (room if room > outside / 8 else outside) / BETWEEN_NODES / _UNSAMPLED
        larger = self._closed(len(self.ranked))
        for _ in range(_ATTEMPTS):
            count = self._fewest(aim)
            if (work := every_depth.work(larger, count, self._reach)) > self._budget.left:
                break
            self._budget.spend(work)
            own = self._closed(count)
            gap = max(every_depth.largest_gap(self._system, own, larger, z) for z in self._ends)
            best = min(best, (own.beams, SAFETY * (gap + outside)), key=lambda each: each[1])
            if best[1] <= self._tolerance or room <= outside / 8 or self._gap(count) > aim:
                break
            aim = self._gap(count) * room / gap / _UNSAMPLED
        return best

    def _solve_reference(self) -> float:
        """Rank the beams. Returns how far the exact solution on all of them is from the truth."""
        system, budget = self._system, self._budget
        rate = _LEAK_SHARE * self._tolerance / self._reach
        with budget.first_share():
            reference = enlarged(system, self.ranked, self._reach, rate, budget)
            if reference.work > budget.left:
                return math.inf
            states = budget.start(reference).states(self._depths, np.arange(len(reference.beams)))
        # A dropped beam shifts the others by about its intensity times its detuning.
        detuning = np.abs(system.detuning(reference.beams)) + system.coupling / 4 + 1 / self._reach
        scores = (np.abs(states.amplitudes) ** 2).mean(axis=0) * detuning
        scores[0] = math.inf
        order = np.argsort(-scores, kind="stable")
        self._system, self.ranked = reference.system, reference.beams[order]
        self._amplitudes = states.amplitudes[:, order[: self._most]]
        # Beams that symmetry makes equal are kept or dropped together.
        falls = np.append(scores[order][1:] < (1 - 1e-5) * scores[order][:-1], True)
        self._counts = (np.flatnonzero(falls[: self._most]) + 1).tolist()
        rounding = 2 * (states.rounding.max() + system.model_error(self._depths).max())
        if rounding > max(states.leak.max(), self._tolerance / 4):
            self.obstacle = _ROUNDING
        return float(states.leak.max() + rounding)

    def _fewest(self, aim: float) -> int:
        """A small count whose sampled gap is within `aim`, or else the largest affordable one."""
        counts, low, high = self._counts, -1, 0
        while self._gap(counts[high]) > aim:
            low, high = high, min(2 * high + 1, len(counts) - 1)
            while high > low and not self._is_affordable(counts[high]):
                high = (low + high) // 2
            if high == low:
                if low == len(counts) - 1 and len(self.ranked) > self._most:
                    self.obstacle = (
                        f"a problem with these depths holds at most {self._most:,} beams"
                    )
                return counts[low]
        while high - low > 1 and counts[high] > 1.02 * counts[max(low, 0)]:
            middle = (low + high) // 2
            low, high = (low, middle) if self._gap(counts[middle]) <= aim else (middle, high)
        return counts[high]

    def _gap(self, count: int) -> float:
        if count not in self._gaps:
            own = self._closed(count).states(self._depths, np.arange(count)).amplitudes
            self._gaps[count] = float(row_norms(own - self._amplitudes[:, :count]).max())
        return self._gaps[count]

    def _is_affordable(self, count: int) -> bool:
        work = plan(self._system, self.ranked[:count], self._reach, closed=True).work
        return count in self._gaps or work <= self._budget.left / 6

    def _closed(self, count: int) -> Trajectory:
        return self._budget.start(plan(self._system, self.ranked[:count], self._reach, closed=True))
