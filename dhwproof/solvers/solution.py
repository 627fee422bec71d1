"""What a solver returns."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from dhwproof.model import Problem
from dhwproof.model.arrays import ComplexArray, RealArray


@dataclass(frozen=True, eq=False)
class Solution:
    """The amplitudes psi_g(z), indexed [depth, beam] in the problem's order.

    `amplitudes` holds doubles. `precise` holds the same as mpmath numbers, from the solvers that
    work to `digits` digits.

    Only a certified solution has radii, which are proved bounds on the distance to the true
    amplitudes: `radius` from `amplitudes`, and `precise_radius` from `precise`. The latter is below
    10^-digits, and holds mpmath numbers. `error_estimate` is not proved; it comes with a smooth
    displacement field.
    """

    problem: Problem
    method: str
    digits: int
    amplitudes: ComplexArray
    precise: Sequence[list[Any]] | None = None
    radius: RealArray | None = None
    precise_radius: Sequence[list[Any]] | None = None
    error_estimate: float | None = None

    @property
    def depths(self) -> RealArray:
        """The depths in nm."""
        return np.array(self.problem.thickness, dtype=float)

    @property
    def intensities(self) -> RealArray:
        """|psi_g(z)|^2, indexed [depth, beam]."""
        return np.asarray(np.abs(self.amplitudes) ** 2)

    @property
    def flux(self) -> RealArray:
        """The flux at each depth, as a fraction of that of the incoming beam."""
        return self.problem.flux_norm(self.amplitudes) ** 2 / float(self.problem.geometry.rho_0)

    def amplitude(self, beam: Iterable[int]) -> ComplexArray:
        """One beam's amplitude at every depth."""
        return self.amplitudes[:, self.problem.index(beam)]
