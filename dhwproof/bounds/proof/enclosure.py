"""The last step of the proof: from certified solutions on two beam sets to the error of one.

The larger set may be any that holds the smaller one. A poor choice only widens the result.
"""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from dhwproof.bounds.proof import every_depth
from dhwproof.bounds.proof.rounded import SAFETY, UNDERFLOW
from dhwproof.bounds.proof.system import InfiniteSystem
from dhwproof.bounds.proof.trajectory import States, Trajectory
from dhwproof.errors import InputError
from dhwproof.model import Problem
from dhwproof.model.arrays import IndexArray, RealArray, row_norms


@dataclass(frozen=True, eq=False)
class ErrorEnclosure:
    """At each depth, the error lies within `leak + rounding` of `gap`. NaN means unknown."""

    gap: RealArray
    leak: RealArray
    rounding: RealArray
    reference_beams: int

    @classmethod
    def between(cls, own: States, larger: States, count: int) -> ErrorEnclosure:
        """From the states of the same beams in the closed set and in a larger one of `count`."""
        rounding = larger.rounding + own.rounding
        return cls(row_norms(larger.amplitudes - own.amplitudes), larger.leak, rounding, count)

    @classmethod
    def unscattered(cls, system: InfiniteSystem, depths: RealArray, count: int) -> ErrorEnclosure:
        """For no depth but zero, or for a potential that couples no beams."""
        return cls(0 * depths, 0 * depths, 2 * system.model_error(depths), count)

    @property
    def radius(self) -> RealArray:
        return self.leak + self.rounding

    @property
    def lower(self) -> RealArray:
        return np.fmax(self.gap / SAFETY - SAFETY * self.radius, 0)

    def upper(self, system: InfiniteSystem, depths: tuple[Fraction, ...]) -> RealArray:
        """No more than the bound on the norms gives."""
        trivial = system.trivial_bound(np.array(depths, dtype=float))
        found = SAFETY * (self.gap + self.radius)
        return np.asarray(np.fmin(found, trivial) + [UNDERFLOW if z else 0 for z in depths])


def excited_beams(problem: Problem, system: InfiniteSystem) -> IndexArray:
    """The problem's beams that the potential can reach. All others are zero in both solutions."""
    rho, beam = min(zip(problem.rho, problem.beams, strict=True))
    if (ratio := rho / problem.geometry.rho_0) < system.gamma:
        raise InputError(
            f"beams: {beam} lies outside G_gamma, since rho_g/rho_0 = {float(ratio):.6g} is below "
            f"gamma = {float(system.gamma):.6g}; drop the beam or choose a smaller gamma"
        )
    beams = np.array(problem.beams, dtype=np.int64)
    return np.asarray(beams[system.sublattice.contains(beams)])


def distance_to_lattice(states: States) -> tuple[float, float]:
    """Leak and rounding, whose sum bounds how far the model on the set is from G_gamma's solution.

    It holds from zero to the outermost depths, with room for the model's error on one more set.
    """
    return float(states.leak.max()), 2 * float(states.rounding.max())


def error_at_every_depth(
    own: Trajectory, larger: Trajectory, ends: list[float], reference: States
) -> float:
    """A bound on the error of `own` from zero to each end.

    `reference` are states that reach the ends, on the beams of `larger` when it is not closed.
    """
    gap = float(np.max([every_depth.largest_gap(own, larger, end) for end in ends]))
    return SAFETY * (gap + sum(distance_to_lattice(reference)))
