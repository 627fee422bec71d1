"""The search for a small beam set among the first few of a ranking. It proves nothing."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from dhwproof.bounds.proof.system import InfiniteSystem
from dhwproof.bounds.search.budget import Budget, travel
from dhwproof.bounds.search.plans import Plan, plan
from dhwproof.model.arrays import ComplexArray, IndexArray, RealArray, row_norms

_RESOLUTION = 1.02  # counts this close are not told apart
_TIED = 1e-5  # scores this close, relatively, belong to beams that symmetry makes equal
_SHARE_PER_TRY = 1 / 8  # of the remaining work, since a bisection takes several tries


@dataclass(frozen=True, eq=False)
class Sample:
    """A reference solution [depth, beam]. The zero beam comes first."""

    system: InfiniteSystem
    beams: IndexArray
    depths: RealArray
    amplitudes: ComplexArray

    def scores(self) -> list[RealArray]:
        """Ways to rate the beams, the usual winner first."""
        intensity = (np.abs(self.amplitudes) ** 2).mean(axis=0)
        # Keeps the score of a beam on the sphere finite: no resonance is sharper than this.
        spread = self.system.coupling / 4 + 1 / travel(self.depths)
        detuning = np.abs(self.system.detuning(self.beams)) + spread
        # A dropped beam shifts the others by about its intensity times its detuning. Those shifts
        # cancel between the two sides of the sphere, which can favour the beams near it.
        lengths = self.system.geometry.lattice.lengths(self.beams)
        return [intensity * detuning, intensity / detuning, -lengths]

    def solver(self, beams: IndexArray) -> Plan:
        return plan(self.system, beams, travel(self.depths), closed=True)


class Ranking:
    """The sample's beams by falling score. A set holds the first of them, `most` at most."""

    def __init__(self, sample: Sample, scores: RealArray, most: int, budget: Budget) -> None:
        self._sample, self._budget = sample, budget
        scores = np.append(math.inf, scores[1:])
        self._order = np.argsort(-scores, kind="stable")
        self.beams, scores = sample.beams[self._order], scores[self._order]
        # Beams that symmetry makes equal are kept or dropped together.
        falls = np.append(-np.diff(scores) > _TIED * np.abs(scores[1:]), True)
        self._counts: list[int] = (np.flatnonzero(falls[:most]) + 1).tolist()
        self._gaps: dict[int, float] = {}

    def gap(self, count: int) -> float:
        """The largest sampled distance of the first `count` beams from the reference."""
        if count not in self._gaps:
            sample = self._sample
            solver = sample.solver(self.beams[:count]).start(self._budget)
            own = solver.states(sample.depths, np.arange(count)).amplitudes
            self._gaps[count] = row_norms(own - sample.amplitudes[:, self._order[:count]]).max()
        return self._gaps[count]

    def fewest(self, aim: float) -> int:
        """A small count whose gap is within `aim`, or else the largest affordable one."""
        counts, low, high = self._counts, -1, 0
        while self.gap(counts[high]) > aim:
            low, high = high, min(2 * high + 1, len(counts) - 1)
            while high > low and not self._is_affordable(counts[high]):
                high = (low + high) // 2
            if high == low:
                return counts[low]
        return self._bisect(low, high, aim)

    def fewer(self, count: int, aim: float) -> int | None:
        """A count clearly below `count` whose gap is within `aim`, if one try finds one."""
        high = int(np.searchsorted(self._counts, count / _RESOLUTION**4)) - 1
        if high < 0 or not self._is_affordable(self._counts[high]):
            return None
        return self._bisect(-1, high, aim) if self.gap(self._counts[high]) <= aim else None

    def _bisect(self, low: int, high: int, aim: float) -> int:
        counts = self._counts
        while high - low > 1 and counts[high] > _RESOLUTION * counts[max(low, 0)]:
            middle = (low + high) // 2
            low, high = (low, middle) if self.gap(counts[middle]) <= aim else (middle, high)
        return counts[high]

    def _is_affordable(self, count: int) -> bool:
        work = self._sample.solver(self.beams[:count]).work
        return count in self._gaps or work <= _SHARE_PER_TRY * self._budget.left
