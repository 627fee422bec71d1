"""The part of the incoming beam that starts fast waves, bounded without solving for them.

In a crystal that does not change with depth, H commutes with the flow. So a start (H - c) u, for
any u and c, gives (H - c) exp(i z H) u. On beams near the Ewald sphere the rows of H - c are small,
whereas u is the start divided by a large detuning.
"""

from __future__ import annotations

import math

import numpy as np

from dhwproof.bounds.proof.rounded import ROUNDOFF, SAFETY
from dhwproof.bounds.proof.scattering import BLOCK_ENTRIES, Scattering, neighbours
from dhwproof.bounds.proof.system import InfiniteSystem
from dhwproof.bounds.proof.trajectory import Solver, States, Trajectory, incoming
from dhwproof.model.arrays import ComplexArray, IndexArray, RealArray


class SlowTrajectory:
    """The solution from the incoming beam less (H - `centre`) `lifted`, on a set that leaks.

    Its states are within `rounding + leak` of the solution on G_gamma only on the beams asked for.
    """

    def __init__(
        self, scattering: Scattering, solver: Solver, lifted: ComplexArray, centre: float
    ) -> None:
        system = scattering.system
        if not system.is_perfect:
            raise ValueError("fast waves stay fast only in a perfect crystal")
        inside, outside = scattering.scatter(system.media[0], lifted[None])
        fast = inside[0] + (scattering.detuning - centre) * lifted
        self.slow = Trajectory(scattering, solver, incoming(scattering.beams) - fast)
        self._size, self._centre = float(np.linalg.norm(lifted)), centre
        speed = np.abs(scattering.detuning).max() + abs(centre) + system.coupling
        rounding = (scattering.error + 16 * ROUNDOFF * speed) * self._size + ROUNDOFF
        self._left_over = float(np.linalg.norm(outside)) + rounding

    def states(self, depths: RealArray, columns: IndexArray) -> States:
        system, found = self.slow.system, self.slow.states(depths, columns)
        rows = norm_of_rows(system, self.slow.beams[columns], self._centre)
        fast = SAFETY * system.growth(depths) * (rows * self._size + self._left_over)
        return States(found.amplitudes, found.rounding + fast, found.leak)


def norm_of_rows(system: InfiniteSystem, beams: IndexArray, centre: float) -> float:
    """A bound on the norm of these rows M of H - `centre`: the Schur test on M M*."""
    medium, detuning = system.media[0], system.detuning(beams)
    block = system.block(medium, beams, beams) + np.diag(detuning - centre)
    gram, outside = block @ block.conj().T, neighbours(system, beams)
    step = max(1, BLOCK_ENTRIES // len(beams))
    for first in range(0, len(outside), step):
        block = system.block(medium, beams, outside[first : first + step])
        gram += block @ block.conj().T
    moduli = np.abs(detuning).max() + abs(centre) + medium.coupling
    rounding = 3 * (len(beams) + len(outside) + 16) * ROUNDOFF * moduli**2
    return math.sqrt(np.abs(gram).sum(axis=1).max() + rounding)
