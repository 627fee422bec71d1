"""The uncertified methods for a problem with a displacement field. Their error is estimated."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from dhwproof.errors import InputError
from dhwproof.global_state import private_mpmath
from dhwproof.model import ExactComplex, Problem
from dhwproof.solvers.multiprecision import ordinary
from dhwproof.solvers.slabs import Progress
from dhwproof.solvers.smooth.columns import Columns
from dhwproof.solvers.smooth.extrapolation import solve_by_extrapolation
from dhwproof.solvers.solution import Solution

_DIGITS_OF_A_DOUBLE = 15


def solve_smooth(
    problem: Problem,
    digits: int,
    method: str,
    initial: Sequence[ExactComplex] | None = None,
    progress: Progress | None = None,
) -> Solution:
    """The amplitudes by the method "mpmath" or "double", aiming at an error below 10^-digits.

    The solution's `digits` are those that the estimate supports, which in double precision may be
    fewer than were asked for.
    """
    if method == "mpmath":
        precise, estimate = solve_by_extrapolation(problem, digits, initial, progress)
        amplitudes = np.array(precise, dtype=complex)
    else:
        start = None if initial is None else [complex(value) for value in initial]
        found = Columns(problem, initial=start, progress=progress).solve(10.0**-digits)
        amplitudes, estimate = found.amplitudes[:, :, 0], float(found.error_estimates[0])
        # Tables print `precise` to `digits`, and doubles in full.
        mp = private_mpmath(_DIGITS_OF_A_DOUBLE)  # which is 53 bits
        precise = ordinary(map(mp.mpc, row) for row in amplitudes.tolist())
    reached = min(digits, math.floor(-math.log10(estimate)))
    if reached < 1:
        raise InputError(
            f"no digit was reached (estimated error {estimate:.2g}): "
            "the displacement changes too fast, or the potential amplifies too much"
        )
    return Solution(problem, method, reached, amplitudes, precise, error_estimate=estimate)
