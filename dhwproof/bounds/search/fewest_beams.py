"""The search for few beams that meet a tolerance. `proof` bounds the error of each candidate."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dhwproof import limits
from dhwproof.bounds.proof.enclosure import distance_to_lattice, error_at_every_depth
from dhwproof.bounds.proof.series import BETWEEN_NODES
from dhwproof.bounds.proof.system import InfiniteSystem
from dhwproof.bounds.proof.trajectory import States
from dhwproof.bounds.search.budget import Budget, travel
from dhwproof.bounds.search.plans import sampling_work
from dhwproof.bounds.search.ranking import Ranking, Sample
from dhwproof.bounds.search.reference_set import enlarged
from dhwproof.model.arrays import IndexArray, RealArray

_SAMPLES = 192  # depths at which candidates are compared
_LEAK_SHARE = 1 / 8  # of the tolerance
_UNSAMPLED = 1.03  # a guess at how far the error rises between the samples of the search
_ATTEMPTS = 4  # at a proof, each with a lower aim
_NEARLY_FULL = 0.9  # of the most beams allowed; from here on, that limit is named as the obstacle
ROUNDING = "the allowance for rounding is too large"
TOO_MUCH_WORK = "a proof needs more work than this effort allows"


class Choice(NamedTuple):
    beams: IndexArray
    bound: float
    obstacle: str  # should the bound be too large
    candidates: IndexArray


def fewest_beams(
    system: InfiniteSystem, depths: RealArray, tolerance: float, budget: Budget
) -> Choice | None:
    """The best that could be proved, if anything could."""
    ends = [end for end in (depths.max(initial=0), depths.min(initial=0)) if end]
    if (solved := _reference(system, ends, tolerance, budget)) is None:
        return None
    sample, reference = solved
    leak, rounding = distance_to_lattice(reference)
    most = min(limits.MAX_BEAMS, limits.MAX_AMPLITUDES // len(depths))
    rankings = [Ranking(sample, scores, most, budget) for scores in sample.scores()]
    outside, best = leak + rounding, None
    within_reach = 9 * outside < 8 * tolerance  # a ninth at least is left for the beams
    aim = (tolerance - outside if within_reach else outside) / BETWEEN_NODES / _UNSAMPLED
    larger = sample.solver(sample.beams).start(budget)
    for _ in range(_ATTEMPTS):
        ranking, count = _fewest(rankings, aim)
        if (work := sampling_work(larger, count, travel(depths))) > budget.left:
            break
        budget.spend(work)
        own = sample.solver(ranking.beams[:count]).start(budget)
        proved = error_at_every_depth(own, larger, ends, reference)
        obstacle = ROUNDING if rounding > max(leak, _LEAK_SHARE * tolerance) else TOO_MUCH_WORK
        if ranking.gap(count) > aim and count > _NEARLY_FULL * most:
            obstacle = f"a problem with this many depths holds at most {most:,} beams"
        if best is None or proved < best.bound:
            best = Choice(own.beams, proved, obstacle, ranking.beams)
        if best.bound <= tolerance or not within_reach or ranking.gap(count) > aim:
            break
        aim = ranking.gap(count) * (tolerance - outside) / (proved - outside) / _UNSAMPLED
    return best


def _reference(
    system: InfiniteSystem, ends: list[float], tolerance: float, budget: Budget
) -> tuple[Sample, States] | None:
    """A sample on a large set, and the states that it was taken from."""
    # Uneven steps, so that no oscillation hides between them.
    depths = np.outer(ends, np.sqrt(np.arange(1, _SAMPLES + 1) / _SAMPLES)).ravel()
    reach, origin = travel(depths), np.zeros((1, len(system.geometry.k0)), dtype=np.int64)
    with budget.part(1 / 2):
        solver = enlarged(system, origin, reach, _LEAK_SHARE * tolerance / reach, budget)
        if solver.work > budget.left:
            return None
        states = solver.start(budget).states(depths, np.arange(len(solver.beams)))
    sample = Sample(solver.system, solver.beams, depths, states.amplitudes)
    return (
        (sample, states) if sum(distance_to_lattice(states)) < system.growth(depths).max() else None
    )


def _fewest(rankings: list[Ranking], aim: float) -> tuple[Ranking, int]:
    best, count = rankings[0], rankings[0].fewest(aim)
    for ranking in rankings[1:]:
        if (fewer := ranking.fewer(count, aim)) is not None:
            best, count = ranking, fewer
    return best, count
