"""Whether a potential creates electrons, which no real crystal does."""

from __future__ import annotations

import numpy as np

from dhwproof.model import Problem
from dhwproof.model.column import Column

_NOTICEABLE = 1e-4  # growth of the flux; coefficients rounded to single precision give less


def amplification_warning(problem: Problem) -> str | None:
    """A sentence if the absorptive part of U has a negative eigenvalue that the depth can show."""
    rate, depth = 0.0, float(max(problem.thickness))
    for potential in Column(problem).potentials:
        if not potential.is_real:
            # Not from `double`, which the certified solver must not reach through `Solution`.
            rho = np.array(problem.rho, dtype=float)
            matrix = np.pi * potential.matrix(problem.beams) / np.sqrt(np.outer(rho, rho))
            rate = max(rate, -2 * float(np.linalg.eigvalsh((matrix - matrix.conj().T) / 2j)[0]))
    if rate * depth < _NOTICEABLE:
        return None
    return (
        "The potential creates electrons: its absorptive part is not positive semidefinite on "
        f"these beams, so the flux of some waves grows, by up to {100 * rate:.2g}% in each nm."
    )
